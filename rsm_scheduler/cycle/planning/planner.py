"""The scheduler's half of the control cycle: from the filter's report to the next activation."""

import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import nan

from rsm_scheduler.cycle.messages import (
    CERTIFIED,
    Activation,
    Certificate,
    FilterReport,
    SubFilters,
    nanoseconds,
)
from rsm_scheduler.cycle.navigation.records import COASTING
from rsm_scheduler.cycle.planning.alert_limit import LevelForecast
from rsm_scheduler.cycle.planning.certifier import Certifier, why_no_gain
from rsm_scheduler.cycle.planning.field import Field, FieldScheduler
from rsm_scheduler.cycle.planning.index import Index
from rsm_scheduler.cycle.planning.records import SensorRecords, State
from rsm_scheduler.cycle.planning.warm_set import DWELL, WarmSet
from rsm_scheduler.cycle.planning.weighing import expected_rows
from rsm_scheduler.cycle.prospects import Prospect, Status, unpack
from rsm_scheduler.cycle.roster import content, roster_after
from rsm_scheduler.cycle.system import System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_covariance, as_square, as_vector
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Decision, Outcome
from rsm_scheduler.scheduling.scheduler import Sufficiency
from rsm_scheduler.selection.policies import BLIND_POLICIES


class Planner:
    def __init__(self, system: System, tally: Tally | None = None) -> None:
        self.alpha, self.beta, self.policy = system.alpha, system.beta, system.policy
        self.tally = tally or Tally()
        self.records = SensorRecords(system, self.tally)
        self._system = system
        self._reset(0)

    def _reset(self, start: int) -> None:
        system, self._start = self._system, start
        self.activation: Activation | None = None
        self.prospects: dict[str, Prospect] = {}  # of the sensors that could have been active
        self.alive = 0  # how many of those are not known to be silent
        self.shortfall = ""  # why the newest activation guarantees nothing
        self.misses_accuracy = self.misses_alert_limit = False
        self.records.restart(start)
        self._scheduler, self._certifier = system.make_scheduler(FieldScheduler), Certifier(system)
        self._index = Index(system, self.records)
        self._warm_set = WarmSet(system.motion, self._scheduler, self.records, self._index)
        self._roster: list[tuple[object, ...]] | None = None
        self._outcome: Outcome | None = None

    def decide(
        self,
        report: FilterReport,
        deadline: float | None = None,
        sub_filters: SubFilters | None = None,
    ) -> Activation:
        started, records = time.perf_counter(), self.records
        predicted = self._prediction(report)
        forecast = unpack(report.forecast[0]) if report.forecast else None
        # Each activation records what it depended on, so that a replay can decide the same.
        self._given = given = report.replaying[0] if report.replaying else self._conditions()
        self._report, self._deadline = report, None if report.replaying else deadline
        if report.cycle == 0 or given.sequence == 1 or self.activation is None:
            self._reset(report.time)
        elif self._scheduler.running:
            failed = records.sensors.keys() & {*given.reported_failed, *report.failed}
            self._outcome = self._scheduler.observe(failed)
        self._follow_roster(report)
        if forecast is None:
            forecast = dict.fromkeys(
                records.sensors, Prospect(Status.DEPENDABLE, 1.0, sure_samples=1.0)
            )
        records.follow(report, forecast, given.reported_down, given.reported_failed)
        self._certifier.follow(report)
        self._scheduler.policy = self._affordable_policy()
        field = self._scheduler.survey(report, records.sensors, forecast, records.barred, predicted)
        self._field, self.prospects = field, dict(field.prospects)

        self.misses_alert_limit = False
        decision = self._choose(field, sub_filters)
        self._judge(decision)
        is_short = self.alive < min(given.alpha, self._scheduler.most_active())
        self.activation = replace(
            given,
            time=report.time,
            cycle=report.cycle + 1,
            active=decision.active,
            bait=tuple(name for name in decision.bait if name in decision.active),
            unavailable=decision.unavailable,
            benched=tuple(
                sorted(it for it in records.barred if records.states[it] is State.BENCHED)
            ),
            reduced_protection=self.misses_accuracy if report.accuracy else is_short,
            escalated=decision.escalated,
            cut=decision.cut or given.cut,
            evaluations=decision.evaluations,
            decision_seconds=time.perf_counter() - started,
            sequence=self.activation.sequence + 1 if self.activation else 1,
            state=predicted.state,
            covariance=predicted.covariance,
            cycles_left=decision.cycles_left,
        )
        records.switch(self.activation)
        return self.activation

    def certify(self, *, paper_bounds: bool = False) -> Certificate:
        """The certificate of the newest activation."""
        activation, proof = self.activation, None
        assert activation is not None
        stamp = activation.time, activation.cycle
        if self._report.problem:
            return Certificate(*stamp, nan, nan, nan, nan, False, reason=self.shortfall)
        if self._report.forecast:
            certificate = self._certifier.certify(activation, self._field)
        else:
            proof = self._scheduler.certify()
            certificate = Certificate(*stamp, *(getattr(proof, it) for it in (*CERTIFIED, "exact")))
        is_swept = (
            self._field.rules.exposure and activation.active and not certificate.guaranteed_gain
        )
        certificate = replace(
            certificate,
            ratio=certificate.ratio if certificate.best_possible_gain > 0 else nan,
            reason=self.shortfall or "the threat can take every active sensor" * bool(is_swept),
        )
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

    def _choose(self, field: Field, sub_filters: SubFilters | None) -> Decision:
        """The warm sensors and the tries come first, and the policy has the other slots."""
        report, alpha, index, sensors = (
            self._report,
            self._given.alpha,
            self._index,
            self.records.sensors,
        )
        if not report.forecast or self._given.policy in BLIND_POLICIES:
            return self._run_policy(field.among(self._turn(field)))
        index.follow(report, field)
        if report.cycle == 0:  # Nothing has been heard, so the configuration is all there is.
            decision = self._run_policy(field.among(field.names))
            index.switch(decision.active, is_crowded=False)
            return decision
        held = self._warm_set.held(report, field, alpha, self._given.beta, self._worst_std)
        index.force(held, alpha)
        running = field.filled(held, [it for it in index.forced if not sensors[it].warmup], alpha)
        usable = {n: it for n, it in field.prospects.items() if n in held or not sensors[n].warmup}
        due = {name: self._in_the_long_run(name, it) for name, it in usable.items() if it.chance}
        candidates = field.among(due)
        rows = expected_rows(
            candidates.rows, [*due.values()], self._system.motion, field.predicted.covariance
        )
        decision = self._run_policy(replace(candidates, rows=rows), running)
        active = list(dict.fromkeys([*decision.active, *running]))

        if sub_filters and due:
            forecast, limit = (
                LevelForecast(sub_filters, list(due), rows),
                self._system.integrity.alert_limit,
            )
            # Tries give way to the limit, unless it is out of reach without a new find.
            for fixed in dict.fromkeys((tuple(held), tuple(running))):
                amended, is_kept = forecast.kept_within(limit, active, fixed, field, alpha)
                if is_kept:
                    break
            active, self.misses_alert_limit = amended, not is_kept
        is_enough = bool(report.accuracy) and decision.meets_accuracy
        if not is_enough and len(active) < min(alpha, len(usable)):
            # A slot that no try wants catches a sample that comes out of turn.
            others = sorted(usable, key=lambda it: (it not in report.active, -field.worth[it]))
            active = field.filled(
                active, filter(usable.__contains__, [*index.queue(), *others]), alpha
            )
        index.switch(active, is_crowded=is_enough or bool(held) or not due.keys() <= {*active})
        return replace(decision, active=tuple(active))

    def _in_the_long_run(self, name: str, prospect: Prospect) -> Prospect:
        """Equation 24. One cycle ahead, the slow errors that are best known look best.

        But they average away only among sensors, so a sample soon after the last counts for less.
        """
        if name not in self._field.coupling or self.records.sensors[name].has_offset:
            return prospect
        gap = self._report.time + self._system.period - self.records.all[name].delivered_at
        return prospect._replace(
            samples=prospect.samples * min(max(gap, 1) / COASTING, 1.0) ** (3 / 4)
        )

    def _turn(self, field: Field) -> Sequence[str]:
        """A baseline's candidates. Its turn lasts until sensors that warm up have been of use."""
        last = [name for name in field.names if name in self.records.active]
        on_for = (self._report.time - self.records.all[it].switched_at for it in last)
        needed = (nanoseconds(DWELL * self.records.sensors[it].warmup) for it in last)
        return (
            last if self._report.forecast and any(map(int.__lt__, on_for, needed)) else field.names
        )

    def _run_policy(self, among: Candidates, running: Collection[str] = ()) -> Decision:
        report, given, scheduler = self._report, self._given, self._scheduler

        names = scheduler.names_of(among) if report.accuracy else []

        def is_certified(chosen: Sequence[int]) -> bool:
            active = [*running, *(names[element] for element in chosen)]
            return not report.problem and self._worst_std(active) <= report.accuracy

        suffices: Sufficiency | None = is_certified if report.accuracy else None
        if suffices and not (report.forecast or report.problem):
            suffices = scheduler.ideal_sufficiency(self._field, given.beta, report.accuracy)
        effort = given.evaluations if given.cut else None
        return scheduler.choose(
            among, given.alpha, given.beta, effort, self._deadline, suffices, running
        )

    def _worst_std(self, active: Sequence[str]) -> float:
        return self._certifier.worst_std(active, self._given.beta, self._field)

    def _judge(self, decision: Decision) -> None:
        report, records, waited = self._report, self.records, self._report.time - self._start
        # A sensor that has never been heard gets the benefit of the doubt for its timeout.
        self.alive = sum(
            waited <= nanoseconds(records.sensors[name].timeout)
            if records.states[name] is State.UNKNOWN
            else records.states[name] is not State.SILENT and name not in report.suspects
            for name in self.prospects
        )
        self.misses_accuracy = not decision.meets_accuracy
        needs_no_gain = report.accuracy and decision.meets_accuracy
        no_gain = (
            "" if needs_no_gain else why_no_gain(self._given.beta, decision.active, self.prospects)
        )
        self.shortfall = report.problem or no_gain
        if self.misses_accuracy:
            missed = f"no set within the limits meets {report.accuracy:g} m; running the best"
            self.tally.add("accuracy", "missed", missed, usual=9)
        if self.misses_alert_limit:
            missed = "no set is sure to keep the protection level within it; running the closest"
            self.tally.add("alert_limit", "missed", missed, usual=9)

    def _affordable_policy(self) -> str:
        """Sensors that join can make an exact search too large, and scheduling must go on."""
        given, models = self._given, [spec.model for spec in self.records.sensors.values()]
        try:
            self._system.check_policy(given.policy, given.alpha, given.beta, models)
        except InputError as error:
            self.tally.add("policy", "replaced", f"running 'refined': {error}")
            return "refined"
        return given.policy

    def _prediction(self, report: FilterReport) -> Belief:
        """Checked before anything changes, so that a bad report leaves no trace."""
        motion = self._system.motion.per_cycle
        state = as_vector("state", report.state, motion.size)
        square = as_square(report.covariance)
        covariance = as_covariance("covariance", square, motion.size, singular_ok=True)
        if report.cycle == 0:
            return Belief(state, covariance)
        surplus = max(report.agility - 1, 0.0) * motion.process_noise
        return Belief(motion.transition @ state, motion.spread(covariance) + surplus)

    def _conditions(self) -> Activation:
        down, failed = self.records.take_reports()
        settings = Activation(0, 0, (), alpha=self.alpha, beta=self.beta, policy=self.policy)
        return replace(settings, reported_down=down, reported_failed=failed)

    def _follow_roster(self, report: FilterReport) -> None:
        if (roster := [content(description) for description in report.roster]) != self._roster:
            self.records.follow_roster(roster_after(self._system, report.roster).sensors)
            self._scheduler.follow_roster(self.records.sensors)
            self._roster = roster
