"""What bags and flight logs have in common: messages on named topics."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rsm_scheduler.config.message_kinds import PX4_FIXES, is_px4
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.errors import InputError

MAX_LISTED = 60
Recorded = tuple[str, int, Any]  # a topic, a time and a decoded message


class TopicLog(ABC):
    """A context manager."""

    noun = "bag"

    def __init__(self, path: Path) -> None:
        self.path = path
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.parameters: dict[str, float] = {}  # an autopilot's
        self._stack = ExitStack()

    def __enter__(self) -> "TopicLog":
        with ExitStack() as undo:
            undo.callback(self._stack.close)
            self._open()
            undo.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    @abstractmethod
    def _open(self) -> None: ...

    @property
    @abstractmethod
    def duration(self) -> int: ...

    @abstractmethod
    def messages(self, names: Collection[str]) -> Iterator[Recorded]:
        """With their times of recording. Other topics are never decoded."""

    def arrivals(self, names: Collection[str], clock: str | None) -> Iterator[Recorded]:
        """With a `clock` topic it was stamped in simulated time, whatever its recorder used."""
        now = 0
        for topic, recorded_at, message in self.messages({*names, clock or ""}):
            if topic == clock:
                now = time_of(message.clock)
            elif now or not clock:
                yield topic, now if clock else recorded_at, message

    def static_transforms(self) -> Iterator[Any]:
        """They hold from the start, whenever they were recorded. They may be in a namespace."""
        names = [
            name
            for name, kind in self.types.items()
            if f"/{name}".endswith(topics.TF_STATIC) and kind == topics.TF_MESSAGE
        ]
        return (message for _, _, message in self.messages(names))

    def listing(self) -> str:
        names = sorted(self.types)
        listed = [
            f"{name} ({self.types[name]}, {self.counts[name]})" for name in names[:MAX_LISTED]
        ]
        return f"the {self.noun} has {', '.join([*listed, *names[MAX_LISTED:]]) or 'no topics'}"

    def find(self, topic: str, message: str, namespace: str = "") -> str | None:
        """The name here of a topic that has messages. A relative one may be in any namespace."""
        present = [name for name, count in self.counts.items() if count]
        wanted = topic.lstrip("/") if topic.startswith("/") else f"{namespace}/{topic}".lstrip("/")
        version = r"(_v\d+)?" if is_px4(message) else ""
        found = [it for it in present if re.fullmatch(f"/?{re.escape(wanted)}{version}", it)]
        if not found and not topic.startswith("/") and not namespace:
            found = [it for it in present if re.search(f"/{re.escape(topic)}{version}$", it)]
        if len(found) > 1:
            raise InputError(
                f"{self.path}: {topic!r} could be {' or '.join(found)}; give the namespace"
            )
        kind = self.types[found[0]] if found else message
        if kind != message and not {kind, message} <= set(PX4_FIXES):
            raise InputError(f"{self.path}: {found[0]} is {kind}, not {message}")
        return found[0] if found else None
