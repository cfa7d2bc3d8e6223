"""Turns a cycle's readings into the arrays that the bank of filters steps through."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.inertial import ImuLog
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.cycle.navigation.imm import Kind, Rows
from rsm_scheduler.cycle.navigation.linearisation import Curve, Cycle
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.estimation.linalg import identity
from rsm_scheduler.estimation.sensors.linear import LinearSensor
from rsm_scheduler.estimation.sensors.modelled import ModelledSensor
from rsm_scheduler.estimation.sensors.placed import PlacedSensor
from rsm_scheduler.estimation.sensors.range import RangeSensor

# A line's misfit lasts as long as the estimate's error, so it does not average away as noise does.
MISFIT_SECONDS = 7.0


class RowTable:
    """Readings must be added in the order of their stamps."""

    def __init__(self, model: StateModel, errors: ErrorModel, start: int) -> None:
        self.measured: list[tuple[Reading, int]] = []  # with its axis, for each measurement
        self._model, self._errors, self._size = model, errors, errors.size
        self._times = [start]  # at which the steps begin and end
        self._rows: list[tuple[float, ...]] = []
        self._designs: list[Array] = [np.zeros((0, self._size))]
        self._curves: list[Curve] = []

    def add_measurement(self, reading: Reading, stretch: int = 1) -> None:
        """Equation 9, whitened by the stated covariance. `stretch` multiplies its error."""
        heads, designs = self._observed(reading, reading.whitener)
        if (offset := self._model.offsets.get(reading.name)) is not None:
            designs[:, offset] = reading.whitener
        for axis, head in enumerate(heads):
            white, slow = self._errors.parts((reading.name, axis), reading.spec, reading.time)
            for state, weight in slow.items():
                designs[axis, state] = stretch * weight
            self._rows.append((*head, stretch**2 * white, -1))
            self.measured.append((reading, axis))

    def add_clones(self, reading: Reading) -> None:
        """A differential sensor counts on from this reading."""
        heads, _ = self._observed(reading, identity(len(reading.value)))
        first = self._model.offsets[reading.name].start
        self._rows += [(*head, 0.0, state) for state, head in enumerate(heads, first)]

    def close(self, end: int, commanded: Array, imu: ImuLog | None) -> Cycle:
        self._step_to(end)
        spans = pairwise(self._times)
        measured = [imu.between(a, b) if a < b else None for a, b in spans] if imu else []
        seconds = np.array([(b - a) / SECOND for a, b in pairwise(self._times)])
        table = np.array(self._rows).reshape(-1, 9)
        steps, kinds, clones = table.T[[0, 1, 8]].astype(np.intp)
        scales, values, noises = table.T[5:8]
        designs = np.concatenate(self._designs)
        rows = Rows(steps, kinds, table[:, 2:5], scales, designs, values, noises, clones)
        motion = self._model.steps(seconds, commanded, measured, self._size)
        return Cycle(motion, rows, self._curves, end, self._model.axes)

    def _step_to(self, time: int) -> int:
        if time > self._times[-1] or len(self._times) == 1:
            self._times.append(max(time, self._times[-1]))
        return len(self._times) - 2

    def _observed(self, reading: Reading, scaling: Array) -> tuple[list[Sequence[float]], Array]:
        """Each row's step, kind, place, scale and value; and the designs, to be filled in."""
        sensor, lever, step = reading.spec.model, reading.lever, self._step_to(reading.time)
        self._designs.append(designs := np.zeros((sensor.rows, self._size)))
        if isinstance(sensor, PlacedSensor):
            place = (sensor.position - lever if len(lever) else sensor.position).tolist()
            kind = Kind.RANGE if isinstance(sensor, RangeSensor) else Kind.BEARING
            scale, value = scaling.item(), reading.value.item()
            return [(step, kind, *(*place, sensor.rise)[:3], scale, scale * value)], designs
        if isinstance(sensor, ModelledSensor):
            sharing = self._errors.sharing((reading.name, 0), reading.time, MISFIT_SECONDS)
            self._curves.append(Curve(len(self._rows), sensor, reading, scaling, sharing))
            return [(step, Kind.LINEAR, 0, 0, 0, 0, 0)] * sensor.rows, designs
        assert isinstance(sensor, LinearSensor)
        designs[:, : self._model.kinematic] = scaling @ sensor.matrix
        values = scaling @ reading.value - designs[:, : len(lever)] @ lever
        return [(step, Kind.LINEAR, 0, 0, 0, 0, value) for value in values.tolist()], designs
