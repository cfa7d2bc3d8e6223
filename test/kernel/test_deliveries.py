"""The kernel's delivery records against the Python reference, and what they refuse."""

from copy import deepcopy
from random import Random

import numpy as np
import pytest

from rsm_scheduler import compiled
from rsm_scheduler.cycle.filtering.forecaster import Deliveries
from rsm_scheduler.cycle.messages import NO_FIX, NO_RETURN, SECOND
from rsm_scheduler.cycle.prospects import Status, forecast_columns

kernel = pytest.importorskip("rsm_scheduler._kernel", reason="the kernel was not built")

CYCLE, CYCLES = SECOND // 10, 250


class Driver:
    """With random habits, which change now and then."""

    def __init__(self, random, start):
        self._random, self._next, self._on_the_way = random, start, []
        self._change()

    def _change(self):
        pick = self._random.choice
        self._period = int(CYCLE * pick([0.3, 1, 1, 1, 1.04, 1.5, 3, 12]))
        self._jitter, self._latency = pick([0, CYCLE // 50, CYCLE // 3]), CYCLE * pick([0, 0, 1, 3])
        self._loss, self._streams = pick([0, 0, 0, 0.1, 0.5, 1]), pick([False, True])
        self.problem = pick([None] * 8 + [NO_FIX, NO_RETURN])

    def stamps(self, end, is_active):
        random = self._random
        if random.random() < 0.015:
            self._change()
        while self._next <= end:
            if (is_active or self._streams) and not self.problem and random.random() >= self._loss:
                self._on_the_way.append(self._next + random.randint(0, self._jitter))
            self._next += self._period
        arrived = [it for it in self._on_the_way if it + self._latency <= end]
        self._on_the_way = [it for it in self._on_the_way if it not in arrived]
        return random.sample(arrived, len(arrived))


def outcomes(kind, seed):
    random = Random(seed)
    table, end = kind(CYCLE, seed > 0), random.choice([0, -SECOND, 2**63 - 100 * SECOND])
    drivers, active = {}, []
    for _ in range(CYCLES):
        for name in (it for it in "abcdef" if it not in drivers or random.random() < 0.002):
            table.forget(name)
            stated = [0, 0, 3 * CYCLE], [0, 3 * CYCLE, 2 * SECOND, 10**30], [0, 0, 0, 4 * CYCLE]
            table.add(name, *map(random.choice, stated))
            drivers[name] = Driver(random, end)
        if random.random() < 0.1:
            active = random.sample("abcdef", 3)
            table.restart_timeout(active[0])
            table = deepcopy(table)
        start, end = end, end + CYCLE
        stamps = {n: some for n, it in drivers.items() if (some := it.stamps(end, n in active))}
        heard = {n: it.problem for n, it in drivers.items() if it.problem}
        followed = table.follow(
            start, end, active, CYCLE, heard | dict.fromkeys(stamps, ""), stamps
        )
        yield followed, table.foresee(end, end + CYCLE)


def test_both_learn_and_foresee_the_same(monkeypatch):
    monkeypatch.setattr(compiled, "in_use", False)
    seen = set()
    for seed in range(12):
        both = outcomes(kernel.Deliveries, seed), outcomes(Deliveries, seed)
        for (followed, prospects), (reference, expected) in zip(*both, strict=True):
            assert followed == reference
            found, wanted = kernel.forecast_columns(prospects), forecast_columns(expected)
            assert (*found[:2], found[-1]) == (*wanted[:2], wanted[-1])
            assert np.allclose(found[2:-1], wanted[2:-1], rtol=1e-12, atol=0, equal_nan=True)
            seen.update(found[1])
    given_by_others = {Status.DISPUTED, Status.RELATIVE}
    assert seen | given_by_others == {it for key, it in vars(Status).items() if key.isupper()}


@pytest.mark.parametrize("kind", [kernel.Deliveries, Deliveries])
def test_a_period_that_comes_out_below_the_cycle_gives_no_chance_above_1(kind):
    random, table, is_on, due, chances = Random(785), kind(CYCLE, True), False, 0, []
    table.add("a", 0, SECOND, 0)
    for start in range(0, 20 * CYCLE, CYCLE):
        end, stamps = start + CYCLE, {}
        if random.random() < (0.15 if is_on else 0.7):
            is_on, due = not is_on, start + int(CYCLE * random.uniform(1, 2))
        if is_on and due <= end:
            stamps, due = {"a": [due]}, due + int(CYCLE * random.choice([1.06, 1.06, 1.06, 1.92]))
        table.follow(start, end, ["a"] * is_on, CYCLE, dict.fromkeys(stamps, ""), stamps)
        prospects = table.foresee(end, end + CYCLE).values()
        chances += [it.chance for it in prospects if it.period < CYCLE / SECOND]
    assert max(chances) == 1


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda _: kernel.Deliveries(0, True), ValueError),
        (lambda it: it.add("b", -1, 0, 0), ValueError),
        (lambda it: it.restart_timeout("b"), KeyError),
        (lambda it: it.follow(0, CYCLE, ["b"], CYCLE, {}, {}), KeyError),
        (lambda it: it.follow(0, CYCLE, [], CYCLE, {"b": ""}, {}), KeyError),
        (lambda it: it.follow(0, CYCLE, [], CYCLE, {"a": ""}, {"a": [0.5]}), ValueError),
        (lambda it: it.follow(0, CYCLE, [], CYCLE, {"a": ""}, {"a": 1}), TypeError),
        (lambda _: kernel.forecast_columns({"a": (Status.LATE, 1.0)}), ValueError),
    ],
)
def test_the_kernel_refuses_what_makes_no_sense(call, error):
    table = kernel.Deliveries(CYCLE, True)
    table.add("a", 0, SECOND, 0)
    table.follow(-CYCLE, 0, ["a"], CYCLE, {"a": ""}, {"a": [0]})
    with pytest.raises(error):
        call(table)
