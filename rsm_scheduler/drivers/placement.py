"""What a message's frames mean for one sensor. Whatever is configured wins over tf."""

import logging
from dataclasses import dataclass
from typing import Any

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.message_kinds import ODOMETRY
from rsm_scheduler.config.model import Config
from rsm_scheduler.drivers import standard
from rsm_scheduler.drivers.axes import UNCHANGED, body_axes, chained, world_axes
from rsm_scheduler.drivers.frames import Frames
from rsm_scheduler.drivers.patience import Patience
from rsm_scheduler.drivers.quantities import Fix, Position, Quantity, Velocity
from rsm_scheduler.drivers.transforms import IDENTITY, Transform

logger = logging.getLogger("rsm_scheduler")


@dataclass(frozen=True, eq=False)
class Placement:
    to_world: Transform  # from the frame that its position, or its velocity, is given in
    mount: Array  # from the device's axes to the vehicle's
    lever_arm: Array | None
    in_body: bool  # its velocity is in the device's axes
    remedy: str  # what to configure, if its frame is only taken for the world's


class Placements:
    def __init__(self, config: Config, frames: Frames) -> None:
        self._config, self._frames = config, frames
        self._antennas: set[str] = set()
        self._patience, self._said = Patience(), set[str]()
        self._last: dict[str, tuple[object, Placement]] = {}  # with all that it depends on

    def of(self, name: str, quantity: Quantity, message: Any, now: int) -> Placement:
        frame, child = standard.frame_id(message), standard.child_frame_id(message)
        grounds = frame, child, self._frames.changes, len(self._antennas)
        if name not in self._last or self._last[name][0] != grounds:
            self._last[name] = grounds, self._place(name, quantity, frame, child)
        placement = self._last[name][1]
        if placement.remedy:
            self._doubt(name, frame, placement.remedy, now)
        return placement

    def _place(self, name: str, quantity: Quantity, frame: str, child: str) -> Placement:
        wiring = self._config.wiring[name]
        assert wiring.source is not None
        stated = wiring.source.frame
        is_odometry = wiring.source.message == ODOMETRY and not wiring.selector.field
        if isinstance(quantity, Fix) and len(self._antennas) < 100:
            self._antennas.add(frame)

        # The header's frame is what a position is given in. Of anything else, it is the device.
        names_reference = is_odometry or isinstance(quantity, Position)
        device = self._frames.on_vehicle(child if names_reference else frame)
        reference = self._frames.in_world(frame) if wiring.takes_frame_from_tf else None
        to_world = reference or Transform(world_axes(stated), IDENTITY.translation)

        if isinstance(quantity, Position) and reference and frame != self._frames.world:
            self._say_moved(name, frame)

        in_body, remedy = False, ""
        if isinstance(quantity, Velocity):
            # A satellite receiver names its antenna's frame, and still gives east, north and up.
            is_antenna = frame in self._antennas and device is not IDENTITY
            by_frame = not stated and device is not None and not is_antenna
            in_body = is_odometry or stated == "body" or by_frame
            if frame and not (stated or in_body or reference or frame in self._antennas):
                remedy = "'frame: body' or 'frame: enu'"
        is_unplaced = isinstance(quantity, Position) and frame and not (stated or reference)
        if is_unplaced and self._has_company(name):
            remedy = "'frame: enu'"

        lever_arm = wiring.lever_arm
        if lever_arm is None and device and wiring.follows_tf:
            can_turn_it = self._config.attitude or is_odometry
            lever_arm = device.translation if can_turn_it else None
        is_set = lever_arm is not None and lever_arm.any()
        mount = device.rotation if device and not stated else UNCHANGED
        return Placement(
            to_world,
            chained(mount, body_axes(stated)),
            lever_arm if is_set else None,
            in_body,
            remedy,
        )

    def _has_company(self, name: str) -> bool:
        """Whether it has to share its frame with others. An offset of its own excuses it."""
        sensors = self._config.system.sensors
        is_excused = sensors[name].has_offset or not self._config.wiring[name].follows_tf
        return len(sensors) > 1 and not is_excused

    def _say_moved(self, name: str, frame: str) -> None:
        """Anchors may have been surveyed in its frame, before tf was asked."""
        if name not in self._said:
            self._said.add(name)
            logger.warning(
                "%s: moving its positions from %r into %r, as /tf_static has it; "
                "'frame: enu' leaves them as they are",
                *(name, frame[:100], self._frames.world),
            )

    def _doubt(self, name: str, frame: str, remedy: str, now: int) -> None:
        if name not in self._said and self._patience.has_run_out(name, now):
            self._said.add(name)
            logger.warning(
                "%s: its frame_id %r is not %r, and /tf_static does not place it. It is taken "
                "for the world's frame; to settle that, write %s, or set filter.world_frame",
                *(name, frame[:100], self._frames.world, remedy),
            )
