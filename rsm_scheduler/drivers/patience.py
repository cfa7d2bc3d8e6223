"""Holds back a warning about something that may only be late."""

from rsm_scheduler.cycle.messages import SECOND

PATIENCE = 3 * SECOND


class Patience:
    def __init__(self) -> None:
        self._since: dict[str, int] = {}

    def has_run_out(self, name: str, now: int) -> bool:
        """It counts from the first time that it is asked about this name."""
        return abs(now - self._since.setdefault(name, now)) >= PATIENCE
