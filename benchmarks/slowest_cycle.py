"""The slowest cycle in a hundred beside the median, while a liar is being excluded."""

import logging
import time
from itertools import product

import numpy as np
from measuring import at_most

from rsm_scheduler import Localizer

ANCHORS = dict(zip("abcdefgh", product((0, 10), (0, 8), (0, 3)), strict=True))
RATE, SECONDS, LIE_FROM, RUNS = 50, 16, 6, 3


def cycle_seconds(jump: float, ramp: float) -> list[float]:
    """From the lie's start. Every run does the same work."""
    sensors = [
        {"name": n, "type": "range", "position": at, "std": 0.1} for n, at in ANCHORS.items()
    ]
    keys = {"rate": RATE, "alpha": 6, "beta": 1, "motion": {"acceleration_noise": 1}}
    localizer, noise, taken = Localizer(keys | {"sensors": sensors}), np.random.default_rng(0), []
    for now in np.arange(SECONDS * RATE) / RATE:
        position = np.array([5 + 3 * np.cos(now / 2), 4 + 2 * np.sin(now / 2), 1.5])
        for name in localizer.active:
            lie = (jump + ramp * (now - LIE_FROM)) * (name == "c" and now >= LIE_FROM)
            distance = np.linalg.norm(position - ANCHORS[name])
            localizer.add(name, now, noise.normal(distance + lie, 0.1))
        started = time.perf_counter()
        estimate = localizer.step(now)
        taken.append(time.perf_counter() - started)
    if estimate.suspects != ("c",):
        raise RuntimeError(f"the suspects are {estimate.suspects}, and not the liar")
    return taken[LIE_FROM * RATE :]


def main() -> None:
    logging.disable()
    for label, lie in (("a jump of 3 m", (3.0, 0.0)), ("a drift of 0.2 m/s", (0.0, 0.2))):
        # Each cycle's least time is its own work, without the machine's hiccups.
        least = np.min([cycle_seconds(*lie) for _ in range(RUNS)], axis=0)
        usual, slow = 1000 * np.percentile(least, [50, 99])
        at_most(label, slow / usual, 3, detail=f"{slow:.1f} ms beside {usual:.1f}")
