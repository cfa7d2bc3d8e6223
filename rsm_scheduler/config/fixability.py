"""Why a set-up may be unable to fix the position."""

from collections.abc import Iterator

from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.geometry import mirror_of, unseen_directions


def position_warnings(system: System) -> Iterator[str]:
    axes = system.motion.dimensions
    if len(system.placed_sensors) < len(system.sensors):
        return  # It depends on where tf will put them.
    absolute = [spec.model for spec in system.sensors.values() if not spec.differential]
    if unseen := unseen_directions(absolute, axes):
        yield (
            f"these sensors cannot fix a position: it is free in {unseen} of {axes} directions, "
            "and its uncertainty will grow"
        )
    elif mirror := mirror_of(absolute, axes):
        if mirror.is_level:
            side = "on the side of initial_state" if system.start_is_known else "above it"
            yield f"the anchors are in one plane, so the vehicle is taken to be {side}"
        else:
            shape = "on one line" if axes == 2 else "in one plane"
            yield (
                f"the anchors are {shape}, and cannot fix a position without an initial_state: "
                "its mirror image gives the same ranges"
            )
