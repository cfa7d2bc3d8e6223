"""A cycle's readings, and the scalar measurements that they make."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.form import Kind
from rsm_scheduler.cycle.inertial import NO_INCREMENTS, ImuLog
from rsm_scheduler.cycle.messages import NOTHING
from rsm_scheduler.cycle.navigation.error_model import ErrorModel, Measured
from rsm_scheduler.cycle.navigation.imm import Row
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.readings import Reading


class Cycle(NamedTuple):
    """What the bank steps through."""

    stamps: list[int]  # at which the steps begin and end
    readings: Sequence[Reading]  # in the order of their stamps
    stretches: Sequence[int]  # multiply their errors. At 0, a differential sensor only starts.
    commanded: Array  # the acceleration, or nothing
    increments: Array  # of the IMU in each step
    measured: Measured  # each axis of the readings that have a stretch

    @classmethod
    def of(
        cls,
        start: int,
        end: int,
        readings: Sequence[Reading] = (),
        stretches: Sequence[int] = (),
        commanded: Array = NOTHING,
        imu: ImuLog | None = None,
    ) -> "Cycle":
        times = {it.time if it.time > start else start for it in readings}
        stamps = [start, *sorted({*times, max(end, start)})]
        increments = imu.increments(stamps) if imu else NO_INCREMENTS
        stretches = stretches or [1] * len(readings)
        measured = [
            (it, axis) for it in compress(readings, stretches) for axis in range(len(it.value))
        ]
        return cls(stamps, readings, stretches, commanded, increments, measured)


def rows_of(
    cycle: Cycle, lines: Mapping[int, Array], model: StateModel, errors: ErrorModel
) -> Iterator[Row]:
    """Equation 9, whitened by the stated covariance. `lines` are those of `fit_lines`."""
    error_rows = iter(errors.rows_of(cycle.measured))
    for number, (reading, stretch) in enumerate(zip(cycle.readings, cycle.stretches, strict=True)):
        step, line = bisect_left(cycle.stamps, reading.time, 1) - 1, lines.get(number)
        offset, form = model.offsets.get(reading.name), reading.spec.form
        for axis, scaling in enumerate(reading.whitener if stretch else ()):
            row = _observed(reading, step, scaling, line, errors.size)
            white, slow = errors.parts(next(error_rows), form, reading.time)
            if offset:
                row.designs[:, offset] = scaling
            for state, weight in slow.items():
                row.designs[:, state] = stretch * weight
            misfits = 0 if line is None else line[:, axis, -1]
            yield _unless_failed(row._replace(noises=stretch**2 * white + misfits))
        if offset and form.is_differential:  # It counts on from this reading.
            for state, scaling in enumerate(np.eye(len(reading.value)), offset.start):
                row = _observed(reading, step, scaling, line, errors.size)
                yield _unless_failed(row._replace(clone=state))


def _observed(reading: Reading, step: int, scaling: Array, line: Array | None, size: int) -> Row:
    """The sum of the reading's axes, each times its `scaling`."""
    form, lever = reading.spec.form, np.pad(reading.lever, (0, 3 - len(reading.lever)))
    designs = np.zeros((1 if line is None else len(line), size))
    if line is not None:
        designs[:, : line.shape[2] - 2] = scaling @ line[..., :-2]
        return Row(step, designs, line[..., -2] @ scaling)
    values = np.atleast_1d(scaling @ reading.value)
    if form.kind == Kind.LINEAR:
        designs[:, : form.matrix.shape[1]] = scaling @ form.matrix
        return Row(step, designs, values - designs[:, :3] @ lever)
    return Row(step, designs, values, kind=form.kind, place=form.place - lever, scale=scaling[0])


def _unless_failed(row: Row) -> Row:
    """Where a model has failed, the row is empty and says nothing."""
    has_failed = np.isnan(row.values)
    row.designs[has_failed], row.values[has_failed] = 0, 0
    return row
