"""What a PX4 autopilot's own parameters say of its sensors."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.drivers.axes import FRD_TO_FLU
from rsm_scheduler.recording.drafting.survey import Find

PREFIXES = {
    **dict.fromkeys(kinds.PX4_FIXES, "EKF2_GPS"),
    **dict.fromkeys(kinds.PX4_PRESSURES, "EKF2_BARO"),
    kinds.PX4_DISTANCE: "EKF2_RNG",
}


def apply_settings(find: Find, kind: str, parameters: Mapping[str, float], message: Any) -> None:
    if not (prefix := PREFIXES.get(kind)):
        return
    given = {}
    if 0 < (delay := parameters.get(f"{prefix}_DELAY", 0) / 1000) <= 5:
        given["delay"] = round(delay, 3)
    if (std := parameters.get(f"{prefix}_NOISE", 0)) > 0:
        given["std"] = round(std, 3)
    find.keys |= given
    if given:
        find.notes.append(f"{', '.join(given)} from the autopilot's {prefix} parameters")
    for source, arm in _lever_arms(find, kind, parameters, message):
        if np.any(arm) and np.isfinite(arm).all():
            find.keys["lever_arm"] = (np.round(FRD_TO_FLU @ arm, 3) + 0.0).tolist()
            find.notes.append(f"lever_arm from the autopilot's {source}")
            return


def _lever_arms(
    find: Find, kind: str, parameters: Mapping[str, float], message: Any
) -> Iterator[tuple[str, list[float]]]:
    """Wherever a release of PX4 keeps it. From 1.18 on, each receiver has its own."""
    prefixes = [f"{PREFIXES[kind]}_POS_"]
    if kind in kinds.PX4_FIXES:
        axes = [getattr(message, f"antenna_offset_{axis}", 0.0) for axis in "xyz"]
        yield "antenna_offset", list(getattr(message, "antenna_offset", axes))
        slot = int(find.keys["topic"].endswith("_1"))
        prefixes += [f"SENS_GPS{slot}_OFF", f"SENS_GNSS{slot}_OFF"]
    for prefix in prefixes:
        yield f"{prefix}X, Y and Z", [parameters.get(prefix + axis, 0.0) for axis in "XYZ"]
