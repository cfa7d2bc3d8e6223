"""Finds in tf the places of the sensors that are configured without one."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import SensorDescription
from rsm_scheduler.drivers.frames import Frames
from rsm_scheduler.drivers.standard import frame_id
from rsm_scheduler.drivers.transforms import Transform

NO_PLACE = "it needs a position, or a frame on /tf_static that has its name or its frame_id"
# For a recording that starts later, the places are repeated once in so many cycles.
REPEAT_CYCLES = 50


class Anchors:
    def __init__(self, config: Config, frames: Frames) -> None:
        self._frames = frames
        unplaced = [name for name, spec in config.system.sensors.items() if not spec.is_placed]
        self._frame_ids = dict.fromkeys(unplaced, "")
        self._types = {name: config.system.sensors[name].type for name in unplaced}
        self._announced: dict[str, Transform] = {}
        self._gone: set[str] = set()
        self._sharing: Counter[str] = Counter()

    def hear(self, name: str, message: Any) -> None:
        if name in self._frame_ids and (frame := frame_id(message)) != self._frame_ids[name]:
            self._frame_ids[name] = frame
            self._sharing = Counter(self._frame_ids.values())

    def follow(self, description: SensorDescription) -> None:
        """One that has left stays away until it announces itself."""
        if description.name in self._frame_ids:
            (self._gone.add if description.leaving else self._gone.discard)(description.name)

    def lacks_place(self, name: str) -> bool:
        return name in self._frame_ids and self._place_of(name) is None

    def news(self, time: int, cycle: int) -> Iterator[SensorDescription]:
        for name in self._frame_ids:
            place = None if name in self._gone else self._place_of(name)
            if place and (place is not self._announced.get(name) or cycle % REPEAT_CYCLES == 0):
                self._announced[name] = place
                kind, position = self._types[name], place.translation
                yield SensorDescription(time, cycle, name, type=kind, position=position)

    def _place_of(self, name: str) -> Transform | None:
        # The world's own frame, or one that several anchors state, is nobody's place.
        frame = self._frame_ids[name]
        is_its_own = frame != self._frames.world and self._sharing[frame] == 1
        return self._frames.in_world(name) or (self._frames.in_world(frame) if is_its_own else None)
