"""The scheduler's half of the control cycle: from the filter's report to the next activation."""

import time
from collections.abc import Collection
from dataclasses import replace
from math import nan

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import (
    FILTER,
    Activation,
    Certificate,
    FilterReport,
    SensorFailures,
    SensorHealth,
)
from rsm_scheduler.cycle.planning.backoff import Backoff
from rsm_scheduler.cycle.planning.conditions import Conditions
from rsm_scheduler.cycle.roster import content, roster_after
from rsm_scheduler.cycle.system import System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_covariance, as_square, as_vector
from rsm_scheduler.scheduling.results import Outcome
from rsm_scheduler.selection.policies import check_policy


class Planner:
    def __init__(self, system: System) -> None:
        self.alpha, self.beta, self.policy = system.alpha, system.beta, system.policy
        self._system = system
        self._down: dict[str, set[str]] = {"health": set(), "diagnostics": set()}
        self._reported_failed: set[str] = set()
        self._tally = Tally()
        self._reset()

    def _reset(self) -> None:
        self.sensors = self._system.sensors
        self.activation: Activation | None = None
        self._scheduler = self._system.make_scheduler()
        self._backoff = Backoff(self._system.health)
        self._roster: list[tuple[object, ...]] = []
        self._noise: dict[str, Array] = {}
        self._outcome: Outcome | None = None

    def hear_health(self, health: SensorHealth, channel: str = "health") -> None:
        """A sensor is down while either channel, health or diagnostics, says so."""
        self._down[channel].difference_update(health.available)
        self._down[channel].update(self._known(health.unavailable))

    def hear_failures(self, failures: SensorFailures) -> None:
        # The filter's failures come with its report too, which no later message can overtake.
        running = self.activation.cycle if self.activation else 0
        if failures.source != FILTER and failures.cycle in (0, running):
            self._reported_failed.update(self._known(failures.sensors))

    def decide(self, report: FilterReport, deadline: float | None = None) -> Activation:
        started = time.perf_counter()
        state, covariance = self._prediction(report)
        given = Conditions.of(report.replaying[0]) if report.replaying else self._conditions()
        if report.cycle == 0 or given.restarted:
            self._reset()
        if self.activation:
            self._observe(report, given, self.activation)
        self._follow_roster(report)
        self._follow_noise(report)

        down = self._known({*given.reported_down, *report.unavailable})
        benched = self._known(self._backoff.benched(report.time)) - down
        if len(down) + len(benched) == len(self.sensors):
            benched = set()  # With nothing else to run, trying them costs nothing.
        self._scheduler.policy = self._affordable_policy(given)
        decision = self._scheduler.select(
            unavailable=down | benched,
            alpha=given.alpha,
            beta=given.beta,
            state=state,
            covariance=covariance,
            effort=given.cut_after,
            deadline=None if report.replaying else deadline,
        )
        self.activation = Activation(
            report.time,
            report.cycle + 1,
            active=decision.active,
            bait=decision.bait,
            unavailable=decision.unavailable,
            benched=tuple(sorted(benched)),
            reduced_protection=decision.reduced_protection,
            alpha=given.alpha,
            beta=given.beta,
            policy=given.policy,
            escalated=decision.escalated,
            cut=decision.cut or given.cut_after is not None,
            evaluations=decision.evaluations,
            decision_seconds=time.perf_counter() - started,
            sequence=self.activation.sequence + 1 if self.activation else 1,
            reported_down=given.reported_down,
            reported_failed=given.reported_failed,
            state=state,
            covariance=covariance,
            cycles_left=decision.cycles_left,
        )
        return self.activation

    def certify(self, *, paper_bounds: bool = False) -> Certificate:
        """The certificate of the newest activation."""
        proof = self._scheduler.certify()
        assert self.activation is not None
        certificate = Certificate(
            self.activation.time,
            self.activation.cycle,
            proof.guaranteed_gain,
            proof.best_possible_gain,
            proof.ratio,
            proof.worst_position_std,
            proof.exact,
        )
        if not paper_bounds:
            return certificate
        return replace(
            certificate,
            last_a_posteriori=self._outcome.a_posteriori if self._outcome else nan,
            curvature=float(proof.curvature),
            estimated=proof.estimated,
            a_priori=proof.a_priori,
            pre_failure=proof.pre_failure,
            pre_failure_value=proof.pre_failure_value,
        )

    def _affordable_policy(self, given: Conditions) -> str:
        """Sensors that join can make an exact search too large, and scheduling must go on."""
        try:
            check_policy(given.policy, len(self.sensors), given.alpha, given.beta)
        except InputError as error:
            self._tally.add("policy", "replaced", f"running 'refined': {error}")
            return "refined"
        return given.policy

    def _prediction(self, report: FilterReport) -> tuple[Array, Array]:
        """Checked before anything changes, so that a bad report leaves no trace."""
        motion = self._system.motion.per_cycle
        state = as_vector("state", report.state, motion.size)
        square = as_square(report.covariance)
        covariance = as_covariance("covariance", square, motion.size, singular_ok=True)
        if report.cycle == 0:
            return state, covariance
        return motion.transition @ state, motion.spread(covariance)

    def _conditions(self) -> Conditions:
        failed, self._reported_failed = self._reported_failed, set()
        return Conditions(
            alpha=self.alpha,
            beta=self.beta,
            policy=self.policy,
            reported_down=tuple(sorted(set.union(*self._down.values()))),
            reported_failed=tuple(sorted(failed)),
        )

    def _observe(self, report: FilterReport, given: Conditions, last: Activation) -> None:
        reported = set(given.reported_failed)
        silent = self._known(report.failed).difference(report.jammed)
        self._backoff.record(report.time, report.delivered, silent, reported)
        for name in set(last.reported_down).difference(given.reported_down):
            self._backoff.pardon(name)
        if self._scheduler.running:
            self._outcome = self._scheduler.observe(self._known(reported.union(report.failed)))

    def _follow_roster(self, report: FilterReport) -> None:
        roster = [content(description) for description in report.roster]
        if roster != self._roster:
            sensors = roster_after(self._system, report.roster).sensors
            for name in self.sensors.keys() - sensors.keys():
                self._backoff.pardon(name)
                for down in self._down.values():
                    down.discard(name)
            self._scheduler.set_sensors(spec.model for spec in sensors.values())
            self.sensors, self._roster, self._noise = sensors, roster, {}

    def _follow_noise(self, report: FilterReport) -> None:
        stated, start = {}, 0
        for name in filter(self.sensors.__contains__, report.noise_sensors):
            size = self.sensors[name].model.rows ** 2
            stated[name] = as_square(report.noise[start : start + size])
            start += size
        for name in self._noise.keys() - stated.keys():
            self._scheduler.set_noise(name, self.sensors[name].model.covariance)
        for name, covariance in stated.items():
            if name not in self._noise or not np.array_equal(covariance, self._noise[name]):
                self._scheduler.set_noise(name, covariance)
        self._noise = stated

    def _known(self, names: Collection[str]) -> set[str]:
        return {name for name in names if name in self.sensors}
