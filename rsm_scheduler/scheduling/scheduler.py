"""The Scheduler: select, certify, observe, once per control cycle."""

import logging
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError, amount, look_up, names_in, whole_number
from rsm_scheduler.estimation.checks import as_covariance, as_vector
from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.objectives import OBJECTIVES, CovarianceObjective
from rsm_scheduler.objectives.bank import SensorBank
from rsm_scheduler.objectives.position_spread import PositionSpread, worst_position_variance
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.limits import Limits, check_limits
from rsm_scheduler.scheduling.results import Decision, Outcome, SelectionCertificate, WindowView
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.scheduling.threat import Threat, check_threat
from rsm_scheduler.scheduling.window import Step, Window
from rsm_scheduler.selection.budget import DEFAULT_EFFORT, Budget, Effort, Selection
from rsm_scheduler.selection.ceiling import best_possible, certified_ratio
from rsm_scheduler.selection.exposure import NOBODY
from rsm_scheduler.selection.guarantee import guarantee
from rsm_scheduler.selection.policies import POLICIES, check_policy, optimal
from rsm_scheduler.selection.thrift import cheapest

logger = logging.getLogger("rsm_scheduler")

MAX_HORIZON = 100_000

Sufficiency = Callable[[Sequence[int]], bool]  # whether these elements meet the accuracy


class _Running(NamedTuple):
    """The cycle between `select` and `observe`."""

    view: WindowView
    chosen: tuple[int, ...]
    active: tuple[str, ...]
    last_chosen: int  # among all the sensors
    bait: tuple[str, ...]


class Scheduler:
    """Picks the `alpha` sensors that keep the estimate best when the worst `beta` drop out.

    `covariance` and `state` describe the first cycle's state before it is measured; the state
    matters only to range and bearing sensors. After `horizon` cycles a new window starts from
    the covariance reached. `effort` limits the evaluations of `refined` and of escalation: below
    the certified ratio `escalate_below`, an exact search is run if it fits.

    A `threat` takes out more than beta, and `limits` allow fewer than alpha. With an `accuracy` in
    metres, it picks the cheapest set whose worst position std is within that.
    """

    def __init__(
        self,
        motion: LinearMotion,
        covariance: ArrayLike,
        sensors: Iterable[Sensor],
        alpha: int,
        beta: int,
        objective: str = "logdet",
        policy: str = "ram",
        horizon: int = 1,
        *,
        state: ArrayLike | None = None,
        effort: int = DEFAULT_EFFORT,
        escalate_below: float = 0.0,
        seed: int = 0,
        threat: Threat | None = None,
        limits: Limits | None = None,
        accuracy: float | None = None,
    ) -> None:
        self._motion = motion
        self._covariance = as_covariance("covariance", covariance, motion.size)
        self._state = np.zeros(motion.size)
        if state is not None:
            self._state = as_vector("state", state, motion.size)
        self._bank = SensorBank(sensors, motion.size)
        if not self._bank.names:
            raise InputError("there are no sensors")
        if not isinstance(threat, Threat | None) or not isinstance(limits, Limits | None):
            raise InputError("threat must be a Threat, and limits a Limits")
        if threat:
            check_threat(threat, self._bank.sensors)
        if limits:
            check_limits(limits, self._bank.names)
        self._threat, self._limits = threat, limits
        self._rules = Rules.of(threat, limits, self._bank.sensors)
        self.accuracy = check_accuracy(accuracy)
        self._check_policy(policy, alpha, beta)
        if not 0 <= escalate_below <= 1:
            raise InputError(f"escalate_below must be from 0 to 1, not {escalate_below}")
        self.alpha, self.beta, self.policy = alpha, beta, policy
        self._objective = look_up("objective", objective, OBJECTIVES)
        self._window = Window(whole_number("horizon", horizon, 1, MAX_HORIZON), self._covariance)
        self._effort = whole_number("effort", effort)
        self._escalate_below = escalate_below
        self._seed = whole_number("seed", seed)
        self._cycle = 0
        self._last_chosen = -1
        self._met_accuracy = True
        self._at_peace = False
        self._running: _Running | None = None

    @property
    def running(self) -> bool:
        """Whether a selection waits to be observed."""
        return self._running is not None

    def select(
        self,
        *,
        unavailable: Iterable[str] = (),
        alpha: int | None = None,
        beta: int | None = None,
        state: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        effort: int | None = None,
        deadline: float | None = None,
        accuracy: float | None = None,
    ) -> Decision:
        """Choose this cycle's sensors. Calling it again replaces the choice.

        `alpha`, `beta`, `effort` and `accuracy` hold for this cycle only. `state` and `covariance`
        replace the scheduler's own prediction with a filter's. After `deadline` seconds a search
        stops with the best set so far.
        """
        alpha = self.alpha if alpha is None else alpha
        beta = self.beta if beta is None else beta
        accuracy = check_accuracy(self.accuracy if accuracy is None else accuracy)
        self._check_policy(self.policy, alpha, beta)
        allowance = self._allowance(effort, deadline)
        candidates = self._candidates(unavailable, state, covariance)
        rules = self._rules.take(candidates.numbers)
        suffices = self._sufficiency(candidates, rules, beta, accuracy) if accuracy else None
        decision = self._choose(candidates, rules, alpha, beta, allowance, suffices)
        if self._met_accuracy and not decision.meets_accuracy:
            logger.warning("no set within the limits meets the accuracy of %g m", accuracy)
        self._met_accuracy = decision.meets_accuracy
        return decision

    def certify(self) -> SelectionCertificate:
        """What the current selection is proven to achieve, whatever the threat removes."""
        running = self._require_running("certify")
        objective, budget = running.view.step.objective, running.view.step.budget
        worst = guarantee(objective, running.chosen, budget.beta, budget.exposure)
        best = max(best_possible(objective, budget), worst.gain)
        variance = worst_position_variance(
            objective, running.chosen, budget.beta, self._position_rows, budget.exposure
        )
        name_of = dict(zip(running.chosen, running.active, strict=True))
        return SelectionCertificate(
            running.view,
            guaranteed_gain=worst.gain,
            best_possible_gain=best,
            ratio=certified_ratio(worst.gain, best),
            worst_removal=tuple(name_of[element] for element in worst.removed),
            worst_position_std=sqrt(variance),
            exact=worst.exact,
            _chosen=running.chosen,
        )

    def observe(self, failed: Iterable[str] = ()) -> Outcome:
        """Report which sensors failed, and start the next cycle. Inactive ones are ignored."""
        running = self._require_running("observe")
        lost = set(names_in("failed", failed))
        if inactive := lost.difference(running.active):
            self._bank.numbers(inactive)  # Refuses names that are no sensor's.
        survivors = {
            name: element
            for name, element in zip(running.active, running.chosen, strict=True)
            if name not in lost
        }
        window, step = self._window, running.view.step
        posterior, gain = step.objective.fuse(list(survivors.values()))
        window.value += gain
        window.fused.append((posterior, gain))
        window.steps.append(step)

        self._running = None
        self._cycle += 1
        self._last_chosen = running.last_chosen
        self._at_peace = not lost.issuperset(running.bait)
        self._state = self._motion.transition.dot(self._state)
        self._covariance = self._motion.spread(posterior)
        if len(window.steps) == window.horizon:
            self._window = Window(window.horizon, self._covariance)
        else:
            window.unmeasured = self._motion.spread(window.unmeasured)
        return Outcome(running.view, tuple(survivors), gain, window.value, posterior)

    def set_sensors(self, sensors: Iterable[Sensor]) -> None:
        """Replace the sensors, from the next `select` on."""
        self._bank = SensorBank(sensors, self._motion.size)
        self._rules = Rules.of(self._threat, self._limits, self._bank.sensors)

    def set_noise(self, name: str, covariance: ArrayLike) -> None:
        """Change one sensor's noise, from the next `select` on."""
        sensor = self._bank.sensors[self._bank.numbers([name])[0]]
        label = f"covariance of sensor {name!r}"
        self._bank.set_noise(name, as_covariance(label, covariance, sensor.rows))

    @property
    def _position_rows(self) -> Array:
        return np.eye(self._motion.position_size, self._motion.size)

    def _check_policy(self, policy: str, alpha: int, beta: int) -> None:
        rules = self._rules
        check_policy(policy, len(self._bank.names), alpha, beta, rules.exposure, rules.capacity)

    def _sufficiency(
        self, candidates: Candidates, rules: Rules, beta: int, accuracy: float
    ) -> Sufficiency:
        spread = PositionSpread(candidates.rows, self._covariance, self._motion, 0)
        variance = partial(worst_position_variance, spread, exposure=rules.exposure)
        return lambda chosen: sqrt(variance(chosen, beta, self._position_rows)) <= accuracy

    def _adopt(self, state: ArrayLike | None, covariance: ArrayLike | None) -> None:
        size = self._motion.size
        new_state = self._state if state is None else as_vector("state", state, size)
        if covariance is not None:
            self._covariance = as_covariance("covariance", covariance, size, singular_ok=True)
            if not self._window.steps:
                self._window = Window(self._window.horizon, self._covariance)
        self._state = new_state

    def _allowance(self, effort: int | None, deadline: float | None) -> Effort:
        limit = self._effort if effort is None else whole_number("effort", effort)
        return Effort(limit, None if deadline is None else time.monotonic() + deadline)

    def _candidates(
        self,
        unavailable: Iterable[str],
        state: ArrayLike | None,
        covariance: ArrayLike | None,
        heed_reach: bool = True,
    ) -> Candidates:
        names = list(names_in("unavailable", unavailable))
        excluded = self._bank.numbers(names) if names else NOBODY
        self._adopt(state, covariance)
        rows, beyond_reach = self._bank.linearise(self._state)
        beyond_reach = beyond_reach if heed_reach else None
        if beyond_reach is None and not len(excluded):
            return Candidates(rows, range(rows.size))
        usable = np.ones(rows.size, dtype=bool)
        usable[excluded] = False
        if beyond_reach is not None:
            # If none of those with a limited reach seems to be in it, the estimate may be wrong.
            lost = not (usable & np.isfinite(beyond_reach) & (beyond_reach <= 0)).any()
            usable &= beyond_reach <= (3 * self._position_std(self._covariance) if lost else 0)
        numbers = np.flatnonzero(usable)
        return Candidates(rows.take(numbers), numbers.tolist(), np.flatnonzero(~usable).tolist())

    def _choose(
        self,
        candidates: Candidates,
        rules: Rules,
        alpha: int,
        beta: int,
        effort: Effort,
        suffices: Sufficiency | None,
    ) -> Decision:
        window, rows, numbers = self._window, candidates.rows, candidates.numbers
        cycles_left = window.horizon - 1 - len(window.steps)
        objective = self._objective(
            rows, self._covariance, self._motion, cycles_left, window.unmeasured
        )
        budget = Budget(
            min(alpha, rows.size),
            min(beta, rows.size),
            effort,
            seed=(self._seed, self._cycle),
            next_in_turn=bisect_right(numbers, self._last_chosen),
            exposure=rules.exposure,
            capacity=rules.capacity or None,
            at_peace=self._at_peace,
            distances=self._bank.distances(self._state, numbers)
            if self.policy == "nearest"
            else None,
        )
        escalated, is_met = False, True
        if suffices:
            spread = PositionSpread(rows, self._covariance, self._motion, 0)
            selection, is_met = cheapest(
                partial(self._affordable, spread), budget, rules.costs, suffices
            )
        else:
            selection = POLICIES[self.policy](objective, budget)
            if escalated := self._should_escalate(objective, budget, selection):
                selection = optimal.select(objective, budget)

        by_ram = self.policy == "ram" and not escalated
        step = Step(objective, budget, by_ram, is_the_papers=budget.is_plain and not suffices)
        view = WindowView(window, step, len(window.steps) + 1, window.value)
        names, chosen = self._bank.names, selection.chosen
        active = tuple([names[numbers[element]] for element in chosen])
        last_chosen = numbers[chosen[-1]] if chosen else self._last_chosen
        bait = tuple([names[numbers[element]] for element in selection.bait])
        self._running = _Running(view, chosen, active, last_chosen, bait)
        return Decision(
            active=active,
            bait=bait,
            unavailable=tuple([names[number] for number in candidates.left_out]),
            reduced_protection=not is_met
            if suffices
            else rows.size < min(alpha, self._most_active),
            escalated=escalated,
            cut=effort.cut,
            evaluations=effort.spent,
            cycles_left=cycles_left,
            cost=float(sum(map(rules.costs.item, chosen))),
            meets_accuracy=is_met,
        )

    @property
    def _most_active(self) -> float:
        return self._rules.capacity.most() if self._rules.capacity else inf

    def _affordable(self, objective: CovarianceObjective, budget: Budget) -> Selection:
        """A smaller count, or a total, can make an exact search too large."""
        is_too_large = (
            self.policy == "optimal"
            and optimal.search_cost(objective.size, budget) > optimal.MAX_COST
        )
        return POLICIES["refined" if is_too_large else self.policy](objective, budget)

    def _should_escalate(
        self, objective: CovarianceObjective, budget: Budget, selection: Selection
    ) -> bool:
        if not self._escalate_below or self.policy == "optimal":
            return False
        cost = optimal.search_cost(objective.size, budget)
        if cost > optimal.MAX_COST:
            return False
        guaranteed = guarantee(objective, selection.chosen, budget.beta, budget.exposure).gain
        ratio = certified_ratio(guaranteed, best_possible(objective, budget))
        return ratio < self._escalate_below - 1e-9 and budget.effort.allows(cost)

    def _position_std(self, covariance: Array) -> float:
        return sqrt(covariance.diagonal()[: self._motion.position_size].sum())

    def _require_running(self, method: str) -> _Running:
        if self._running is None:
            raise InputError(f"call select() before {method}()")
        return self._running


def check_accuracy(accuracy: float | None) -> float | None:
    if accuracy is not None and not amount("accuracy", accuracy):
        raise InputError("accuracy must be above 0")
    return accuracy
