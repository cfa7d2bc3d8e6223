"""One select and observe, beside submodlib, the release and the floor."""

import sys
from functools import partial
from subprocess import check_output

import numpy as np
from measuring import at_least, at_most, side_by_side
from problems import ALPHA, cycle_of, linear_sensors, range_sensors, scheduler_for
from release import release_command
from submodlib import LogDeterminantFunction

from rsm_scheduler.arrays import Array


def submodlib_picks(rows: Array) -> list[int]:
    kernel = rows @ rows.T  # H P Hᵀ, for the first cycle's P = I
    function = LogDeterminantFunction(n=len(rows), mode="dense", lambdaVal=1, sijs=kernel)
    picks = function.maximize(budget=ALPHA, optimizer="LazyGreedy", show_progress=False)
    return [element for element, _ in picks]


def floor(rows: Array, vectors: Array) -> list[int]:
    return [int((vector @ rows).argmax()) for vector in vectors]


def both(first: float, second: float) -> str:
    return f"{1000 * first:.3g} ms beside {1000 * second:.3g} ms"


def beside_submodlib(count: int) -> list[float]:
    """Our seconds, and theirs."""
    sensors = linear_sensors(count)
    rows = np.concatenate([sensor.whitener @ sensor.matrix for sensor in sensors])
    scheduler = scheduler_for(sensors)
    if [f"s{pick}" for pick in submodlib_picks(rows)] != list(scheduler.select().active):
        raise AssertionError(f"the picks differ from submodlib's at {count} sensors")
    return side_by_side(cycle_of(scheduler), partial(submodlib_picks, rows), rounds=3000 // count)


def main() -> None:
    for count, target in ((100, 12), (1_000, 1_000)):
        # Each release in processes of its own, in turn.
        commands = (
            [sys.executable, __file__, str(count)],
            release_command("python", __file__, count),
        )
        runs = np.array([[check_output(it).split() for it in commands] for _ in range(5)], float)
        lead, earlier_lead = np.median(runs[..., 1] / runs[..., 0], axis=0)
        detail = both(*np.median(runs[:, 0], axis=0))
        at_least(f"faster than submodlib, {count:,} sensors", lead, target, detail=detail)
        detail = f"{lead:.0f}× beside {earlier_lead:.0f}"
        at_least("that lead, beside the release's", lead / earlier_lead, 1, detail=detail)

    generator = np.random.default_rng(0)
    # States by sensors is the faster of the two layouts, so the floor gets it.
    bare = partial(
        floor, generator.standard_normal((6, 100_000)), generator.standard_normal((10, 6))
    )
    ours, least = side_by_side(cycle_of(scheduler_for(linear_sensors(100_000))), bare)
    at_most("100,000 sensors, beside the floor", ours / least, 2, detail=both(ours, least))

    scalar = cycle_of(scheduler_for(linear_sensors(10_000)))
    for label, scheduler, target in (
        ("trace", scheduler_for(linear_sensors(10_000), "trace"), 3),
        ("three-row sensors", scheduler_for(linear_sensors(10_000, rows=3)), 10),
        ("range sensors", scheduler_for(range_sensors(10_000)), 4),
    ):
        ours, base = side_by_side(cycle_of(scheduler), scalar)
        at_most(f"{label}, beside scalar logdet", ours / base, target, detail=both(ours, base))

    for objective in ("logdet", "trace"):
        refined, ram = side_by_side(
            *(
                cycle_of(scheduler_for(linear_sensors(100), objective, 5, p))
                for p in ("refined", "ram")
            )
        )
        at_most(f"refined beside RAM, {objective}", refined / ram, 30, detail=both(refined, ram))


if __name__ == "__main__":
    print(*beside_submodlib(int(sys.argv[1])))
