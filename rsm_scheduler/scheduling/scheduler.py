"""The Scheduler: select, certify, observe, once per control cycle."""

import logging
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import inf, sqrt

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
from rsm_scheduler.scheduling.choice import select_affordably, select_or_escalate
from rsm_scheduler.scheduling.limits import Limits, check_limits
from rsm_scheduler.scheduling.results import Decision, Outcome, SelectionCertificate, WindowView
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.scheduling.running import Running
from rsm_scheduler.scheduling.state_order import StateOrder
from rsm_scheduler.scheduling.threat import Threat, check_threat
from rsm_scheduler.scheduling.window import Step, Window
from rsm_scheduler.selection.budget import DEFAULT_EFFORT, Budget, Effort, Selection
from rsm_scheduler.selection.exposure import NOBODY
from rsm_scheduler.selection.ordering import in_order
from rsm_scheduler.selection.policies import check_policy
from rsm_scheduler.selection.thrift import cheapest

logger = logging.getLogger("rsm_scheduler")

MAX_HORIZON = 100_000

Sufficiency = Callable[[Sequence[int]], bool]  # whether these elements meet the accuracy


class Scheduler:
    """Picks the `alpha` sensors that keep the estimate best when the worst `beta` drop out.

    Each cycle, call `select`, perhaps `certify`, and then `observe`. It can be copied and pickled
    at any point.

    Args:
        motion: How the state moves in one cycle.
        covariance: Of the first cycle's state, before it is measured: a number, a diagonal or a
            matrix.
        sensors: Those to choose from, each with a name of its own.
        alpha: The most sensors that are active in a cycle.
        beta: How many of the active sensors may fail.
        objective: The error to minimise: the covariance's ``logdet`` or its ``trace``.
        policy: ``ram``, ``refined``, ``optimal``, ``greedy``, or one of the baselines ``random``,
            ``round_robin`` and ``nearest``.
        horizon: The cycles in a window. Each window starts from the covariance reached.
        state: The first cycle's, zero by default. It matters only to sensors with a position.
        position_states: The states of x, y and z, such as ``[0, 2]`` for x, vx, y, vy. By default,
            the motion's first `position_size`. Vectors and matrices keep the caller's order.
        effort: The most evaluations of the objective for ``refined``, and for escalation.
        escalate_below: Below this certified ratio, an exact search is run if the effort allows.
        seed: For the policies' random draws.
        threat: What may take out more sensors, on top of beta.
        limits: Costs and caps, which may allow fewer than alpha.
        accuracy: In metres. The cheapest set whose worst position std is within it is picked.

    Raises:
        InputError: Here and in every method, for a value that is wrong. It names the cause.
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
        position_states: Sequence[int] | None = None,
        effort: int = DEFAULT_EFFORT,
        escalate_below: float = 0.0,
        seed: int = 0,
        threat: Threat | None = None,
        limits: Limits | None = None,
        accuracy: float | None = None,
    ) -> None:
        self._order = order = StateOrder(motion, position_states)
        self._motion = order.motion
        self._covariance = order.inward(as_covariance("covariance", covariance, motion.size))
        self._state = np.zeros(motion.size)
        self._adopt(state, None)
        self._bank = self._bank_of(sensors)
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
        self._running: Running | None = None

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

        Args:
            unavailable: The names of sensors that must not be chosen.
            alpha: For this cycle only.
            beta: For this cycle only.
            state: A filter's prediction, which replaces the scheduler's own.
            covariance: That prediction's covariance, likewise.
            effort: For this cycle only.
            deadline: The seconds after which a search stops with the best set so far.
            accuracy: For this cycle only.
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
        return self._require_running("certify").certificate(self._position_rows)

    def observe(self, failed: Iterable[str] = ()) -> Outcome:
        """Name the sensors that `failed`, and start the next cycle. Inactive ones are ignored."""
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
        covariance = self._order.outward(posterior)
        return Outcome(running.view, tuple(survivors), gain, window.value, covariance)

    def set_sensors(self, sensors: Iterable[Sensor]) -> None:
        """Replace the sensors, from the next `select` on."""
        self._bank = self._bank_of(sensors)
        self._rules = Rules.of(self._threat, self._limits, self._bank.sensors)

    def set_noise(self, name: str, covariance: ArrayLike) -> None:
        """Give the sensor `name` this noise `covariance`, from the next `select` on."""
        sensor = self._bank.sensors[self._bank.numbers([name])[0]]
        label = f"covariance of sensor {name!r}"
        self._bank.set_noise(name, as_covariance(label, covariance, sensor.rows))

    def _bank_of(self, sensors: Iterable[Sensor]) -> SensorBank:
        bank = SensorBank(in_order(sensors), self._motion.size, self._order.states)
        self._order.check_places(bank.sensors)
        return bank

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
        size, inward = self._motion.size, self._order.inward
        new_state = self._state if state is None else inward(as_vector("state", state, size))
        if covariance is None:
            self._state = new_state
        else:
            checked = as_covariance("covariance", covariance, size, singular_ok=True)
            self._start_from(new_state, inward(checked))

    def _start_from(self, state: Array, covariance: Array) -> None:
        self._state, self._covariance = state, covariance
        if not self._window.steps:
            self._window = Window(self._window.horizon, covariance)

    def _allowance(self, effort: int | None, deadline: float | None) -> Effort:
        limit = self._effort if effort is None else whole_number("effort", effort)
        return Effort(limit, None if deadline is None else time.monotonic() + deadline)

    def _candidates(
        self, unavailable: Iterable[str], state: ArrayLike | None, covariance: ArrayLike | None
    ) -> Candidates:
        names = list(names_in("unavailable", unavailable))
        excluded = self._bank.numbers(names) if names else NOBODY
        self._adopt(state, covariance)
        rows, beyond_reach = self._bank.linearise(self._state, self._covariance)
        if beyond_reach is None and not len(excluded):
            return Candidates(rows, range(rows.size))
        position_std = sqrt(self._covariance.diagonal()[: self._motion.position_size].sum())
        return Candidates.among(rows, excluded, beyond_reach, position_std)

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
            select = partial(select_affordably, self.policy, spread)
            selection, is_met = cheapest(select, budget, rules.costs, suffices)
        else:
            selection, escalated = self._select(objective, budget)

        by_ram = self.policy == "ram" and not escalated
        step = Step(objective, budget, by_ram, is_the_papers=budget.is_plain and not suffices)
        view = WindowView(window, step, len(window.steps) + 1, window.value)
        names, chosen = self._bank.names, selection.chosen
        active = tuple([names[numbers[element]] for element in chosen])
        last_chosen = numbers[chosen[-1]] if chosen else self._last_chosen
        bait = tuple([names[numbers[element]] for element in selection.bait])
        self._running = Running(view, chosen, active, last_chosen, bait)
        return Decision(
            active=active,
            bait=bait,
            unavailable=tuple(map(names.__getitem__, candidates.left_out)),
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

    def _select(self, objective: CovarianceObjective, budget: Budget) -> tuple[Selection, bool]:
        return select_or_escalate(self.policy, objective, budget, self._escalate_below)

    @property
    def _most_active(self) -> float:
        return self._rules.capacity.most() if self._rules.capacity else inf

    def _require_running(self, method: str) -> Running:
        if self._running is None:
            raise InputError(f"call select() before {method}()")
        return self._running


def check_accuracy(accuracy: float | None) -> float | None:
    if accuracy is not None and not amount("accuracy", accuracy):
        raise InputError("accuracy must be above 0")
    return accuracy
