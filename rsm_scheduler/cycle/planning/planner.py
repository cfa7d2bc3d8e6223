"""The scheduler's half of the control cycle: from the filter's report to the next activation."""

import time
from collections.abc import Collection
from dataclasses import replace
from math import nan

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import (
    CERTIFIED,
    Activation,
    Certificate,
    FilterReport,
    nanoseconds,
)
from rsm_scheduler.cycle.planning.backoff import Backoff
from rsm_scheduler.cycle.planning.certifier import Certifier, no_certificate, why_no_gain
from rsm_scheduler.cycle.planning.chooser import Chooser, Situation
from rsm_scheduler.cycle.planning.conditions import Conditions
from rsm_scheduler.cycle.planning.cycle_scheduler import CycleScheduler
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.health import HealthReports
from rsm_scheduler.cycle.planning.sensor_models import SensorModels
from rsm_scheduler.cycle.prospects import (
    DEPENDABLE,
    DISPUTED,
    NEVER_HEARD,
    SILENT,
    Prospect,
    unpack,
)
from rsm_scheduler.cycle.system import System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_covariance, as_square, as_vector
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Outcome

IDEAL = Prospect(DEPENDABLE, chance=1.0, sure_samples=1.0)


class Planner:
    def __init__(self, system: System, tally: Tally | None = None) -> None:
        self.alpha, self.beta, self.policy = system.alpha, system.beta, system.policy
        self.tally = tally or Tally()
        self.health = HealthReports(system.sensors, self.tally)
        self._system = system
        self._reset(0)

    def _reset(self, start: int) -> None:
        self.sensors = self._system.placed_sensors
        self.activation: Activation | None = None
        self.prospects: dict[str, Prospect] = {}  # of the sensors that could have been active
        self.alive = 0  # how many of those are not known to be silent
        self.shortfall = ""  # why the newest activation guarantees nothing
        self.health.follow_roster(self.sensors)
        self._start = start
        self._scheduler = self._system.make_scheduler(CycleScheduler)
        self._certifier = Certifier(self._system)
        self._chooser = Chooser(self._system, self._scheduler, self._certifier)
        self.misses_accuracy = False
        self._backoff = Backoff(self._system.health)
        self._models = SensorModels(self._system, self._scheduler)
        self._outcome: Outcome | None = None

    def decide(self, report: FilterReport, deadline: float | None = None) -> Activation:
        started = time.perf_counter()
        state, covariance = self._prediction(report)
        forecast = unpack(report.forecast[0]) if report.forecast else None
        given = Conditions.of(report.replaying[0]) if report.replaying else self._conditions()
        if report.cycle == 0 or given.restarted:
            self._reset(report.time)
        if self.activation:
            self._observe(report, given, self.activation)
        self._follow_sensors(report)
        self._certifier.follow(report)

        down = self._known({*given.reported_down, *report.unavailable})
        benched = self._known(self._backoff.benched(report.time)) - down
        if len(down) + len(benched) == len(self.sensors):
            benched = set()  # With nothing else to run, trying them costs nothing.
        self._scheduler.policy = self._affordable_policy(given)
        candidates = self._survey(report, forecast, down | benched, state, covariance)
        coupling, rules = (
            self._models.coupling_of(self.prospects),
            self._scheduler.rules_for(candidates.numbers),
        )
        field = Field(candidates.rows, self.prospects, coupling, rules)
        limit = None if report.replaying else deadline
        situation = Situation(
            report, given, self.sensors, candidates, field, Belief(state, covariance), limit
        )
        decision = self._chooser.choose(situation)
        self._report, self._field = report, field
        self.alive = self._count_alive(report)
        active = [self.prospects[name] for name in decision.active]
        self.misses_accuracy = not decision.meets_accuracy
        needs_no_gain = report.accuracy and decision.meets_accuracy
        self.shortfall = report.problem or (
            "" if needs_no_gain else why_no_gain(given.beta, active)
        )
        if self.misses_accuracy:
            missed = f"no set within the limits meets {report.accuracy:g} m; running the best"
            self.tally.add("accuracy", "missed", missed, usual=9)
        is_short = self.alive < min(given.alpha, self._scheduler.most_active())
        self.activation = Activation(
            report.time,
            report.cycle + 1,
            active=decision.active,
            bait=decision.bait,
            unavailable=decision.unavailable,
            benched=tuple(sorted(benched)),
            reduced_protection=self.misses_accuracy if report.accuracy else is_short,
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
        self.health.follow(self.activation)
        return self.activation

    def certify(self, *, paper_bounds: bool = False) -> Certificate:
        """The certificate of the newest activation."""
        activation = self.activation
        assert activation is not None
        if self._report.problem:
            return no_certificate(activation, self.shortfall)
        proof = None
        if self._report.forecast:
            certificate = self._certifier.certify(activation, self._field)
        else:
            proof = self._scheduler.certify()
            values = (getattr(proof, key) for key in (*CERTIFIED, "exact"))
            certificate = Certificate(activation.time, activation.cycle, *values)
        is_exposed = self._field.rules.exposure and activation.active
        swept = "the threat can take every active sensor" * bool(
            is_exposed and not certificate.guaranteed_gain
        )
        certificate = replace(certificate, reason=self.shortfall or swept)
        # The paper's bounds count on every active sensor.
        if not paper_bounds or not all(self.prospects[n].sure_samples for n in activation.active):
            return certificate
        proof = proof or self._scheduler.certify()
        return replace(
            certificate,
            last_a_posteriori=self._outcome.a_posteriori if self._outcome else nan,
            curvature=float(proof.curvature),
            estimated=proof.estimated,
            a_priori=proof.a_priori,
            pre_failure=proof.pre_failure,
            pre_failure_value=proof.pre_failure_value,
        )

    def _count_alive(self, report: FilterReport) -> int:
        """A sensor that has never been heard gets the benefit of the doubt for its timeout."""
        return sum(
            report.time - self._start <= nanoseconds(self.sensors[name].timeout)
            if prospect is NEVER_HEARD
            else prospect.status != SILENT and name not in report.suspects
            for name, prospect in self.prospects.items()
        )

    def _affordable_policy(self, given: Conditions) -> str:
        """Sensors that join can make an exact search too large, and scheduling must go on."""
        try:
            models = [spec.model for spec in self.sensors.values()]
            self._system.check_policy(given.policy, given.alpha, given.beta, models)
        except InputError as error:
            self.tally.add("policy", "replaced", f"running 'refined': {error}")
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
        surplus = max(report.agility - 1, 0.0) * motion.process_noise
        return motion.transition @ state, motion.spread(covariance) + surplus

    def _conditions(self) -> Conditions:
        return Conditions(self.alpha, self.beta, self.policy, *self.health.take())

    def _observe(self, report: FilterReport, given: Conditions, last: Activation) -> None:
        reported = set(given.reported_failed)
        silent = self._known(report.failed).difference(report.jammed)
        self._backoff.record(report.time, report.delivered, silent, reported)
        for name in set(last.reported_down).difference(given.reported_down):
            self._backoff.pardon(name)
        if self._scheduler.running:
            self._outcome = self._scheduler.observe(self._known(reported.union(report.failed)))

    def _follow_sensors(self, report: FilterReport) -> None:
        self._models.follow(report)
        if self._models.sensors is not self.sensors:
            for name in self.sensors.keys() - self._models.sensors.keys():
                self._backoff.pardon(name)
            self.sensors = self._models.sensors
            self.health.follow_roster(self.sensors)

    def _survey(
        self,
        report: FilterReport,
        forecast: dict[str, Prospect] | None,
        excluded: set[str],
        state: Array,
        covariance: Array,
    ) -> Candidates:
        """The cycle's candidates. Also sets their prospects."""
        # An estimate that is wrong must not rule out the sensors that would correct it.
        for any_distance in (bool(report.problem), True):
            candidates = self._scheduler.survey(
                excluded, state, covariance, any_distance=any_distance
            )
            names = self._scheduler.names_of(candidates.numbers)
            if forecast is None:
                self.prospects = dict.fromkeys(names, IDEAL)
                break
            self.prospects = {name: forecast.get(name, NEVER_HEARD) for name in names}
            if len(candidates.left_out) == len(excluded) or any(
                prospect.status not in (SILENT, DISPUTED) and prospect is not NEVER_HEARD
                for name, prospect in self.prospects.items()
                if not self.sensors[name].model.linear
            ):
                break
        return candidates

    def _known(self, names: Collection[str]) -> set[str]:
        return {name for name in names if name in self.sensors}
