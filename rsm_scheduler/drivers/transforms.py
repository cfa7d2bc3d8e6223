"""A tree of frames, from tf2's messages. It needs no tf2 library, so a bag's tree serves too."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.readings import is_plausible
from rsm_scheduler.drivers import standard
from rsm_scheduler.drivers.axes import UNCHANGED, rotation_of

MAX_FRAMES = 20_000


@dataclass(frozen=True, eq=False)
class Transform:
    """Where a child frame is in its parent."""

    rotation: Array
    translation: Array

    def __matmul__(self, child: "Transform") -> "Transform":
        return Transform(self.rotation @ child.rotation, self.apply(child.translation))

    def apply(self, point: Array) -> Array:
        return np.asarray(self.rotation @ point + self.translation)

    def inverse(self) -> "Transform":
        return Transform(self.rotation.T, -self.rotation.T @ self.translation)


IDENTITY = Transform(UNCHANGED, np.zeros(3))


class TransformTree:
    """It keeps each frame's newest link to its parent. Links are decoded only when asked for."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[Any, bool]] = {}  # the message, and whether it is static

    @property
    def frames(self) -> set[str]:
        return {*self._links, *(standard.frame_id(link) for link, _ in self._links.values())}

    def hear(self, message: Any, *, static: bool) -> None:
        for link in message.transforms:
            child = standard.child_frame_id(link)
            if child in self._links or len(self._links) < MAX_FRAMES:
                self._links[child] = link, static

    def around(self, roots: Iterable[str], barred: Collection[str]) -> dict[str, Transform]:
        """Where each frame is in the nearest of the `roots`, by ways that avoid the `barred`."""
        neighbours: dict[str, list[tuple[str, Transform]]] = {}
        for child, (link, _) in self._links.items():
            if transform := _decoded(link):
                parent = standard.frame_id(link)
                neighbours.setdefault(parent, []).append((child, transform))
                neighbours.setdefault(child, []).append((parent, transform.inverse()))
        found = dict.fromkeys(roots, IDENTITY)
        for frame in (queue := list(found)):
            for other, transform in neighbours.get(frame, ()):
                if other not in found and other not in barred:
                    found[other] = found[frame] @ transform
                    queue.append(other)
        return found

    def root_above(self, frame: str) -> str:
        """The last of its ancestors by static links, or else itself."""
        seen = {frame}
        while (entry := self._links.get(frame)) and entry[1]:
            if (parent := standard.frame_id(entry[0])) in seen:
                break
            seen.add(frame := parent)
        return frame

    def within(self, ancestor: str, frame: str) -> tuple[Transform, int | None] | None:
        """Where a frame is in an ancestor, and the stamp of the oldest link that can move."""
        total, stamps = IDENTITY, []
        for _ in range(len(self._links)):  # A loop of frames must not hold us.
            link, static = self._links.get(frame, (None, True))
            if link is None or not (transform := _decoded(link)):
                break
            total, frame = transform @ total, standard.frame_id(link)
            stamps += [] if static else [standard.stamp(link) or 0]
            if frame == ancestor:
                return total, min(stamps, default=None)
        return None


def _decoded(link: Any) -> Transform | None:
    rotation = rotation_of(standard.quaternion(link.transform.rotation))
    translation = standard.vector(link.transform.translation)
    if rotation is None or not is_plausible(translation):
        return None
    return Transform(rotation, translation)
