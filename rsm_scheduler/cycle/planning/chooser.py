"""Runs the policy for one cycle, with the accuracy target, the probes and the warm sensors."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.planning.allocation import Allocator
from rsm_scheduler.cycle.planning.certifier import Certifier
from rsm_scheduler.cycle.planning.conditions import Conditions
from rsm_scheduler.cycle.planning.cycle_scheduler import CycleScheduler
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.outlook import Outlook
from rsm_scheduler.cycle.planning.sensor_models import by_element
from rsm_scheduler.cycle.planning.warming import Warmer
from rsm_scheduler.cycle.system import SensorSpec, System
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Decision
from rsm_scheduler.scheduling.scheduler import Sufficiency
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.policies import BLIND_POLICIES

LOOK_AHEAD, LONGEST_LOOK_AHEAD = (0.0, 2.5, 5.0), 8.0  # in warm-ups, and in seconds


@dataclass(frozen=True, eq=False)
class Situation:
    report: FilterReport
    given: Conditions
    sensors: Mapping[str, SensorSpec]
    candidates: Candidates
    field: Field  # the same sensors
    predicted: Belief
    deadline: float | None


class Chooser:
    def __init__(self, system: System, scheduler: CycleScheduler, certifier: Certifier) -> None:
        self._motion, self._scheduler, self._certifier = system.motion, scheduler, certifier
        self._allocator, self._warmer = Allocator(system, scheduler), Warmer(system.motion.period)
        self._has_slow_starters = any(spec.warmup for spec in system.sensors.values())
        self._last: Sequence[str] = ()

    def choose(self, now: Situation) -> Decision:
        report, field, candidates = now.report, now.field, now.candidates
        if field.coupling:
            rows = field.rows.plus(by_element(field.coupling, field.prospects))
            candidates = replace(candidates, rows=rows)
        run_policy = partial(self._run_policy, now)
        # Before anything has been heard, the configuration is all there is to go by.
        if not report.forecast or report.cycle == 0:
            decision = run_policy(candidates, ())
        elif now.given.policy in BLIND_POLICIES:
            decision = run_policy(self._blind_candidates(now, candidates), ())
        else:
            held = []
            if self._has_slow_starters:
                looks = partial(self._outlook, now), partial(self._worst_std, now)
                held = self._warmer.hold(report, now.sensors, field, now.given.alpha, *looks)
            decision = self._allocator.allocate(
                report,
                now.sensors,
                candidates,
                field,
                now.predicted.covariance,
                now.given.alpha,
                held,
                run_policy,
            )
        self._last = decision.active
        return decision

    def _run_policy(self, now: Situation, among: Candidates, running: Collection[str]) -> Decision:
        given = now.given
        suffices = self._sufficiency(now, among, running) if now.report.accuracy else None
        return self._scheduler.choose(
            among, given.alpha, given.beta, given.cut_after, now.deadline, suffices, running
        )

    def _sufficiency(
        self, now: Situation, among: Candidates, running: Collection[str]
    ) -> Sufficiency:
        """By the figure that the certificate will state."""
        if now.report.problem:
            return lambda _: False
        if not now.report.forecast:
            return self._scheduler.ideal_sufficiency(among, now.given.beta, now.report.accuracy)
        names = self._scheduler.names_of(among.numbers)

        def suffices(chosen: Sequence[int]) -> bool:
            active = [*running, *(names[element] for element in chosen)]
            return self._worst_std(now, active) <= now.report.accuracy

        return suffices

    def _worst_std(self, now: Situation, active: Sequence[str]) -> float:
        return self._certifier.worst_std(
            active, now.given.beta, now.field, now.predicted.covariance
        )

    def _outlook(self, now: Situation, warmup: float) -> Outlook:
        moves = (self._motion.transition(min(it * warmup, LONGEST_LOOK_AHEAD)) for it in LOOK_AHEAD)
        rows = [
            self._scheduler.rows_at(it @ now.predicted.state, now.candidates.numbers)
            for it in moves
        ]
        budget, covariance = Budget(now.given.alpha, now.given.beta), now.predicted.covariance
        return Outlook(
            now.field, rows, covariance, self._motion, 2 * warmup, budget, now.given.policy
        )

    def _blind_candidates(self, now: Situation, candidates: Candidates) -> Candidates:
        """A turn lasts until its sensors have been of use."""
        if not self._has_slow_starters or not self._warmer.must_wait(
            now.report, now.sensors, self._last
        ):
            return candidates
        elements = sorted(now.field.elements(filter(now.field.prospects.__contains__, self._last)))
        rows = candidates.rows.take(np.array(elements, dtype=np.intp))
        return Candidates(rows, [candidates.numbers[at] for at in elements], candidates.left_out)
