"""Tries the sensors that may not work, by holding each on for a few cycles."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from math import ceil, isnan

from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.planning.probe_budget import ProbeBudget
from rsm_scheduler.cycle.prospects import LONGEST_LEARNED_PERIOD, NEVER_HEARD, SILENT, Prospect
from rsm_scheduler.cycle.system import SensorSpec, System
from rsm_scheduler.estimation.checks import as_square

SHORTEST_HOLD = 2  # cycles, since a driver may miss the one in which it is switched on
# A doubtful sensor with a smaller chance has no claim to a slot that a probe could use.
LEAST_CHANCE = 0.25


class Prober:
    def __init__(self, system: System) -> None:
        self._period, self._axes = system.motion.period, system.motion.dimensions
        self._budget = ProbeBudget(self._period)
        self._cycles_left: dict[str, int] = {}  # of each running probe
        self._unheard: set[str] = set()  # those of them that have never delivered
        self._tries: Counter[str] = Counter()  # since the sensor last delivered
        self._last_probed: dict[str, int] = {}  # the cycle; −1 once it has worked by itself
        self._silent: set[str] = set()

    def choose(
        self,
        report: FilterReport,
        sensors: Mapping[str, SensorSpec],
        prospects: Mapping[str, Prospect],
        alpha: int,
        worth: Callable[[], Mapping[str, float]],
        spare: Collection[str] | None = None,
    ) -> list[str]:
        """The sensors to probe in the next cycle, from those in `prospects`.

        Under limits, only the `spare` ones fit into a free slot. Any other displaces a sensor.
        """
        running = self._review(report, sensors, prospects, alpha)
        working = (name for name, it in prospects.items() if has_claim(it) and name not in running)
        free = max(alpha - sum(1 for _ in working), 0)

        def displaced(probes: Collection[str]) -> int:
            return max(
                len(probes) - free, sum(spare is not None and it not in spare for it in probes)
            )

        allowance = self._budget.allowance(alpha, going_on=displaced(running) > 0)
        room = min(free + allowance, alpha)
        while len(running) > room or displaced(running) > allowance:
            running.popitem()

        openings = (free or room) - len(running)
        queue = [name for name, it in prospects.items() if it.doubtful and name not in running]
        if free:  # Those with a claim get a slot anyway.
            queue = [name for name in queue if not has_claim(prospects[name])]
        if queue and openings > 0:
            ranks = worth()
            queue.sort(key=lambda name: (self._last_probed.get(name, 0), -ranks[name]))
            if not allowance:  # The budget's probes go in turn, and free ones to the likeliest.
                queue.sort(key=self._tries.__getitem__)
            size = len(running) + openings
            for name in queue:
                if len(running) == size:
                    break
                if displaced([*running, name]) > allowance:
                    continue
                self._last_probed[name] = report.cycle
                running[name] = self._hold(sensors[name], prospects[name], free / len(queue))
        self._cycles_left = running
        self._unheard = {name for name in running if prospects[name] is NEVER_HEARD}
        self._budget.spend(displaced(running))
        return list(running)

    def _review(
        self,
        report: FilterReport,
        sensors: Mapping[str, SensorSpec],
        prospects: Mapping[str, Prospect],
        alpha: int,
    ) -> dict[str, int]:
        """Settle the cycle that has ended, and return the probes that could go on."""
        variance = float(as_square(report.covariance).diagonal()[: self._axes].sum())
        self._budget.charge(variance, len(self._cycles_left.keys() - set(report.delivered)), alpha)
        if report.problem:
            self._budget.waive_variance()  # An estimate in doubt has no precision to protect.
        for name in report.delivered:
            self._tries.pop(name, None)
            if name not in self._cycles_left and not prospects.get(name, NEVER_HEARD).doubtful:
                self._last_probed[name] = -1
        # What the loss of a sensor does to the variance must not be blamed on a probe.
        before, self._silent = self._silent, {n for n, p in prospects.items() if p.status == SILENT}
        if lost := self._silent - before:
            if not lost <= self._cycles_left.keys():
                self._budget.waive_variance()
            self._budget.postpone(alpha)
        running = {}
        for name, left in self._cycles_left.items():
            if (prospect := prospects.get(name)) is None:
                continue
            if prospect is not NEVER_HEARD and name in self._unheard:
                self._budget.forgive()
            answered, timed = name in report.delivered, not isnan(prospect.period)
            if timed and (answered or not prospect.doubtful):
                continue
            if answered:  # Its period shows only if it stays on until its second sample.
                running[name] = self._longest_hold(sensors[name], prospect)
            elif left > 1:
                running[name] = left - 1
            else:
                self._budget.postpone(alpha)  # It has had its try, if only in a free slot.
        return running

    def _hold(self, spec: SensorSpec, prospect: Prospect, free_slots_each: float) -> int:
        self._tries[spec.model.name] += 1
        tries, longest = self._tries[spec.model.name], self._longest_hold(spec, prospect)
        if tries == 1 and prospect is not NEVER_HEARD:
            return longest
        # 1, 2, 1, 4, 1, 2, 1, 8 …: short holds find most sensors soon, and long ones the slow.
        hold = SHORTEST_HOLD * (tries & -tries) + int(spec.period / self._period)
        if tries > 1:  # Once all have had a quick try, free slots allow more patience.
            hold = max(hold, int(longest * free_slots_each))
        return min(hold, longest)

    def _longest_hold(self, spec: SensorSpec, prospect: Prospect) -> int:
        period = prospect.period
        if isnan(period):
            period = spec.period if prospect is NEVER_HEARD else LONGEST_LEARNED_PERIOD
        seconds = max(min(spec.timeout, LONGEST_LEARNED_PERIOD), period)
        return ceil(seconds / self._period - 1e-9) + SHORTEST_HOLD


def has_claim(prospect: Prospect) -> bool:
    return prospect.chance > (LEAST_CHANCE if prospect.doubtful else 0)
