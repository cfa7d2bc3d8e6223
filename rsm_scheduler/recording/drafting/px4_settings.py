"""What a PX4 autopilot's own parameters say of its sensors."""

from collections.abc import Mapping

import numpy as np

from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.drivers.axes import FRD_TO_FLU
from rsm_scheduler.recording.drafting.survey import Find

PREFIXES = {
    **dict.fromkeys(kinds.PX4_FIXES, "EKF2_GPS"),
    **dict.fromkeys(kinds.PX4_PRESSURES, "EKF2_BARO"),
    kinds.PX4_DISTANCE: "EKF2_RNG",
}


def apply_settings(find: Find, message: str, parameters: Mapping[str, float]) -> None:
    if not (prefix := PREFIXES.get(message)):
        return
    given = {}
    if 0 < (delay := parameters.get(f"{prefix}_DELAY", 0) / 1000) <= 5:
        given["delay"] = round(delay, 3)
    if (std := parameters.get(f"{prefix}_NOISE", 0)) > 0:
        given["std"] = round(std, 3)
    find.keys |= given
    arm = FRD_TO_FLU @ [parameters.get(f"{prefix}_POS_{axis}", 0.0) for axis in "XYZ"]
    if arm.any():
        find.keys["lever_arm"] = (np.round(arm, 3) + 0.0).tolist()
    if taken := [*given, *["lever_arm"] * bool(arm.any())]:
        find.notes.append(f"{', '.join(taken)} from the autopilot's {prefix} parameters")
