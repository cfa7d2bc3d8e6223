"""The sensors' rows, with the noise and the coupling that the filter reports by equation 23."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.cycle.messages import FilterReport, Names
from rsm_scheduler.cycle.planning.lineup import Lineup
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import LARGEST, as_array, as_covariance
from rsm_scheduler.estimation.linalg import whitener
from rsm_scheduler.objectives.rows import KernelRows, SensorRows


class CoupledRows(NamedTuple):
    own: SensorRows
    # What those lack, of sensors that have a slow error or an offset: what that has taken in of
    # the estimate's error, its sensor cannot reveal.
    coupling: SensorRows | None
    is_coupled: Mask

    def whole(self, numbers: Indices) -> SensorRows:
        return self.own.take(numbers).plus(self.coupling and self.coupling.take(numbers))


def coupled_rows(rows: SensorRows, lineup: Lineup, report: FilterReport) -> CoupledRows:
    """`rows` are whitened for the configured noise."""
    noisy = _owners(lineup, "noise", report.noise_sensors, report.noise)
    coupled = _owners(lineup, "coupling", report.offset_sensors, report.coupling, rows.states)
    if coupled and not np.vdot(report.coupling, report.coupling) <= LARGEST**2:
        as_array("coupling", report.coupling)  # It names the fault.
    roots, is_coupled = lineup.noise_roots, lineup.mask(report.offset_sensors)
    if not noisy and not coupled:
        return CoupledRows(rows, None, is_coupled)
    if compiled.in_use and rows.for_kernel:
        reported = noisy, report.noise, coupled, report.coupling
        if found := compiled.kernel.coupled_rows(rows.for_kernel, roots, *reported, LARGEST):
            added = KernelRows(found[1]) if found[1] else None
            return CoupledRows(KernelRows(found[0]), added, is_coupled)

    own, coupling, whiteners = rows.scaled(np.ones(rows.size)), rows.scaled(np.zeros(rows.size)), {}
    for number, noise in _matrices(rows, noisy, report.noise).items():
        label, size = f"covariance of sensor {lineup.names[number]!r}", len(noise)
        whiteners[number] = whitener(as_covariance(label, noise, size))
        own.of(number)[...] = whiteners[number] @ roots[number, :size, :size] @ rows.of(number)
    for number, matrix in _matrices(rows, coupled, report.coupling, rows.states).items():
        configured = np.linalg.inv(roots[number, : len(matrix), : len(matrix)])
        coupling.of(number)[...] = whiteners.get(number, configured) @ matrix
    return CoupledRows(own, coupling if coupled else None, is_coupled)


def _owners(lineup: Lineup, field: str, names: Names, values: Array, columns: int = 0) -> list[int]:
    numbers, size = lineup.owners(field, names, columns)
    if len(values) != size:
        raise InputError(f"{field} must have {size} numbers for its sensors, not {len(values)}")
    return numbers


def _matrices(
    rows: SensorRows, numbers: Sequence[int], values: Array, columns: int = 0
) -> dict[int, Array]:
    """One after the other in `values`. They are square unless `columns` is given."""
    matrices, start = {}, 0
    for number in numbers:
        count = len(rows.of(number))
        end = start + count * (columns or count)
        matrices[number], start = values[start:end].reshape(count, columns or count), end
    return matrices
