"""Where should six thermometers go, if two of them will break?

The temperature is a Gaussian process over a grid, and a placement is worth what it tells about it.
"""

import numpy as np

from rsm_scheduler.selection import curvature, pre_failure_value, ram, refined, worst_removal

ALPHA, BETA, LENGTH_SCALE, NOISE = 6, 2, 2.0, 0.3
sites = [(x, y) for x in range(6) for y in range(6)]


def information(placed: frozenset[tuple[int, int]]) -> float:
    points = np.array(sorted(placed), dtype=float).reshape(-1, 2)
    squared_distances = ((points[:, None] - points) ** 2).sum(axis=2)
    kernel = np.exp(-squared_distances / (2 * LENGTH_SCALE**2))
    return float(np.linalg.slogdet(np.eye(len(points)) + kernel / NOISE**2)[1]) / 2


print(f"curvature: {curvature(information, sites):.3f}")
for policy in (ram, refined):
    chosen = policy(information, sites, ALPHA, BETA)
    worst = information(frozenset(chosen).difference(worst_removal(information, chosen, BETA)))
    proven = pre_failure_value(information, chosen, BETA, submodular=True)
    print(f"{policy.__name__}: {sorted(chosen)} keeps {worst:.2f} nats (Algorithm 3: {proven:.2f})")
