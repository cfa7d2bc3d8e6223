"""Fault detection and exclusion: leaves out a source that lies, and takes it back after a trial."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.copying import twin_of
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.navigation.cusum import NOISE, Test
from rsm_scheduler.cycle.navigation.hypotheses import Hypotheses, Hypothesis
from rsm_scheduler.cycle.navigation.imm import MAIN
from rsm_scheduler.cycle.navigation.isolation import Candidate, Rival, candidate, relieved, rivals
from rsm_scheduler.cycle.navigation.records import LONGEST_COASTING, MEMORY, Channel
from rsm_scheduler.estimation.kalman import Belief

TRIAL_SAMPLES = 5
SUSPECT_AFTER = 3 * SECOND // 2


class Exclusion(NamedTuple):
    """Of one source. Times are in nanoseconds."""

    since: int
    probation: int  # for which a trial must be quiet
    failed_at: int  # when its last trial did, or else it was excluded
    trial_since: int = 0
    trial_samples: int = 0
    is_gross: bool = False  # it is further off than its stated std allows


class FaultMonitor:
    def __init__(self, filters: Hypotheses, gate: float) -> None:
        self.filters = filters
        self.exclusions: dict[str, Exclusion] = {}  # the newest last
        self.rivals: list[Rival] = []
        self.has_alarm = False  # the main filter has one that no exclusion would mend
        self.jumps = 0  # how often the estimate has been replaced by another
        self._ended: dict[str, Exclusion] = {}  # each source's last
        self._gate = gate

    def copy(self) -> "FaultMonitor":
        twin = twin_of(self)
        twin.filters, twin.exclusions = self.filters.copy(), dict(self.exclusions)
        return twin

    @property
    def excluded_channels(self) -> set[Channel]:
        return self.filters.left_out_by(self.filters.all[MAIN])

    @property
    def suspects(self) -> set[str]:
        threshold = self.filters.cusums.threshold
        if self.rivals and any(it.is_equal and it.odds < threshold / 2 for it in self.rivals):
            return set()
        return {
            name
            for source, it in self.exclusions.items()
            if it.is_gross and it.failed_at - it.since >= SUSPECT_AFTER
            for name, _ in self.filters.left_out[source]
        }

    def open_trials(self, rows: Sequence[int], now: int) -> None:
        """For the excluded sources that are about to deliver those rows. The IMU always does."""
        filters = self.filters
        for source, exclusion in self.exclusions.items():
            own = filters.cusums.rows_of(filters.left_out[source])
            samples = max(map(rows.count, own), default=int(not filters.left_out[source]))
            if samples and all(it.trial != source for it in filters.all):
                trial = Hypothesis(filters.all[MAIN].excluded - {source}, trial=source)
                filters.arrange([*range(len(filters.all)), MAIN], [*filters.all, trial])
                filters.cusums.sums[own, :, -1] = 0
                self.exclusions[source] = exclusion._replace(trial_since=now, trial_samples=samples)
            else:
                samples += exclusion.trial_samples
                self.exclusions[source] = exclusion._replace(trial_samples=samples)

    def weigh_rivals(self, rows: list[int], innovations: Array) -> None:
        """Equation 15: who better predicts the samples that both fuse?"""
        if self.rivals:
            costs, fused = innovations[..., 1:].sum(axis=2), self.filters.fused[rows]
            odds = ((costs - costs[:, [MAIN]]) / 2 * (fused & fused[:, [MAIN]])).sum(axis=0)
            self.rivals = [it._replace(odds=it.odds + odds[it.number]) for it in self.rivals]

    def review(self, now: int) -> None:
        """At the end of a cycle."""
        filters, threshold = self.filters, self.filters.cusums.threshold
        self.has_alarm = False
        if not self.exclusions and filters.most_evidence() <= threshold:
            return
        alarms = self._alarms()
        better = [it.number for it in self.rivals if it.odds < -threshold / 2]
        for numbers in (relieved(filters), [it for it in better if it not in alarms]):
            if found := list(filter(None, (candidate(filters, it, self._gate) for it in numbers))):
                self._exclude(min(found, key=lambda it: it.score), now)
                self.rivals, alarms = rivals(filters), self._alarms()
                break
        self.has_alarm = MAIN in alarms
        self.rivals = [it for it in self.rivals if it.odds < threshold and it.number not in alarms]
        # Only a sub-filter that has been shown to fuse a liar is seeded anew.
        if failed := [number for number in alarms if filters.all[number].is_sub_filter]:
            seeds, hypotheses = list(range(len(filters.all))), list(filters.all)
            for number in failed:
                seeds[number] = MAIN
                hypotheses[number] = filters.all[MAIN]._replace(group=filters.all[number].group)
            filters.arrange(seeds, hypotheses)
        self._judge_trials(now)

    def restart(self, belief: Belief, inliers: Collection[str], movers: Collection[str]) -> None:
        """From a position that the `inliers` have fixed, and to which the `movers` have led."""
        sensors_of = self.filters.sensors_of
        self.take_back([it for it in self.exclusions if {*sensors_of(it)} & {*inliers}])
        self.filters.restart(belief, movers)
        self.rivals, self.jumps = [], self.jumps + 1

    def take_back(self, sources: Collection[str]) -> None:
        filters = self.filters
        if not sources:
            return
        for source in sources:
            self._ended = self._ended | {source: self.exclusions.pop(source)}
            filters.cusums.sums[filters.cusums.rows_of(filters.left_out[source])] = 0
        numbers = [number for number, it in enumerate(filters.all) if it.trial not in sources]
        kept = (filters.all[number] for number in numbers)
        filters.arrange(numbers, [it._replace(excluded=it.excluded - {*sources}) for it in kept])
        self.rivals = [it for it in rivals(filters) if it.number in {r.number for r in self.rivals}]

    def _alarms(self) -> list[int]:
        highest = self.filters.peaks().max(axis=0, initial=0)
        return [int(number) for number in np.flatnonzero(highest > self.filters.cusums.threshold)]

    def _exclude(self, chosen: Candidate, now: int) -> None:
        filters, source = self.filters, chosen.source
        alarmed = filters.peaks()[:, MAIN].argmax()
        took = now - int(filters.cusums.quiet_at[alarmed])
        last = self._ended.get(source)
        if is_gross := bool(
            filters.cusums.sums[alarmed, : Test.MISFIT, MAIN].argmax() >= Test.NOISY
        ):
            took = 0  # Only a bias takes time to show.
        elif last and now - last.trial_since < last.probation + MEMORY:
            took = max(took, last.probation)  # It was taken back too soon.
        earlier, excluded = self.exclusions.get(source), filters.all[chosen.number].excluded
        channels = chosen.channels | (filters.left_out[source] if earlier else frozenset())
        self.exclusions = {s: it for s, it in self.exclusions.items() if s in excluded - {source}}
        filters.left_out = {it: filters.left_out[it] for it in self.exclusions} | {source: channels}
        self.exclusions[source] = Exclusion(
            earlier.since if earlier else now, min(2 * took, MEMORY), now, is_gross=is_gross
        )

        # The other sub-filters go on fusing the source, as the main filter's rivals.
        excluded, kept = excluded | {source}, [it for it in filters.all if not it.trial]
        hypotheses = [it._replace(excluded=it.excluded & excluded) for it in kept]
        for number in (MAIN, chosen.number):
            hypotheses[number] = hypotheses[number]._replace(excluded=excluded)
        seed = chosen.number if chosen.takes_over else MAIN
        filters.arrange([seed, *range(1, len(kept))], hypotheses)
        self.jumps += chosen.takes_over

    def _judge_trials(self, now: int) -> None:
        filters, threshold = self.filters, self.filters.cusums.threshold
        if not filters.all[-1].trial:
            return
        evidence = filters.evidence(with_misfit=False).sum(axis=0)
        kept, passed, alarms = [], [], self._alarms()
        least = LONGEST_COASTING * bool(self.rivals)  # Taking it back would close the dispute.
        for number, hypothesis in enumerate(filters.all):
            if source := hypothesis.trial:
                excess, it = evidence[number] - evidence[MAIN], self.exclusions[source]
                if excess > threshold / 2 or (excess > 0 and number in alarms):
                    rows = filters.cusums.rows_of(filters.left_out[source])
                    offset = np.abs(filters.cusums.offsets[rows]).max(initial=0)
                    is_gross = it.is_gross or (now - it.since >= SUSPECT_AFTER and offset > NOISE)
                    self.exclusions[source] = it._replace(failed_at=now, is_gross=is_gross)
                    continue
                if now - it.trial_since > it.probation + MEMORY:
                    continue  # It is hardly ever active.
                has_lasted = it.trial_samples >= TRIAL_SAMPLES and now - it.trial_since >= max(
                    it.probation, least
                )
                passed += [source] * bool(has_lasted and excess < threshold / 4)
            kept.append(number)
        if len(kept) < len(filters.all):
            filters.arrange(kept)
        self.take_back(passed)
