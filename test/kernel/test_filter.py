"""The kernel's filter against the numpy reference, and what it refuses."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from support.banks import PERIOD, START, Moment, random_ranges

from rsm_scheduler import compiled
from rsm_scheduler.cycle.form import Kind
from rsm_scheduler.cycle.navigation.curvature import too_curved
from rsm_scheduler.cycle.navigation.error_split import split_errors
from rsm_scheduler.cycle.navigation.growth_laws import costs_of_laws
from rsm_scheduler.cycle.navigation.hypotheses import Hypotheses, open_axes
from rsm_scheduler.cycle.navigation.integrity import gradients_of, measure_every_direction
from rsm_scheduler.cycle.navigation.protection import protection_levels
from rsm_scheduler.cycle.navigation.scatter import learn_levels
from rsm_scheduler.cycle.navigation.stepping import step_filters
from rsm_scheduler.estimation.sensors.modelled import ModelledSensor

kernel = pytest.importorskip("rsm_scheduler._kernel", reason="the kernel was not built")


def stepped(it):
    return step_filters(it.bank, it.uses_imu, it.cycle, it.model, it.errors, 4.0, it.tests)


def stepped_untested(it):
    return step_filters(it.bank, it.uses_imu, it.cycle, it.model, it.errors)


def learned(it):
    rows = it.errors.rows_of([(r, axis) for r in it.readings for axis in range(len(r.value))])
    given = it.readings, rows, [1, 4], it.state, it.model.motion.noise_terms, 4.0
    return learn_levels(it.errors.scatters, *given)


def split(it):
    asked = [
        (r.spec.form, it.errors.first_row(r.name, 0), it.model.offsets.get(r.name), noise, 2.0)
        for r in it.readings
        for noise in [r.spec.form.covariance if r.covariance is None else r.covariance]
    ]
    return split_errors(asked, it.errors, it.bank.covariances[0, 0], len(it.state), START + PERIOD)


def curved(it):
    closed = [r for r in it.readings if r.spec.form.kind != Kind.MODELLED]
    found = too_curved(closed, it.bank.combined(0), it.model.motion.per_cycle)
    return [r in found for r in closed]


def covered(it):
    gradients = gradients_of(it.readings, it.state)
    pairs = (gradients[at : at + 2] for at in range(len(gradients)))
    return gradients, [measure_every_direction(some, it.axes) for some in pairs]


def protected(it):
    channels, random = len(it.tests.fused), np.random.default_rng(it.filters)
    units = random.standard_normal((channels, 2, it.axes)) * (random.random(it.axes) < 0.9)
    directions, is_recent = units[..., None] * units[..., None, :], random.random(channels) < 0.3
    is_adrift, is_blind = open_axes(directions, it.tests.fused, is_recent)
    counted = is_blind[: 1 + it.filters // 2]
    return is_adrift, is_blind, protection_levels(it.bank, counted, it.state[: it.axes], 1e-2)


def weighed(it):
    filters = Hypotheses(it.system, it.bank)
    filters.fused, filters.cusums.sums = it.tests.fused, it.tests.sums / 4
    return filters.most_evidence()


def judged(it):
    return costs_of_laws(*random_ranges(it.filters))


WORKS = [stepped, stepped_untested, learned, split, curved, covered, protected, weighed, judged]


def leaves(value):
    if isinstance(value, tuple | list):
        return [leaf for part in value for leaf in leaves(part)]
    return [] if value is None else [np.asarray(value)]


def assert_alike(ours, reference):
    for mine, theirs in zip(leaves(ours), leaves(reference), strict=True):
        assert mine.shape == theirs.shape
        if theirs.dtype == float:
            largest = np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
            np.testing.assert_allclose(mine, theirs, rtol=0, atol=1e-7 * largest, equal_nan=False)
        else:
            assert np.array_equal(mine, theirs)


@pytest.mark.parametrize("work", WORKS)
@pytest.mark.parametrize(
    ("seed", "vagueness"), [(seed, 10.0 ** (seed % 9 - 4)) for seed in range(20)]
)
def test_both_paths_agree_and_change_no_argument(both, work, seed, vagueness):
    moment = Moment(seed, vagueness)
    given = moment.bank, moment.tests, moment.errors.scatters
    before = deepcopy(given)
    assert_alike(*both(lambda: work(moment)))
    assert all(map(np.array_equal, leaves(given), leaves(before)))


def test_the_random_moments_hold_both_sides_of_each_decision():
    moments = [Moment(seed, 10.0 ** (seed % 9 - 4)) for seed in range(20)]
    for decide in (curved, lambda it: covered(it)[1], lambda it: protected(it)[1].ravel()):
        assert {bool(each) for it in moments for each in decide(it)} == {False, True}
    assert {bool(stepped(it).outliers) for it in moments} == {False, True}
    increments = np.concatenate([it.cycle.increments[:, 0, 0] for it in moments])
    assert set(np.isnan(increments).tolist()) == {False, True}


def test_a_model_that_fails_says_nothing_on_either_path(both, monkeypatch):
    moment = Moment(5)
    monkeypatch.setattr(ModelledSensor, "line_over", lambda *_: None)
    ours, reference = both(lambda: stepped(moment))
    assert_alike(ours, reference)
    failed = [it.spec.form.kind == Kind.MODELLED for it, _ in moment.cycle.measured]
    assert any(failed) and not ours.innovations[failed, :, 0].any()


def test_a_singular_covariance_is_split_by_numpy(both):
    moment = Moment(1)
    moment.bank.covariances[0, 0, 0] = moment.bank.covariances[0, 0, :, 0] = 0
    assert_alike(*both(lambda: split(moment)))


def calls_of(work, monkeypatch):
    """Each kernel function that the work uses, with its last arguments."""
    calls = {}

    class Recorder:
        def __getattr__(self, name):
            def call(*arguments):
                calls[name] = arguments
                return getattr(kernel, name)(*arguments)

            return call

    moment = Moment(3)
    monkeypatch.setattr(compiled, "in_use", True)
    monkeypatch.setattr(compiled, "kernel", Recorder())
    work(moment)
    return calls


def variations(value, change):
    """Copies of a nested value, each with one array or whole number changed."""
    if isinstance(value, np.ndarray | int):
        yield from change(value)
    elif isinstance(value, tuple | list):
        for at, part in enumerate(value):
            for changed in variations(part, change):
                parts = [*value[:at], changed, *value[at + 1 :]]
                yield parts if isinstance(value, list) else tuple(parts)
    elif isinstance(value, dict):
        for key, part in value.items():
            yield from (value | {key: it} for it in variations(part, change))
    elif hasattr(value, "lever"):
        for key in ("value", "covariance", "lever"):
            yield from (
                replace(value, **{key: it}) for it in variations(getattr(value, key), change)
            )


def as_read(arguments):
    """Without what the kernel never looks at."""
    return tuple(it._replace(measured=()) if hasattr(it, "measured") else it for it in arguments)


@pytest.mark.parametrize("work", WORKS)
def test_no_array_may_have_another_count_of_axes(work, monkeypatch):
    def deeper(it):
        return [it[..., None]] if np.ndim(it) and it.size else []

    calls = calls_of(work, monkeypatch)
    assert calls
    for name, arguments in calls.items():
        for changed in variations(as_read(arguments), deeper):
            with pytest.raises(ValueError, match="must have the shape"):
                getattr(kernel, name)(*changed)


@pytest.mark.parametrize("work", WORKS)
def test_a_short_array_or_a_wild_index_is_refused_or_harmless(work, monkeypatch):
    """The sanitizers tell if it is neither."""

    def damaged(it):
        if not np.ndim(it):
            return [it - 999, it + 999]
        cut = [np.delete(it, 0, axis) for axis in range(it.ndim) if it.shape[axis]]
        return [*cut, it - 999, it + 999] if it.dtype == int else cut

    outcomes = []
    for name, arguments in calls_of(work, monkeypatch).items():
        for changed in variations(as_read(arguments), damaged):
            outcomes.append("refused")
            with suppress(ValueError):
                getattr(kernel, name)(*changed)
                outcomes[-1] = "harmless"
    assert "refused" in outcomes


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda it: it.errors.states.put(1, it.errors.size), "a slow error has no state"),
        (lambda it: it.tests.rows.append(0), "each measurement must have a row"),
        (lambda it: it.tests.rows.__setitem__(0, -1), "a row is of no channel"),
        (lambda it: it.model.offsets.update(gps=slice(99, 102)), "an offset has no state"),
        (lambda it: it.cycle.stamps.reverse(), "the stamps must ascend"),
        (lambda it: it.readings.reverse(), "in the order of their stamps"),
        (lambda it: it.cycle.stretches.pop(), "each reading must have a stretch"),
    ],
)
def test_a_cycle_that_does_not_fit_together_is_named(damage, cause, monkeypatch):
    monkeypatch.setattr(compiled, "in_use", True)
    damage(moment := Moment(1))
    with pytest.raises(ValueError, match=cause):
        stepped(moment)
