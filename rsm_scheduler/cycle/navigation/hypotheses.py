"""Which measurements each filter of the bank leaves out, and what it can still measure.

A *source* is what may lie: a sensor, a `fails_with` group, or the IMU.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.copying import twin_of
from rsm_scheduler.cycle.messages import IMU, nanoseconds
from rsm_scheduler.cycle.navigation.cusum import Cusums
from rsm_scheduler.cycle.navigation.imm import MAIN, Bank
from rsm_scheduler.cycle.navigation.records import COASTING_PERIODS, LONGEST_COASTING, Channel
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.geometry import general_state
from rsm_scheduler.estimation.kalman import Belief

FAULT_GROUPS = 8  # Sources are dealt into these in turn. The IMU has one more.


class Hypothesis(NamedTuple):
    """What one filter leaves out."""

    excluded: frozenset[str] = frozenset()  # sources
    group: int | None = None  # a sub-filter's fault group
    trial: str = ""  # the source that the main filter excludes, and this one tries

    @property
    def is_sub_filter(self) -> bool:
        return self.group is not None

    @property
    def uses_imu(self) -> bool:
        return self.group != FAULT_GROUPS and IMU not in self.excluded


class Hypotheses:
    """The bank, with each filter's hypothesis and tests: the main one, sub-filters, and trials."""

    def __init__(self, system: System, bank: Bank) -> None:
        self.bank, self.cusums = bank, Cusums()
        self._has_imu = bool(system.imu)
        self._adopt([Hypothesis()])
        self.fused = np.zeros((0, 1), dtype=bool)  # (channels, filters)
        self.groups: dict[str, int] = {}  # of the sources that have been heard
        self.left_out: dict[str, frozenset[Channel]] = {}  # of each excluded source
        self.axes = system.motion.dimensions
        self._general_state = general_state(system.models, self.axes)
        self._members = {
            f";;{key}": set(it) for key, it in system.fails_with.items() if len(it) > 1
        }
        self._coasting = max(LONGEST_COASTING, nanoseconds(COASTING_PERIODS * system.motion.period))
        self.recently = 0  # a channel that was heard then or since still measures
        self._heard_at = np.zeros(0, dtype=np.int64)
        # Of each channel: g gᵀ for its gradient by the position, and for both gradients.
        self._directions = np.zeros((0, 2, self.axes, self.axes))
        if system.imu and system.filter.gate:
            self.arrange([MAIN, MAIN], [Hypothesis(), Hypothesis(group=FAULT_GROUPS)])

    def copy(self) -> "Hypotheses":
        twin = twin_of(self)
        twin.cusums, twin._heard_at = self.cusums.copy(), self._heard_at.copy()
        return twin

    def sources_of(self, name: str) -> list[str]:
        return [name, *(key for key, members in self._members.items() if name in members)]

    def sensors_of(self, source: str) -> Collection[str]:
        return self._members.get(source, (source,))

    def channels_of(self, names: Collection[str]) -> list[Channel]:
        return [channel for channel in self.cusums.index if channel[0] in names]

    def left_out_by(self, hypothesis: Hypothesis) -> set[Channel]:
        """The channels of its excluded sources."""
        return {channel for source in hypothesis.excluded for channel in self.left_out[source]}

    def hear(self, measured: Sequence[tuple[Reading, int]], now: int) -> list[int]:
        """Make room for new channels, before they are fused. Returns each measurement's row."""
        index, self.recently = self.cusums.index, now - self._coasting
        if new := {(it.name, axis): it for it, axis in measured if (it.name, axis) not in index}:
            for name, _ in new:
                self._deal(name)
            self.cusums.open(list(new), now)
            directions = [self._direction(reading, axis) for (_, axis), reading in new.items()]
            self._directions = np.concatenate([self._directions, directions])
            self._heard_at = np.append(self._heard_at, [now] * len(new))
            self.fused = np.concatenate([self.fused, self._mask(new)])
        rows = [self.cusums.index[it.name, axis] for it, axis in measured]
        self._heard_at.put(rows, now)
        return rows

    def forget(self, names: Collection[str]) -> None:
        """Their tests. They keep their fault groups, whose sub-filters have never fused them."""
        channels = [it for it in self.cusums.index if it[0] not in names]
        kept = self.cusums.rows_of(channels)
        self.cusums.keep(channels)
        self.fused, self._heard_at = self.fused[kept], self._heard_at[kept]
        self._directions = self._directions[kept]

    def arrange(self, seeds: list[int], hypotheses: list[Hypothesis] | None = None) -> None:
        """Each filter goes on from its seed in the old bank, by default with its hypothesis."""
        self.bank, self.cusums.sums = self.bank.take(seeds), self.cusums.sums[:, :, seeds]
        self._adopt(hypotheses or [self.all[seed] for seed in seeds])
        self.fused = self._mask(self.cusums.index) if hypotheses else self.fused[:, seeds]

    def restart(self, belief: Belief, movers: Collection[str]) -> None:
        """A sub-filter that fused none of the `movers` goes on, and still bounds their lie."""
        rows = self.cusums.rows_of(self.channels_of(movers))
        is_new = self.fused[rows].any(axis=0) | (not rows)
        states, covariances = self.bank.states.copy(), self.bank.covariances.copy()
        states[is_new], covariances[is_new] = belief.state, belief.covariance
        self.bank = Bank(states, covariances, self.bank.weights)
        self.cusums.sums[:, :, is_new] = 0
        excluded = self.all[MAIN].excluded
        self.arrange(
            self.untried, [self.all[it]._replace(excluded=excluded) for it in self.untried]
        )

    def peaks(self) -> Array:
        """Each channel's highest test in each filter that fuses it."""
        return np.asarray(self.cusums.peaks() * self.fused)

    def evidence(self, *, with_misfit: bool) -> Array:
        """The e of equation 14, as (channels, filters). Healthy channels have none."""
        peaks = self.cusums.sums.max(axis=1) if with_misfit else self.cusums.peaks()
        return np.asarray(peaks * ((peaks > self.cusums.threshold / 4) & self.fused))

    def most_evidence(self) -> float:
        """Against any one filter, the misfit included."""
        if compiled.in_use:
            return compiled.kernel.most_evidence(
                self.cusums.sums, self.fused, self.cusums.threshold / 4
            )
        return float(self.evidence(with_misfit=True).sum(axis=0).max())

    def unmeasured(self, fused: Mask, since: int | None = None) -> tuple[Mask, Mask]:
        """The axes that the recent channels leave open, as (columns of `fused`, axes).

        A filter is *adrift* on those whose position is not measured, and *blind* on those whose
        velocity is not either.
        """
        is_recent = self._heard_at >= (self.recently if since is None else since)
        return open_axes(self._directions, fused, is_recent)

    def _adopt(self, hypotheses: list[Hypothesis]) -> None:
        self.all = hypotheses
        self.untried = [n for n, it in enumerate(hypotheses) if not it.trial]  # They come first.
        self.uses_imu = np.array([self._has_imu and it.uses_imu for it in hypotheses])
        coasting = (n for n, it in enumerate(hypotheses) if it.group == FAULT_GROUPS)
        self.coasting = next(coasting, MAIN)  # the filter that shows manoeuvres, having no IMU

    def _deal(self, name: str) -> None:
        for source in self.sources_of(name):
            if source not in self.groups:
                dealt = len(self.groups)
                self.groups = self.groups | {source: dealt % FAULT_GROUPS}
                if dealt < FAULT_GROUPS:  # This ends the trials, which must come last.
                    kept, added = self.untried, Hypothesis(self.all[MAIN].excluded, dealt)
                    self.arrange([*kept, MAIN], [*self.all[: len(kept)], added])

    def _mask(self, channels: Iterable[Channel]) -> Mask:
        tests = [(it.group, self.left_out_by(it)) for it in self.all]
        mask = []
        for channel in channels:
            groups = [self.groups[source] for source in self.sources_of(channel[0])]
            mask.append([group not in groups and channel not in gone for group, gone in tests])
        return np.array(mask, dtype=bool).reshape(-1, len(self.all))

    def _direction(self, reading: Reading, axis: int) -> Array:
        gradients = reading.spec.model.jacobian(self._general_state)[axis].reshape(2, -1)
        units = gradients / (np.linalg.norm(gradients) or 1.0)
        position = np.outer(units[0], units[0]) * (not reading.spec.differential)
        return np.array([position, units.T @ units])


def open_axes(directions: Array, fused: Mask, is_recent: Mask) -> tuple[Mask, Mask]:
    """On which each of the two sums of the fused channels' `directions` is as good as singular."""
    if compiled.in_use:
        return compiled.kernel.open_axes(directions, fused, is_recent)
    geometry = np.tensordot(fused.T & is_recent, directions, 1)
    is_open = np.linalg.inv(geometry + 1e-10 * np.eye(directions.shape[2])).diagonal(0, 2, 3) > 1e7
    return is_open[:, 0], is_open[:, 1]
