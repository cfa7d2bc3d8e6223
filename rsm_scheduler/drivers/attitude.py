"""The vehicle's rotation at any recent time."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.message_kinds import POSES
from rsm_scheduler.config.model import AttitudeSource, Source
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.drivers import standard
from rsm_scheduler.drivers.adapters import adapter_for
from rsm_scheduler.drivers.axes import UNCHANGED, chained, reverse, rotation_of
from rsm_scheduler.drivers.frames import Frames
from rsm_scheduler.drivers.quantities import Quaternion

MAX_ATTITUDE_AGE = SECOND // 2
# Turning the accelerometer's axes takes more care: 1° off is 0.17 m/s² of gravity.
MAX_INTERPOLATED_GAP = SECOND // 4


class Mount:
    """From a device's axes to the vehicle's: as configured, or else as tf has it."""

    def __init__(self, source: Source, angles: Array | None, frames: Frames) -> None:
        # With `frame: ned`, the axes are turned over already.
        is_given = angles is not None or source.frame == "ned"
        self._given = euler2mat(*np.zeros(3) if angles is None else angles) if is_given else None
        self._frames = frames

    def of(self, frame: str) -> Array:
        if self._given is not None:
            return np.asarray(self._given)
        placed = self._frames.on_vehicle(frame)
        return placed.rotation if placed else UNCHANGED


class AttitudeHistory:
    def __init__(self, source: AttitudeSource, frames: Frames) -> None:
        self._source, self._frames = source.source, frames
        self._adapter = adapter_for(source.source.message)
        self._mount = Mount(source.source, source.mount, frames)
        self._heading = euler2mat(0, 0, source.yaw_offset) if source.yaw_offset else UNCHANGED
        self._asks_tf_for_heading = source.yaw_offset is None and not source.source.frame
        self._device = self._reference = ""  # the frames that its quaternions are of, and in
        self._quaternions: deque[tuple[int, Quaternion]] = deque(maxlen=500)

    def hear(self, time: int, message: Any) -> None:
        if self._source.message in POSES:
            self._device = standard.child_frame_id(message)
            self._reference = standard.frame_id(message)
        else:
            self._device = standard.frame_id(message)
        if quaternion := self._adapter.orientation(message):
            self._quaternions.append((time, quaternion))

    def at(self, time: int) -> Array | None:
        """The vehicle's rotation nearest to that time, if there is one near it."""
        nearest, gap = None, MAX_ATTITUDE_AGE
        for stamp, quaternion in reversed(self._quaternions):
            if abs(stamp - time) <= gap:
                nearest, gap = quaternion, abs(stamp - time)
            if stamp <= time:
                break
        return None if nearest is None else self._of_vehicle(nearest)

    def interpolated(self, times: Sequence[int]) -> Iterator[Array | None]:
        """The rotation at each time, between two attitudes or a little beyond the last."""
        known = self._since(min(times)) if times else []
        stamps = [stamp for stamp, _ in known]
        rotation_at = cache(lambda place: self._of_vehicle(known[place][1]))
        for time in times:
            after = min(max(bisect_left(stamps, time), 1), len(stamps) - 1)
            gap = stamps[after] - stamps[after - 1] if after > 0 else 0
            if not gap or max(gap, abs(time - stamps[after])) > MAX_INTERPOLATED_GAP:
                yield None
                continue
            first, second = rotation_at(after - 1), rotation_at(after)
            share = min(max((time - stamps[after - 1]) / gap, 0.0), 2.0)
            if first is None or second is None:
                yield None
            else:
                yield second if share == 1 else first + share * (second - first)

    def _since(self, time: int) -> list[tuple[int, Quaternion]]:
        """The attitudes from that time on, and the two before it, in the order of their stamps."""
        found: dict[int, Quaternion] = {}
        earlier = 0
        for stamp, quaternion in reversed(self._quaternions):
            earlier += stamp < time and stamp not in found
            found.setdefault(stamp, quaternion)
            if earlier == 2:
                break
        return sorted(found.items())

    def _of_vehicle(self, quaternion: Quaternion) -> Array | None:
        device = rotation_of(quaternion, self._source.frame)
        if device is None:
            return None
        placed = self._frames.in_world(self._reference) if self._asks_tf_for_heading else None
        heading = placed.rotation if placed else self._heading
        return chained(heading, device, reverse(self._mount.of(self._device)))
