"""Hands records between the nodes of one process, as a latched topic of depth 1 would."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any


class Shortcut:
    """One topic, with one sender and one receiver."""

    def __init__(self) -> None:
        self._newest: Any = None
        self._receiver: Callable[[Any], None] | None = None
        self._is_new = False

    def send(self, record: Any) -> None:
        self._newest, self._is_new = record, True

    def withdraw(self) -> None:
        self._newest = None

    def connect(self, receiver: Callable[[Any], None], until: ExitStack) -> None:
        self._receiver, self._is_new = receiver, True
        until.callback(setattr, self, "_receiver", None)

    def deliver(self) -> bool:
        """Call it between callbacks, so that the sender has finished its own work."""
        if not (self._is_new and self._receiver and self._newest):
            return False
        self._is_new = False
        self._receiver(self._newest)
        return True


class Shortcuts(dict[str, Shortcut]):
    """By topic."""

    def deliver(self) -> None:
        """Until nobody answers any more."""
        while any(shortcut.deliver() for shortcut in self.values()):
            pass
