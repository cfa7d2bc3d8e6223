"""Which frames are fixed to the vehicle and which to the world, as /tf_static has it."""

from typing import Any

from rsm_scheduler.drivers.transforms import IDENTITY, Transform, TransformTree

BODY_NAMES = ("base_link", "base_footprint")  # REP 105 and 120, under any vehicle's prefix


class Frames:
    def __init__(self, world: str = "map", body: str = "") -> None:
        """With no `body`, it is any frame that is called base_link."""
        self.world, self._body = world.lstrip("/"), body.lstrip("/")
        self._tree = TransformTree()
        self.changes = 0
        self._survey()

    def hear_static(self, message: Any) -> None:
        self._tree.hear(message, static=True)
        self.changes += 1
        self._survey()

    def on_vehicle(self, frame: str) -> Transform | None:
        """Where that frame is in the body's."""
        by_name = IDENTITY if frame.rpartition("/")[2] in BODY_NAMES else None
        return self._on_vehicle.get(frame, by_name)

    def in_world(self, frame: str) -> Transform | None:
        return self._in_world.get(frame)

    def _survey(self) -> None:
        named = (it for it in self._tree.frames if it.rpartition("/")[2] == BODY_NAMES[0])
        bodies = [self._body] if self._body else sorted(named)
        self._on_vehicle = self._tree.around(bodies, barred=[self.world])
        self._in_world = self._tree.around([self.world], barred=bodies)
