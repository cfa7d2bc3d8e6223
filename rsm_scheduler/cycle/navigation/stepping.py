"""The bank's whole cycle: it mixes, predicts, updates and tests every filter.

Where there is a compiled kernel, that is one call. The numpy is the reference.
"""

from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.form import Kind
from rsm_scheduler.cycle.navigation.cusum import BIAS, NOISE, OFFSET_SAMPLES, OUTLIER_ODDS, Tests
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.cycle.navigation.imm import CALM, MAIN, Bank, step_bank
from rsm_scheduler.cycle.navigation.linearisation import fit_lines
from rsm_scheduler.cycle.navigation.rows import Cycle, rows_of
from rsm_scheduler.cycle.navigation.state_model import StateModel


class Stepped(NamedTuple):
    bank: Bank
    innovations: Array  # (measurements, filters, 3), as from `step_bank`
    outliers: list[int]  # the measurements that the first filter has gated
    tests: Tests | None


def step_filters(
    bank: Bank,
    uses_imu: Mask,
    cycle: Cycle,
    model: StateModel,
    errors: ErrorModel,
    gate: float = np.inf,
    tests: Tests | None = None,
) -> Stepped:
    """Without `tests`, each filter fuses all that is within the gate."""
    lines: dict[int, Array] = {}
    if Kind.MODELLED in [it.spec.form.kind for it in cycle.readings]:
        unmeasured = cycle._replace(readings=(), stretches=(), measured=())
        predicted = step_filters(bank, uses_imu, unmeasured, model, errors).bank
        lines = fit_lines(cycle, predicted, model.axes, errors)
    measured = cycle.measured
    error_rows = errors.rows_of(measured)
    if compiled.in_use:
        offsets = [model.offsets.get(it.name) for it in cycle.readings]
        sensors = lines, offsets, errors.for_kernel, error_rows
        tuning = BIAS, NOISE, OUTLIER_ODDS, OFFSET_SAMPLES
        *arrays, innovations, outliers, sums = compiled.kernel.step_filters(
            bank, uses_imu, cycle, model.dynamics, *sensors, gate, CALM, tests, tuning
        )
        return Stepped(Bank(*arrays), innovations, outliers, tests and Tests(*tests[:4], *sums))
    gates = np.full((len(measured), len(uses_imu)), gate)
    fused = np.ones(gates.shape, dtype=bool)
    if tests:
        fused, gates = (
            tests.fused[tests.rows],
            tests.gates(gate, [len(it.value) for it, _ in measured]),
        )
    steps = model.steps(cycle.stamps, cycle.commanded, cycle.increments, errors.size)
    rows, models = list(rows_of(cycle, lines, model, errors)), uses_imu.astype(np.intp)
    bank, innovations = step_bank(bank, steps, rows, models, fused, gates, gate, model.axes)
    passed = np.abs(innovations[..., 0]) <= gates
    tests = tests and tests.after(innovations, passed, errors.scatters.doubts[error_rows])
    return Stepped(bank, innovations, np.flatnonzero(~passed[:, MAIN]).tolist(), tests)
