"""The scheduler's half of the control cycle: from the filter's report to the next activation."""

import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import hypot, inf, nan
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Indices, Mask
from rsm_scheduler.cycle.messages import (
    Activation,
    Certificate,
    FilterReport,
    Names,
    SensorDescription,
    SubFilters,
    nanoseconds,
)
from rsm_scheduler.cycle.planning.alert_limit import LevelForecast
from rsm_scheduler.cycle.planning.certifier import Certifier, Proof, sure_among, why_no_gain
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.planning.field_scheduler import FieldScheduler
from rsm_scheduler.cycle.planning.index import Index
from rsm_scheduler.cycle.planning.outlook import Outlook, check_forecast, ideal_forecast
from rsm_scheduler.cycle.planning.records import SensorRecords
from rsm_scheduler.cycle.planning.warm_set import DWELL, WarmSet
from rsm_scheduler.cycle.planning.weighing import expected_rows
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.cycle.roster import content, roster_after
from rsm_scheduler.cycle.system import System
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import LARGEST, as_covariance, as_square, as_vector
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Decision, Outcome
from rsm_scheduler.scheduling.scheduler import Sufficiency
from rsm_scheduler.selection.policies import BLIND_POLICIES


class _Conditions(NamedTuple):
    """What a decision depends on. Its activation records them, so a replay can decide the same."""

    alpha: int
    beta: int
    policy: str
    reported_down: Names
    reported_failed: Names
    sequence: int = 0
    cut: bool = False
    evaluations: int = 0


class Planner:
    def __init__(self, system: System, tally: Tally | None = None) -> None:
        self.alpha, self.beta, self.policy = system.alpha, system.beta, system.policy
        self.tally = tally or Tally()
        self.records = SensorRecords(system, self.tally)
        self._system, self._period = system, system.period
        self._reset(0)

    @property
    def prospects(self) -> dict[str, Prospect]:
        """Of the sensors that could have been active."""
        return self._field.prospects if self.activation else {}

    def _reset(self, start: int) -> None:
        system = self._system
        self.activation: Activation | None = None
        self.alive = 0  # how many candidates are not known to be silent
        self.shortfall = ""  # why the newest activation guarantees nothing
        self.misses_accuracy = self.misses_alert_limit = False
        self.records.restart(start)
        self._scheduler, self._certifier = system.make_scheduler(FieldScheduler), Certifier(system)
        self._index = Index(system, self.records)
        self._warm_set = WarmSet(system.motion, self._scheduler, self.records, self._index)
        self._roster: tuple[SensorDescription, ...] | None = None
        self._affordable: tuple[str, int, int] | None = None  # a policy and counts, once checked
        self._outcome: Outcome | None = None

    def decide(
        self,
        report: FilterReport,
        deadline: float | None = None,
        sub_filters: SubFilters | None = None,
    ) -> Activation:
        started, records = time.perf_counter(), self.records
        predicted = self._prediction(report)
        if report.forecast:
            check_forecast(report.forecast[0])
        self._given = given = report.replaying[0] if report.replaying else self._conditions()
        self._report, self._deadline = report, None if report.replaying else deadline
        if report.cycle == 0 or given.sequence == 1 or self.activation is None:
            self._reset(report.time)
        elif self._scheduler.running:
            failed = records.sensors.keys() & {*given.reported_failed, *report.failed}
            self._outcome = self._scheduler.observe(failed)
        self._follow_roster(report)
        outlook = Outlook(records.lineup, report.forecast[0] if report.forecast else self._ideal)
        records.follow(report, outlook, given.reported_down, given.reported_failed)
        self._certifier.follow(report)
        self._scheduler.policy = self._affordable_policy()
        field = self._scheduler.survey(report, records.lineup, outlook, records.barred, predicted)
        self._field, self.misses_alert_limit = field, False

        decision, active = self._choose(field, sub_filters)
        self._judge(decision, active)
        is_short = self.alive < min(given.alpha, self._scheduler.most_active())
        self.activation = Activation(
            report.time,
            report.cycle + 1,
            tuple(active),
            bait=tuple(filter(active.__contains__, decision.bait)),
            unavailable=decision.unavailable,
            benched=records.benched,
            reduced_protection=self.misses_accuracy if report.accuracy else is_short,
            alpha=given.alpha,
            beta=given.beta,
            policy=given.policy,
            escalated=decision.escalated,
            cut=decision.cut or given.cut,
            evaluations=decision.evaluations,
            decision_seconds=time.perf_counter() - started,
            sequence=self.activation.sequence + 1 if self.activation else 1,
            reported_down=given.reported_down,
            reported_failed=given.reported_failed,
            state=predicted.state,
            covariance=predicted.covariance,
            cycles_left=decision.cycles_left,
        )
        records.switch(self.activation)
        return self.activation

    def certify(self, *, paper_bounds: bool = False) -> Certificate:
        """The certificate of the newest activation."""
        activation, field, proof = self.activation, self._field, None
        assert activation is not None
        stamp, active = (activation.time, activation.cycle), activation.active
        if self._report.problem:
            return Certificate(*stamp, nan, nan, nan, nan, False, reason=self.shortfall)
        if self._report.forecast:
            gain, best, ratio, spread, exact = self._certifier.certify(activation, field)
        else:
            proof = self._scheduler.certify()
            gain, best, ratio, spread, exact = (getattr(proof, it) for it in Proof._fields)
        is_swept = field.rules.exposure and active and not gain
        reason = self.shortfall or "the threat can take every active sensor" * bool(is_swept)
        ratio = ratio if best > 0 else nan
        certificate = Certificate(*stamp, gain, best, ratio, spread, exact, reason=reason)
        # The paper's bounds count on every active sensor.
        if not paper_bounds or len(sure_among(active, field)) < len(active):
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

    def _choose(
        self, field: Field, sub_filters: SubFilters | None
    ) -> tuple[Decision, Sequence[str]]:
        """The policy's decision, and who is active. The warm sensors and the tries come first."""
        report, alpha, index = self._report, self._given.alpha, self._index
        records, lineup = self.records, field.lineup
        if not report.forecast or self._given.policy in BLIND_POLICIES:
            decision = self._run_policy(field.among(self._turn(field)))
            return decision, decision.active
        index.follow(report, field)
        if report.cycle == 0:  # Nothing has been heard, so the configuration is all there is.
            decision = self._run_policy(field.among(field.where()))
            index.switch(decision.active, is_crowded=False)
            return decision, decision.active
        held = self._warm_set.held(report, field, alpha, self._given.beta, self._worst_std)
        index.force(held, alpha)
        tried = [it for it in index.forced if not records.sensors[it].warmup]
        running = field.filled(held, tried, alpha) if tried else held
        is_warm = lineup.is_quick | lineup.mask(tuple(held)) if held else lineup.is_quick
        due = field.where(field.outlook.chance * is_warm)
        # An offset does not average away, however long its sensor rests.
        end = float(report.time + self._period - records.start)
        rests = np.where(lineup.has_offset, inf, end - records.delivered_at)
        rows = expected_rows(
            field.rows, due, field.outlook, rests, self._system.motion, field.predicted.covariance
        )
        decision = self._run_policy(field.among(due, rows), running)
        active, names = list(dict.fromkeys([*decision.active, *running])), lineup.names_of(due)

        if sub_filters and names:
            forecast = LevelForecast(sub_filters, names, rows)
            limit = self._system.integrity.alert_limit
            # Tries give way to the limit, unless it is out of reach without a new find.
            for fixed in dict.fromkeys((tuple(held), tuple(running))):
                amended, is_kept = forecast.kept_within(limit, active, fixed, field, alpha)
                if is_kept:
                    break
            active, self.misses_alert_limit = amended, not is_kept
        is_enough = bool(report.accuracy) and decision.meets_accuracy
        if not is_enough and len(active) < alpha:
            active = self._topped_up(active, field, is_warm)
        index.switch(active, is_crowded=is_enough or bool(held) or not {*active}.issuperset(names))
        return decision, active

    def _topped_up(self, active: list[str], field: Field, is_warm: Mask) -> list[str]:
        """A slot that no try wants catches a sample that comes out of turn."""
        lineup, usable = field.lineup, field.where(is_warm)
        if len(active) >= len(usable):
            return active
        was_off = ~lineup.mask(self._report.active)[usable]
        others = lineup.names_of(usable[np.lexsort((-field.worth[usable], was_off))])
        tries = filter({*others}.__contains__, self._index.queue())
        return field.filled(active, [*tries, *others], self._given.alpha)

    def _turn(self, field: Field) -> Indices:
        """A baseline's candidates. Its turn lasts until sensors that warm up have been of use."""
        records, report = self.records, self._report
        if report.forecast and not field.lineup.are_all_quick:
            last = field.where(field.lineup.mask(records.active))
            for name in field.lineup.names_of(last):
                on_for = report.time - records.all[name].switched_at
                if on_for < nanoseconds(DWELL * records.sensors[name].warmup):
                    return last
        return field.where()

    def _run_policy(self, among: Candidates, running: Collection[str] = ()) -> Decision:
        report, given, scheduler = self._report, self._given, self._scheduler

        def is_certified(chosen: Sequence[int]) -> bool:
            names = self.records.lineup.names
            active = [*running, *(names[among.numbers[element]] for element in chosen)]
            return not report.problem and self._worst_std(active) <= report.accuracy

        suffices: Sufficiency | None = is_certified if report.accuracy else None
        if suffices and not (report.forecast or report.problem):
            suffices = scheduler.ideal_sufficiency(among, given.beta, report.accuracy)
        effort = given.evaluations if given.cut else None
        return scheduler.choose(
            among, given.alpha, given.beta, effort, self._deadline, suffices, running
        )

    def _worst_std(self, active: Sequence[str]) -> float:
        return self._certifier.worst_std(active, self._given.beta, self._field)

    def _judge(self, decision: Decision, active: Collection[str]) -> None:
        report = self._report
        self.alive = self.records.count_alive(self._field.is_candidate, report.time)
        self.misses_accuracy = not decision.meets_accuracy
        needs_no_gain = report.accuracy and decision.meets_accuracy
        no_gain = "" if needs_no_gain else why_no_gain(self._given.beta, active, self._field)
        self.shortfall = report.problem or no_gain
        if self.misses_accuracy:
            missed = f"no set within the limits meets {report.accuracy:g} m; running the best"
            self.tally.add("accuracy", "missed", missed, usual=9)
        if self.misses_alert_limit:
            missed = "no set is sure to keep the protection level within it; running the closest"
            self.tally.add("alert_limit", "missed", missed, usual=9)

    def _affordable_policy(self) -> str:
        """Sensors that join can make an exact search too large, and scheduling must go on."""
        given = self._given
        if (wanted := (given.policy, given.alpha, given.beta)) == self._affordable:
            return given.policy
        try:
            self._system.check_policy(*wanted, [it.model for it in self.records.sensors.values()])
        except InputError as error:
            self.tally.add("policy", "replaced", f"running 'refined': {error}")
            return "refined"
        self._affordable = wanted
        return given.policy

    def _prediction(self, report: FilterReport) -> Belief:
        """Checked before anything changes, so that a bad report leaves no trace."""
        motion = self._system.motion.per_cycle
        state, square = report.state, as_square(report.covariance)
        if len(state) != motion.size or not hypot(*state.tolist()) <= LARGEST:
            state = as_vector("state", state, motion.size)  # It names the fault.
        covariance = as_covariance("covariance", square, motion.size, singular_ok=True)
        if report.cycle == 0:
            return Belief(state, covariance)
        spread = motion.spread(covariance)
        if not report.agility <= LARGEST:
            raise InputError(f"agility must be finite, and at most {LARGEST:g}")
        if report.agility > 1:
            spread += (report.agility - 1) * motion.process_noise
        return Belief(motion.transition.dot(state), spread)

    def _conditions(self) -> _Conditions:
        return _Conditions(self.alpha, self.beta, self.policy, *self.records.take_reports())

    def _follow_roster(self, report: FilterReport) -> None:
        known, records = self._roster, self.records
        if known is None or (
            known != report.roster and [*map(content, known)] != [*map(content, report.roster)]
        ):
            records.follow_roster(roster_after(self._system, report.roster).sensors)
            self._scheduler.set_sensors(spec.model for spec in records.sensors.values())
            self._ideal, self._affordable = ideal_forecast(records.lineup.names), None
        self._roster = report.roster
