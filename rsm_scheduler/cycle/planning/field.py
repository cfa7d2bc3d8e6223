"""The sensors that could be active in a cycle, as the filter's report describes them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.prospects import NEVER_HEARD, Prospect, Status
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.linalg import whitener
from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.objectives.position_spread import PositionSpread
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.results import Decision
from rsm_scheduler.scheduling.rules import Rules
from rsm_scheduler.scheduling.scheduler import Scheduler, Sufficiency

SHORTLIST = 24  # the most sensors that are tried in every place of a set


@dataclass(frozen=True, eq=False)
class Field:
    candidates: Candidates
    prospects: Mapping[str, Prospect]  # in the order of the candidates
    # What the rows lack of those that have a slow error or an offset: what that has taken in of
    # the estimate's error, its sensor cannot reveal.
    coupling: Mapping[str, Array]
    rules: Rules
    predicted: Belief
    motion: LinearMotion

    @cached_property
    def names(self) -> list[str]:
        return list(self.prospects)

    @cached_property
    def rows(self) -> SensorRows:
        return self.candidates.rows.plus(self.coupling_among(self.names))

    @cached_property
    def worth(self) -> dict[str, float]:
        """The logarithm of the factor by which each alone would cut the position's variance."""
        rows = self.candidates.rows.scaled(np.array([it.samples for it in self.prospects.values()]))
        covariance, axes = self.predicted.covariance, self.motion.position_size
        gains = PositionSpread(rows, covariance, self.motion, 0).marginal_scores()
        shares = gains / (covariance[:axes, :axes].trace() + 1e-12)
        return dict(zip(self.names, (-np.log1p(-shares.clip(max=1 - 1e-9))).tolist(), strict=True))

    @cached_property
    def _elements(self) -> dict[str, int]:
        return {name: element for element, name in enumerate(self.prospects)}

    def elements(self, names: Iterable[str]) -> list[int]:
        return [self._elements[name] for name in names]

    def coupling_among(self, names: Iterable[str]) -> dict[int, Array]:
        return {at: self.coupling[name] for at, name in enumerate(names) if name in self.coupling}

    def among(self, names: Iterable[str]) -> Candidates:
        elements, (numbers, left_out) = (
            self.elements(names),
            (self.candidates.numbers, self.candidates.left_out),
        )
        rows = self.rows.take(np.array(elements, dtype=np.intp))
        return Candidates(rows, [numbers[element] for element in elements], left_out)

    def filled(self, chosen: Iterable[str], queue: Iterable[str], count: int) -> list[str]:
        """With those of the queue that the limits allow, in its order, up to `count` in all."""
        elements = self.rules.capacity.filled(self.elements(chosen), self.elements(queue), count)
        return [self.names[element] for element in elements]


class FieldScheduler(Scheduler):
    """The Scheduler, opened up so that the planner can weigh the candidates before it chooses."""

    def follow_roster(self, sensors: Mapping[str, SensorSpec]) -> None:
        self.set_sensors(spec.model for spec in sensors.values())
        self._noise: dict[str, Array] = {}  # where it is not the configured

    def survey(
        self,
        report: FilterReport,
        sensors: Mapping[str, SensorSpec],
        forecast: Mapping[str, Prospect],
        barred: Collection[str],
        predicted: Belief,
    ) -> Field:
        noise = _matrices(sensors, report.noise_sensors, report.noise)
        for name in self._noise.keys() | noise.keys():
            wanted = noise.get(name, sensors[name].model.covariance)
            if name not in self._noise or wanted.tobytes() != self._noise[name].tobytes():
                self.set_noise(name, wanted)
        self._noise = noise
        coupling = _matrices(sensors, report.offset_sensors, report.coupling, len(report.state))
        for name, it in coupling.items():
            coupling[name] = whitener(noise.get(name, sensors[name].model.covariance)) @ it

        # An estimate that is wrong must not rule out the sensors that would correct it.
        for heed_reach in (not report.problem, False):
            candidates = self._candidates(barred, predicted.state, predicted.covariance, heed_reach)
            prospects = {it: forecast.get(it, NEVER_HEARD) for it in self.names_of(candidates)}
            if (
                len(candidates.left_out) == len(barred)
                or not report.forecast
                or any(
                    it.status not in (Status.SILENT, Status.DISPUTED) and it is not NEVER_HEARD
                    for name, it in prospects.items()
                    if not sensors[name].model.linear
                )
            ):
                break
        return Field(
            candidates,
            prospects,
            coupling,
            self._rules.take(candidates.numbers),
            predicted,
            self._motion,
        )

    def names_of(self, candidates: Candidates) -> list[str]:
        return [self._bank.names[number] for number in candidates.numbers]

    def most_active(self) -> float:
        """That the limits allow."""
        return self._most_active

    def rows_at(self, state: Array, candidates: Candidates) -> SensorRows:
        return self._bank.linearise(state)[0].take(np.array(candidates.numbers, dtype=np.intp))

    def ideal_sufficiency(self, field: Field, beta: int, accuracy: float) -> Sufficiency:
        return self._sufficiency(field.among(field.names), field.rules, beta, accuracy)

    def choose(
        self,
        candidates: Candidates,
        alpha: int,
        beta: int,
        effort: int | None,
        deadline: float | None,
        suffices: Sufficiency | None,
        running: Collection[str],
    ) -> Decision:
        """The `running` sensors are on in any case. Those that are candidates are free to use."""
        rules, allowance = self._rules.take(candidates.numbers), self._allowance(effort, deadline)
        if running:
            on = self._bank.numbers(running).tolist()
            is_off, others = ~np.isin(candidates.numbers, on), alpha - len(on)
            capacity = self._rules.capacity.reserving(on).take(
                np.array(candidates.numbers, np.intp)
            )
            if is_off.any() and not is_off.all():
                capacity = capacity.also(is_off.astype(float), others)
            rules = replace(rules, capacity=capacity, costs=rules.costs * is_off)
            alpha = others + int((~is_off).sum())
        return self._choose(candidates, rules, alpha, min(beta, alpha), allowance, suffices)


def _matrices(
    sensors: Mapping[str, SensorSpec], names: Sequence[str], values: Array, columns: int = 0
) -> dict[str, Array]:
    """One after the other in `values`. They are square unless `columns` is given."""
    matrices, start = {}, 0
    for name in filter(sensors.__contains__, names):
        rows = sensors[name].model.rows
        end = start + rows * (columns or rows)
        matrices[name], start = values[start:end].reshape(rows, -1), end
    return matrices
