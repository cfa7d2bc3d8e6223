"""Learns what each channel's error is like: white noise, plus a part that changes slowly.

It goes by the scatter of the channel's own samples, and not by its innovations.
"""

from collections.abc import Collection, Iterable, Iterator
from math import inf, pi, sqrt, tanh
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.navigation.imm import MAIN, Bank
from rsm_scheduler.cycle.navigation.records import MEMORY, Channel
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import SensorSpec

SLOW_SECONDS = 25.0  # a slow error's time constant
SLOW_STATES = 24
# All ranges have the vehicle's tag at one end, and so share this much of their slow variance.
TAG, TAG_SHARE = ";tag", 0.75
# What the scatter's variance may be, as a factor on the stated one, and how likely each is.
LEVELS = 2.0 ** np.arange(-6, 9)
LEVEL_PRIOR = np.array([0.18 / 6] * 6 + [0.8] + [0.02 / 8] * 8)
LEVEL_SECONDS = 60.0  # the mean time for which a level lasts
# A sensor is too noisy if its level is at least this, and above 1 with that probability.
SUSPECT_LEVEL, SUSPECT_CHANCE = 8.0, 0.99

Measured = Iterable[tuple[Reading, int]]  # each with one of its axes


class Observation(NamedTuple):
    time: int
    value: float
    variance: float  # as stated


class Scatter(NamedTuple):
    """Of one channel."""

    recent: tuple[Observation, ...] = ()
    chances: Array = LEVEL_PRIOR
    doubt: float = float(LEVEL_PRIOR @ np.maximum(1 - LEVELS, 0))  # slow variance not yet modelled
    samples: int = 0


class ErrorModel:
    """It replaces its tables, and never changes them, so a shallow copy is independent."""

    def __init__(self, axes: int, first_state: int, gate: float) -> None:
        self.levels: dict[Channel, float] = {}  # the median ones, where they are not 1
        self._axes, self._first_state, self._gate = axes, first_state, gate
        self._states: dict[Channel, int] = {}  # of the slow errors, in the bank
        self._needed_at: dict[Channel, int] = {}
        self._scatters: dict[Channel, Scatter] = {}

    @property
    def size(self) -> int:
        """Of the whole state."""
        return self._first_state + len(self._states)

    @property
    def sensors(self) -> Iterable[str]:
        """Those whose error is more than white noise of the stated size."""
        return (name for name, _ in (*self.levels, *self._states) if name != TAG)

    def parts(
        self, channel: Channel, spec: SensorSpec, time: int
    ) -> tuple[float, dict[int, float]]:
        """Equation 9: a sample's white variance, and the weight of each slow state in it.

        Both are in units of the stated error.
        """
        white, states = max(self.levels.get(channel, 1.0), 1.0), self._states
        if not (slow := self._slow_variance(channel, spec)):
            return white, {}
        if channel not in states:
            return white + slow * self.sharing(channel, time, SLOW_SECONDS), {}
        if spec.type != "range" or (TAG, 0) not in states:
            return white, {states[channel]: sqrt(slow)}
        shares = {channel: 1 - TAG_SHARE, (TAG, 0): TAG_SHARE}
        return white, {states[key]: sqrt(share * slow) for key, share in shares.items()}

    def sharing(self, channel: Channel, time: int, seconds: float) -> float:
        """How many of its samples share an error of that time constant."""
        scatter = self._scatters.get(channel)
        gap = abs(time - scatter.recent[-1].time) / SECOND if scatter else inf
        return 1 / tanh(max(gap, 1e-3) / (2 * seconds))

    def too_noisy(self) -> set[str]:
        high = (channel for channel, level in self.levels.items() if level >= SUSPECT_LEVEL)
        return {it[0] for it in high if self._scatters[it].chances @ (LEVELS > 1) > SUSPECT_CHANCE}

    def whole_variance(self, reading: Reading) -> float:
        """Of its worst axis, in units of the stated one."""
        levels = (self.levels.get((reading.name, axis), 1.0) for axis in range(len(reading.value)))
        return max(
            max(level, 1) + max(1 - level, reading.spec.model.slow_share) for level in levels
        )

    def allowances(self, measured: Measured) -> Array:
        """The `a` of equation 12: two sigma of a slow error that the level does not yet show."""
        unheard = Scatter()
        doubts = [self._scatters.get((it.name, axis), unheard).doubt for it, axis in measured]
        return 2 * np.sqrt(doubts)

    def with_slow_states(self, bank: Bank, measured: Measured, fused: Mask, now: int) -> Bank:
        """Add the states that those axes need, and drop those that have long been idle.

        `fused` says which filters fuse each of them.
        """
        wanting = {
            (reading.name, axis): (reading, fusing)
            for (reading, axis), fusing in zip(measured, fused, strict=True)
            if self._slow_variance((reading.name, axis), reading.spec)
        }
        has_range = any(reading.spec.type == "range" for reading, _ in wanting.values())
        needed = dict.fromkeys([*[(TAG, 0)] * has_range, *wanting], now)
        lately = {it: time for it, time in self._needed_at.items() if now - time <= MEMORY}
        kept, self._needed_at = (
            [it for it in self._states if it in lately or it in needed],
            lately | needed,
        )
        added = [it for it in needed if it not in self._states][: SLOW_STATES - len(kept)]
        if not added and len(kept) == len(self._states):
            return bank
        old = np.array([*range(self._first_state), *(self._states[it] for it in kept)])
        self._states = {it: at for at, it in enumerate(kept + added, self._first_state)}
        states = np.zeros((*bank.weights.shape, self.size))
        covariances = np.zeros((*states.shape, self.size)) + np.eye(self.size)
        states[..., : len(old)] = bank.states[..., old]
        covariances[..., : len(old), : len(old)] = bank.covariances[..., old[:, None], old]
        bank = Bank(states, covariances, bank.weights)
        for channel in filter(wanting.__contains__, added):
            self._admit_past(bank, channel, *wanting[channel])
        return bank

    def learn(self, measured: Measured, state: Array, noise_terms: Array) -> None:
        """Equation 10. `noise_terms` are the motion's, and `state` is where the vehicle is."""
        self._scatters = scatters = dict(self._scatters)
        if not (differences := list(self._differences(measured, state, noise_terms))):
            return
        owners, table = zip(*differences, strict=True)
        channels = list(dict.fromkeys(owners))
        seconds, squared, stated, motion = np.array(table).T[:, :, None]
        # Scatter that the motion hides shows no slow error. Any that is seen counts as white.
        levels = np.where(motion > stated, np.maximum(LEVELS, 1), LEVELS)
        variances = levels * stated + motion * (levels >= 1)
        costs = np.minimum(squared / variances, self._gate**2) + np.log(variances)
        summing = np.array([[owner == it for owner in owners] for it in channels])
        costs, lasting = summing @ costs, np.exp(summing @ seconds / -LEVEL_SECONDS)
        chances = lasting * [scatters[it].chances for it in channels] + (1 - lasting) * LEVEL_PRIOR
        # Second differences overlap, so two of them count as one independent value.
        chances *= np.exp((costs.min(axis=1, keepdims=True) - costs) / 4)
        chances /= chances.sum(axis=1, keepdims=True)
        medians = LEVELS[(chances.cumsum(axis=1) < 1 / 2).sum(axis=1)]
        doubts = (chances * np.maximum(np.minimum(medians, 1)[:, None] - LEVELS, 0)).sum(axis=1)
        for channel, row, doubt in zip(channels, chances, doubts.tolist(), strict=True):
            scatters[channel] = scatters[channel]._replace(chances=row, doubt=doubt)
        changed = self.levels | dict(zip(channels, medians.tolist(), strict=True))
        self.levels = {channel: level for channel, level in changed.items() if level != 1}

    def forget_idle(self, names: Collection[str], now: int) -> None:
        """Those that are noisy are remembered for longer, and then get another try."""
        ages = {
            it: now - self._scatters[it].recent[-1].time
            for it in self.levels
            if self.levels[it] > 1
        }
        kept = {name for (name, _), age in ages.items() if age <= LEVEL_SECONDS * SECOND}
        if gone := {*names, *(name for name, _ in ages)} - kept:
            self.forget(gone)

    def forget(self, names: Collection[str]) -> None:
        """Their slow states go at the end of the next cycle."""
        self._needed_at = {key: it for key, it in self._needed_at.items() if key[0] not in names}
        self._scatters = {key: it for key, it in self._scatters.items() if key[0] not in names}
        self.levels = {key: it for key, it in self.levels.items() if key[0] not in names}

    def _slow_variance(self, channel: Channel, spec: SensorSpec) -> float:
        return max(1 - self.levels.get(channel, 1.0), spec.model.slow_share)

    def _admit_past(self, bank: Bank, channel: Channel, reading: Reading, fusing: Mask) -> None:
        """Equation 11: its samples so far were taken for independent, and shared this error."""
        moving, samples = (
            slice(2 * self._axes),
            self._scatters.get(channel, Scatter(samples=1)).samples,
        )
        slow = self._slow_variance(channel, reading.spec)
        row = (reading.whitener @ reading.spec.model.jacobian(bank.states[MAIN, 0, moving]))[
            channel[1]
        ]
        cross = bank.covariances[..., moving] @ row
        weights = np.minimum(samples, 1 / (samples * (cross[..., moving] @ row) ** 2 + 1e-12))
        weights *= fusing[:, None] * sqrt(slow) * (not reading.spec.differential)
        absorbed, state = cross * weights[..., None], self._states[channel]
        bank.covariances[:] += absorbed[..., None] * absorbed[..., None, :]
        bank.covariances[:, :, state] -= absorbed
        bank.covariances[..., state] -= absorbed

    def _differences(
        self, measured: Measured, state: Array, noise_terms: Array
    ) -> Iterator[tuple[Channel, tuple[float, ...]]]:
        """Note each sample, and yield the second difference that it completes."""
        gradients: dict[str, tuple[Array, list[list[float]]]] = {}
        for reading, axis in measured:
            channel, spec = (reading.name, axis), reading.spec
            if reading.name not in gradients:
                rows = spec.model.jacobian(state)
                gradients[reading.name] = rows, (rows @ noise_terms * rows).sum(axis=2).T.tolist()
            rows, terms = gradients[reading.name]
            recent, chances, doubt, samples = self._scatters.get(channel) or Scatter()
            if recent and reading.time <= recent[-1].time:
                continue
            value = reading.value.item(axis)
            if len(reading.lever):
                value -= float(rows[axis, : len(reading.lever)] @ reading.lever)
            stated = spec.model.covariance if reading.covariance is None else reading.covariance
            # Errors that add up show only a third as much in a second difference.
            newest = Observation(
                reading.time, value, stated.item(axis, axis) / (1 + 2 * spec.differential)
            )
            self._scatters[channel] = Scatter((*recent[-1:], newest), chances, doubt, samples + 1)
            if len(recent) == 2:
                yield (
                    channel,
                    _second_difference(*recent, newest, terms[axis], axis in spec.model.angles),
                )


def _second_difference(
    first: Observation, second: Observation, third: Observation, terms: list[float], is_angle: bool
) -> tuple[float, ...]:
    """The last gap, the difference's square, and its variance from stated noise and from motion."""
    before, after = (second.time - first.time) / SECOND, (third.time - second.time) / SECOND
    earlier, later, ratio = second.value - first.value, third.value - second.value, after / before
    if is_angle:
        earlier, later = ((it + pi) % (2 * pi) - pi for it in (earlier, later))
    stated = third.variance + (1 + ratio) ** 2 * second.variance + ratio**2 * first.variance
    linear, square, cube = terms
    moved = [((cube * it + square) * it + linear) * it for it in (before, after)]
    return after, (later - ratio * earlier) ** 2, stated, ratio**2 * moved[0] + moved[1]
