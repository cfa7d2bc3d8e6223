"""Decides which of the sensors that are slow to start are kept on. Times are in seconds.

A swap leaves a slot idle for a warm-up. So this looks further ahead than the cycle, and swaps one
sensor at a time, once staying as it is would have cost more than that.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import sqrt

from rsm_scheduler.cycle.messages import SECOND, FilterReport
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.outlook import Outlook
from rsm_scheduler.cycle.planning.warm_pool import DWELL, WarmPool
from rsm_scheduler.cycle.prospects import NEVER_HEARD, SILENT
from rsm_scheduler.cycle.system import SensorSpec

LEAST_GAIN = 0.03  # of the worst variance, for a swap to be thought of
# Of an accuracy target: above the first a sensor is added, and one goes if the second still holds.
ADD_ABOVE, RELEASE_BELOW = 0.95, 0.85
LONGEST_REVIEW_GAP = 1.0


class Warmer:
    def __init__(self, period: float) -> None:
        self._pool = WarmPool(period)
        self._reviewed_at: float | None = None
        self._regret = 0.0  # the variance that a better set would have saved, times seconds

    def hold(
        self,
        report: FilterReport,
        sensors: Mapping[str, SensorSpec],
        field: Field,
        alpha: int,
        outlook: Callable[[float], Outlook],
        worst_std: Callable[[Sequence[str]], float],
    ) -> list[str]:
        """`outlook` takes the length of a warm-up. `worst_std` is that of the next cycle."""
        pool, now = self._pool, report.time / SECOND
        slow = [name for name in field.names if sensors[name].warmup]
        pool.follow(report, sensors)
        if self._reviewed_at is None:  # The first cycle's choice, or a scheduler's before us.
            self._reviewed_at = now
            pool.switch([name for name in report.active if name in slow])
        before = len(pool.held)
        working = [
            it for it in pool.held if it in slow and pool.works(it, report, field.prospects[it])
        ]
        pool.switch(field.filled([], working, alpha))

        warmup = max((sensors[name].warmup for name in slow), default=0.0)
        waited = now - self._reviewed_at
        if slow and (len(pool.held) < before or waited >= min(warmup / 2, LONGEST_REVIEW_GAP)):
            self._reviewed_at, ahead = now, outlook(warmup)
            quick = [
                name
                for name, it in field.prospects.items()
                if name not in slow and it is not NEVER_HEARD and it.status != SILENT
            ]
            current = ahead.best_among([*pool.held, *quick])
            share = worst_std(current) / report.accuracy if report.accuracy else None
            if share is not None and share <= ADD_ABOVE:
                self._release_one(current, ahead, share)
            elif share is None or pool.is_settled:
                cold = [name for name in slow if pool.may_start(name)]
                self._improve(current, quick, cold, field, ahead, waited, one_only=bool(share))
        return pool.held

    def must_wait(
        self, report: FilterReport, sensors: Mapping[str, SensorSpec], active: Sequence[str]
    ) -> bool:
        """For a blind policy: whether the sensors of its last turn need more time."""
        self._pool.follow(report, sensors)
        self._pool.switch([name for name in active if name in sensors and sensors[name].warmup])
        if all(map(self._pool.has_dwelt, self._pool.held)):
            self._pool.switch([])
        return bool(self._pool.held)

    def _improve(
        self,
        current: list[str],
        quick: list[str],
        cold: list[str],
        field: Field,
        outlook: Outlook,
        waited: float,
        *,
        one_only: bool,
    ) -> None:
        pool, alpha = self._pool, outlook.alpha
        # Those that better sensors have pushed out go, once they have had their time.
        pool.switch([name for name in pool.held if name in current or not pool.has_dwelt(name)])
        running = field.filled(pool.held, current, alpha)

        def fitting(names: Iterable[str]) -> list[str]:
            return field.filled(running, names, alpha)[len(running) :]

        def start(added: list[str], *, is_gamble: bool) -> None:
            if one_only:
                added = [min(added, key=lambda name: outlook.variance([*running, name]))]
            stake = outlook.variance(running) / outlook.variance([*running, *added]) - 1
            pool.switch([*pool.held, *added], stake if is_gamble else 0.0)

        # A slot that no proven sensor can fill would stand idle anyway, so all get a turn in it.
        hopefuls = next(filter(fitting, pool.by_record(cold)), [])
        if hopefuls and not pool.is_proven(hopefuls[0]):
            best = outlook.best_among([*running, *hopefuls])
            if added := fitting(name for name in best if name in hopefuls):
                start(added, is_gamble=False)
                return
        # After a start that came to nothing, the sensors that are known to work go first.
        safe = [name for name in cold if pool.is_safe_to_start(name)]
        best = outlook.best_among([*pool.held, *quick, *safe]) if safe else current
        if added := fitting(name for name in best if name in safe):
            start(added, is_gamble=True)
        elif pool.is_settled:
            self._swap_one(running, best, field, outlook, waited)

    def _swap_one(
        self, running: list[str], best: list[str], field: Field, outlook: Outlook, waited: float
    ) -> None:
        pool, variance = self._pool, outlook.variance(running)
        if (gain := variance - outlook.variance(best)) <= LEAST_GAIN * variance:
            self._regret = 0.0
            return
        self._regret += gain * waited
        trials = [
            field.filled(
                [name], sorted(running, key=lambda it: (it == last, it not in best)), outlook.alpha
            )
            for name in best
            for last in running
            if pool.warmup_of(name) and name not in running and last not in best
        ]
        allowed = (it for it in trials if all(n in it or pool.has_dwelt(n) for n in pool.held))
        if trial := min(allowed, key=outlook.variance, default=None):
            warmup, meanwhile = pool.warmup_of(trial[0]), outlook.variance(trial[1:]) - variance
            if self._regret + gain * DWELL * warmup >= meanwhile * warmup:
                self._regret = 0.0
                pool.switch(list(filter(pool.warmup_of, trial)), stake=meanwhile / variance)

    def _release_one(self, current: list[str], outlook: Outlook, share: float) -> None:
        """`share` is how much of the accuracy target the current set takes up."""
        options = {
            name: outlook.variance([other for other in current if other != name])
            for name in filter(self._pool.has_dwelt, self._pool.held)
        }
        least = min(options, key=options.__getitem__, default=None)
        if least and share * sqrt(options[least] / outlook.variance(current)) < RELEASE_BELOW:
            self._pool.switch([name for name in self._pool.held if name != least])
