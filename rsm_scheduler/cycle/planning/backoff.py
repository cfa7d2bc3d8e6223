"""Benches sensors that keep failing, and tries them again at growing intervals."""

from collections import Counter
from collections.abc import Collection, Iterable

from rsm_scheduler.cycle.messages import nanoseconds
from rsm_scheduler.cycle.system import HealthOptions


class Backoff:
    def __init__(self, options: HealthOptions) -> None:
        self._options = options
        self._strikes: Counter[str] = Counter()
        self._benched_until: dict[str, int] = {}
        self._reported_by_others: set[str] = set()

    def record(
        self, time: int, delivered: Iterable[str], silent: Iterable[str], reported: Collection[str]
    ) -> None:
        """Take in one cycle. The filter found the `silent`; someone else the `reported`."""
        if not self._options.failures_to_bench:
            return
        for name in delivered:
            # Samples prove nothing about a sensor that someone else has benched.
            vetoed = name in self._reported_by_others and self._benched_until.get(name, time) > time
            if name not in reported and not vetoed:
                self.pardon(name)
        self._reported_by_others.update(reported)
        for name in {*silent, *reported}:
            if self._benched_until.get(name, time) > time:
                continue
            self._strikes[name] += 1
            repeats = self._strikes[name] - self._options.failures_to_bench
            if repeats >= 0:
                wait = min(self._options.backoff * 2 ** min(repeats, 30), self._options.max_backoff)
                self._benched_until[name] = time + nanoseconds(wait)

    def pardon(self, name: str) -> None:
        self._strikes.pop(name, None)
        self._benched_until.pop(name, None)
        self._reported_by_others.discard(name)

    def benched(self, time: int) -> set[str]:
        return {name for name, until in self._benched_until.items() if until > time}
