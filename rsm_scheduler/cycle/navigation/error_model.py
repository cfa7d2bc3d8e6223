"""What each channel's error is like: white noise, plus a part that changes slowly."""

from collections.abc import Collection, Sequence
from math import inf, sqrt, tanh

import numpy as np

from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.form import Form, Kind
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.navigation.imm import MAIN, Bank
from rsm_scheduler.cycle.navigation.records import MEMORY
from rsm_scheduler.cycle.navigation.scatter import LEVEL_SECONDS, LEVELS, Scatters, learn_levels
from rsm_scheduler.cycle.readings import Reading

SLOW_SECONDS = 25.0  # a slow error's time constant
SLOW_STATES = 24
# All ranges have the vehicle's tag at one end, and so share this much of their slow variance.
TAG, TAG_SHARE = ";tag", 0.75
# A sensor is too noisy if its level is at least this, and above 1 with that probability.
SUSPECT_LEVEL, SUSPECT_CHANCE = 8.0, 0.99

Measured = Sequence[tuple[Reading, int]]  # each with one of its axes


class ErrorModel:
    """It replaces its tables, and never changes them, so a shallow copy is independent.

    Each axis of a sensor has a row in them. The tag has the first.
    """

    def __init__(self, axes: int, first_state: int, gate: float) -> None:
        self.size = first_state  # of the whole state
        self.scatters = Scatters.unheard(1)
        self.states = np.full(1, -1)  # of the slow errors in the bank, or −1
        self._axes, self._first_state, self._gate = axes, first_state, gate
        self._owners, self._first_rows = [TAG], {TAG: 0}
        self._needed_at: dict[int, int] = {}  # each slow state

    @property
    def sensors(self) -> list[str]:
        """Those whose error is more than white noise of the stated size."""
        table = zip(self._owners, self.scatters.levels.tolist(), self.states.tolist(), strict=True)
        return [name for name, level, state in table if (level != 1 or state >= 0) and name != TAG]

    @property
    def for_kernel(self) -> tuple[Scatters, Array, float, float]:
        return self.scatters, self.states, SLOW_SECONDS, TAG_SHARE

    def first_row(self, name: str, axes: int) -> int:
        """A sensor that has no rows yet gets them."""
        if name not in self._first_rows:
            self._open({name: axes})
        return self._first_rows[name]

    def rows_of(self, measured: Measured) -> list[int]:
        if new := {it.name: len(it.value) for it, _ in measured if it.name not in self._first_rows}:
            self._open(new)
        return [self._first_rows[it.name] + axis for it, axis in measured]

    def parts(self, row: int, form: Form, time: int) -> tuple[float, dict[int, float]]:
        """Equation 9: a sample's white variance, and the weight of each slow state in it.

        Both are in units of the stated error.
        """
        level, (tag, own) = self.scatters.levels.item(row), self.states[[0, row]].tolist()
        white, slow = max(level, 1.0), max(1 - level, form.slow_share)
        if not slow:
            return white, {}
        if own < 0:
            return white + slow * self.sharing(row, time, SLOW_SECONDS), {}
        if form.kind != Kind.RANGE or tag < 0:
            return white, {own: sqrt(slow)}
        return white, {own: sqrt((1 - TAG_SHARE) * slow), tag: sqrt(TAG_SHARE * slow)}

    def sharing(self, row: int, time: int, seconds: float) -> float:
        """How many of its samples share an error of that time constant."""
        is_heard, last = self.scatters.samples.item(row), self.scatters.times.item(row, 1)
        gap = abs(time - last) / SECOND if is_heard else inf
        return 1 / tanh(max(gap, 1e-3) / (2 * seconds))

    def too_noisy(self) -> set[str]:
        if max(self.scatters.levels.tolist()) < SUSPECT_LEVEL:
            return set()
        is_sure = self.scatters.chances @ (LEVELS > 1) > SUSPECT_CHANCE
        return {
            self._owners[it]
            for it in np.flatnonzero(is_sure & (self.scatters.levels >= SUSPECT_LEVEL))
        }

    def whole_variance(self, reading: Reading) -> float:
        """Of its worst axis, in units of the stated one."""
        levels, least_slow = [1.0], reading.spec.form.slow_share
        if first := self._first_rows.get(reading.name):
            levels = self.scatters.levels[first : first + len(reading.value)].tolist()
        return float(max(max(level, 1) + max(1 - level, least_slow) for level in levels))

    def learn(
        self,
        readings: Sequence[Reading],
        rows: list[int],
        ignored: list[int],
        state: Array,
        noise_terms: Array,
    ) -> None:
        """As `learn_levels`."""
        given = readings, rows, ignored, state, noise_terms, self._gate
        self.scatters = learn_levels(self.scatters, *given)

    def with_slow_states(
        self, bank: Bank, measured: Measured, rows: list[int], fused: Mask, now: int
    ) -> Bank:
        """Add the states that those axes need, and drop those that have long been idle.

        `fused` says which filters fuse each of them.
        """
        wanting: dict[int, int] = {}  # each row's last measurement
        level_of, state_of, has_range = self.scatters.levels.item, self.states.item, False
        for number, row in enumerate(rows):
            if level_of(row) < 1 or measured[number][0].spec.form.slow_share:
                wanting[row] = number
                has_range |= measured[number][0].spec.type == "range"
        self._needed_at = {it: time for it, time in self._needed_at.items() if now - time <= MEMORY}
        added = []
        for row in [0, *wanting] if has_range else wanting:
            if (state := state_of(row)) >= 0:
                self._needed_at[state] = now
            else:
                added.append(row)
        del added[SLOW_STATES - len(self._needed_at) :]
        if not added and self._first_state + len(self._needed_at) == self.size:
            return bank
        bank = self._resized(bank, added, now)
        for row in filter(wanting.__contains__, added):
            self._admit_past(bank, row, *measured[wanting[row]], fused[wanting[row]])
        return bank

    def forget_idle(self, names: Collection[str], now: int) -> None:
        """Those that are noisy are remembered for longer, and then get another try."""
        noisy = [row for row, level in enumerate(self.scatters.levels.tolist()) if level > 1]
        if not (noisy or names):
            return
        ages = [(self._owners[it], now - self.scatters.times.item(it, 1)) for it in noisy]
        kept = {name for name, age in ages if age <= LEVEL_SECONDS * SECOND}
        if gone := {*names, *(name for name, _ in ages)} - kept:
            self.forget(gone)

    def forget(self, names: Collection[str]) -> None:
        """Their slow states go at the end of the next cycle."""
        kept = [row for row, name in enumerate(self._owners) if name not in names]
        self.scatters = Scatters._make(it[kept] for it in self.scatters)
        self.states = self.states[kept]
        self._needed_at = {it: time for it, time in self._needed_at.items() if it in self.states}
        self._own([self._owners[row] for row in kept])

    def _open(self, axes: dict[str, int]) -> None:
        owners = [name for name, count in axes.items() for _ in range(count)]
        unheard = zip(self.scatters, Scatters.unheard(len(owners)), strict=True)
        self.scatters = Scatters._make(map(np.concatenate, unheard))
        self.states = np.append(self.states, [-1] * len(owners))
        self._own([*self._owners, *owners])

    def _own(self, owners: list[str]) -> None:
        self._owners = owners
        self._first_rows = {name: row for row, name in reversed([*enumerate(owners)])}

    def _resized(self, bank: Bank, added: list[int], now: int) -> Bank:
        """With the slow states that are still needed, and then those of the `added` rows."""
        first, kept = self._first_state, sorted(self._needed_at)
        old, numbers = np.array([*range(first), *kept]), np.full(self.size + 1, -1)
        numbers[old], self.size = range(len(old)), len(old) + len(added)
        self.states = numbers[self.states]
        self.states[added] = range(len(old), self.size)
        times = [*map(self._needed_at.__getitem__, kept), *[now] * len(added)]
        self._needed_at = dict(enumerate(times, first))
        states = np.zeros((*bank.weights.shape, self.size))
        covariances = np.zeros((*states.shape, self.size)) + np.eye(self.size)
        states[..., : len(old)] = bank.states[..., old]
        covariances[..., : len(old), : len(old)] = bank.covariances[..., old[:, None], old]
        return Bank(states, covariances, bank.weights)

    def _admit_past(self, bank: Bank, row: int, reading: Reading, axis: int, fusing: Mask) -> None:
        """Equation 11: its samples so far were taken for independent, and shared this error."""
        moving, samples = slice(2 * self._axes), max(self.scatters.samples[row], 1)
        slow = max(1 - self.scatters.levels[row], reading.spec.form.slow_share)
        jacobian = reading.spec.model.jacobian(bank.states[MAIN, 0, moving])
        gradient = reading.whitener[axis] @ jacobian
        cross = bank.covariances[..., moving] @ gradient
        weights = np.minimum(samples, 1 / (samples * (cross[..., moving] @ gradient) ** 2 + 1e-12))
        weights *= fusing[:, None] * sqrt(slow) * (not reading.spec.differential)
        absorbed, state = cross * weights[..., None], self.states[row]
        bank.covariances[:] += absorbed[..., None] * absorbed[..., None, :]
        bank.covariances[:, :, state] -= absorbed
        bank.covariances[..., state] -= absorbed
