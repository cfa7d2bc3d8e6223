"""Makes Ctrl-C and SIGTERM wait while files are being written."""

import signal
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


class HeldInterrupts:
    """Inside, KeyboardInterrupt is raised only by `interruptible`, or else on leaving."""

    def __enter__(self) -> "HeldInterrupts":
        self._heard, self._waits = False, True
        self._signals = [
            number
            for number in (signal.SIGINT, signal.SIGTERM)
            if signal.getsignal(number) is signal.default_int_handler
            and threading.current_thread() is threading.main_thread()
        ]
        for number in self._signals:
            signal.signal(number, self._hear)
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        for number in self._signals:
            signal.signal(number, signal.default_int_handler)
        if self._heard and error is None:
            raise KeyboardInterrupt

    def interruptible(self, items: Iterable[T]) -> Iterator[T]:
        """Making an item may be cut short, but the loop's body always finishes."""
        try:
            self._stop_waiting()
            for item in items:
                self._waits = True
                yield item
                self._stop_waiting()
        finally:
            self._waits = True

    def _stop_waiting(self) -> None:
        self._waits = False
        if self._heard:
            self._hear()

    def _hear(self, *_: object) -> None:
        self._heard = True
        if not self._waits:
            self._waits = True  # A second signal must not cut short the clean-up after the first.
            raise KeyboardInterrupt
