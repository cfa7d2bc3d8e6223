"""Keeps the scheduler's sensors as the filter's reports describe them."""

from collections.abc import Iterable, Mapping, Sequence

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import FilterReport
from rsm_scheduler.cycle.roster import content, roster_after
from rsm_scheduler.cycle.system import System
from rsm_scheduler.estimation.linalg import whitener
from rsm_scheduler.scheduling.scheduler import Scheduler


def by_element(coupling: Mapping[str, Array], names: Iterable[str]) -> dict[int, Array]:
    return {element: coupling[name] for element, name in enumerate(names) if name in coupling}


class SensorModels:
    def __init__(self, system: System, scheduler: Scheduler) -> None:
        self.sensors = system.placed_sensors
        self._system, self._scheduler = system, scheduler
        if len(self.sensors) < len(system.sensors):
            scheduler.set_sensors(system.models)
        self._roster: list[tuple[object, ...]] = []
        self._noise: dict[str, Array] = {}
        self._coupling: dict[str, Array] = {}

    def follow(self, report: FilterReport) -> None:
        roster = [content(description) for description in report.roster]
        if roster != self._roster:
            self.sensors = roster_after(self._system, report.roster).sensors
            self._scheduler.set_sensors(spec.model for spec in self.sensors.values())
            self._roster, self._noise = roster, {}
        noise = self._matrices(report.noise_sensors, report.noise)
        for name in self._noise.keys() - noise.keys():
            self._scheduler.set_noise(name, self.sensors[name].model.covariance)
        for name, covariance in noise.items():
            if name not in self._noise or covariance.tobytes() != self._noise[name].tobytes():
                self._scheduler.set_noise(name, covariance)
        self._noise = noise
        self._coupling = self._matrices(report.offset_sensors, report.coupling, len(report.state))

    def coupling_of(self, names: Iterable[str]) -> dict[str, Array]:
        """What to add to the rows of those that have an offset.

        What an offset has taken in of the estimate's error, its sensor cannot reveal.
        """
        return {
            name: whitener(self._noise.get(name, self.sensors[name].model.covariance))
            @ self._coupling[name]
            for name in names
            if name in self._coupling
        }

    def _matrices(self, names: Sequence[str], values: Array, columns: int = 0) -> dict[str, Array]:
        """One after the other in `values`. They are square unless `columns` is given."""
        matrices, start = {}, 0
        for name in filter(self.sensors.__contains__, names):
            rows = self.sensors[name].model.rows
            end = start + rows * (columns or rows)
            matrices[name], start = values[start:end].reshape(rows, -1), end
        return matrices
