"""All the sensors of a system, linearised together."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.errors import InputError, unknown
from rsm_scheduler.estimation.linalg import whitener
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.objectives.rows import Block, SensorRows


class _Group:
    """Sensors of one class and shape."""

    def __init__(self, members: list[int], sensors: Sequence[Sensor]) -> None:
        self.members = np.array(members, dtype=np.intp)
        self.sensors = sensors
        self.linearise = sensors[0].stack(sensors)
        roots = np.linalg.cholesky(np.array([sensor.covariance for sensor in sensors]))
        self.whiteners = np.linalg.inv(roots).transpose(1, 2, 0).copy()
        self.is_linear = sensors[0].linear
        self.fixed: Block | None = None  # its rows, while they stay the same

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"linearise": None}  # A closure cannot be pickled.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.linearise = self.sensors[0].stack(self.sensors)


class SensorBank:
    def __init__(
        self, sensors: Iterable[Sensor], states: int, columns: Indices | None = None
    ) -> None:
        """`columns` gives each state's column in the linear sensors' matrices, if they differ."""
        self.sensors = tuple(sensors)
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}
        self._states, self._columns = states, columns
        kinds = defaultdict(list)
        for number, sensor in enumerate(self.sensors):
            if not isinstance(sensor, Sensor):
                raise InputError(f"{sensor!r} is not a sensor such as LinearSensor")
            if self._numbers.setdefault(sensor.name, number) != number:
                raise InputError(f"the sensor name {sensor.name!r} is repeated")
            sensor.check_state_size(states)
            self.names.append(sensor.name)
            kinds[type(sensor), sensor.shape].append(number)
        self._groups = {
            kind: _Group(members, [self.sensors[member] for member in members])
            for kind, members in kinds.items()
        }
        self._linear = all(model.linear for model, _ in kinds)
        self._fixed_rows: SensorRows | None = None

    def __contains__(self, name: str) -> bool:
        return name in self._numbers

    def numbers(self, names: Iterable[str]) -> Indices:
        try:
            return np.array([self._numbers[name] for name in names], dtype=np.intp)
        except KeyError as error:
            raise unknown("sensor", error.args[0], self.names) from None

    def set_noise(self, name: str, covariance: Array) -> None:
        """From now on, take this sensor's noise to be `covariance`."""
        number = self._numbers[name]
        sensor = self.sensors[number]
        group = self._groups[type(sensor), sensor.shape]
        group.whiteners[:, :, group.members.searchsorted(number)] = whitener(covariance)
        self._fixed_rows = group.fixed = None

    def distances(self, state: Array, numbers: Iterable[int]) -> Array:
        """Of those sensors from the vehicle. It is −1 for one that has no place."""
        return np.array([self.sensors[number].distance(state) for number in numbers])

    def linearise(
        self, state: Array, covariance: Array | None = None
    ) -> tuple[SensorRows, Array | None]:
        """Every sensor's whitened rows, and how far beyond its reach the state is (or None)."""
        if self._fixed_rows is not None:
            return self._fixed_rows, None
        blocks, beyond = [], None
        for group in self._groups.values():
            if group.fixed:
                blocks.append(group.fixed)
                continue
            jacobians, excess = group.linearise(state, covariance)
            if group.is_linear and self._columns is not None:
                jacobians = jacobians.take(self._columns, axis=1)
            if len(jacobians) == 1:
                rows = jacobians * group.whiteners
            else:
                rows = np.einsum("abs,bis->ais", group.whiteners, jacobians)
            blocks.append(Block(group.members, rows))
            group.fixed = blocks[-1] if group.is_linear else None
            if excess is not None:
                beyond = np.full(len(self.names), -np.inf) if beyond is None else beyond
                beyond[group.members] = excess
        result = SensorRows(tuple(blocks), len(self.names), self._states)
        if self._linear:
            self._fixed_rows = result
        return result, beyond
