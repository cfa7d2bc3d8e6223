"""Which nodes of a network should be driven at each step, if one actuator a step will fail?

The trace of the inverse controllability Gramian is the average energy needed to steer the network.
The energy saved is monotone but not submodular, so the bound uses the total curvature.
"""

import numpy as np

from rsm_scheduler.selection import a_priori_bound, game_value, ram, total_curvature, worst_removal

NODES, STEPS, ALPHA, BETA = 5, 2, 3, 1
dynamics = np.random.default_rng(0).uniform(0, 0.35, (NODES, NODES))
# What a push on a node at a step has become by the end.
effects = {
    (step, node): np.linalg.matrix_power(dynamics, STEPS - 1 - step)[:, node]
    for step in range(STEPS)
    for node in range(NODES)
}


def energy_saved(pushes: frozenset[tuple[int, int]]) -> float:
    # The identity stands for inputs that are always there, and keeps the Gramian invertible.
    gramian = np.eye(NODES) + sum(np.outer(effects[push], effects[push]) for push in pushes)
    return NODES - float(np.trace(np.linalg.inv(gramian)))


steps = [[(step, node) for node in range(NODES)] for step in range(STEPS)]
working: frozenset[tuple[int, int]] = frozenset()
for pushes in steps:
    chosen = ram(energy_saved, pushes, ALPHA, BETA, history=working)
    working |= set(chosen).difference(worst_removal(energy_saved, chosen, BETA, working))

share = energy_saved(working) / game_value(energy_saved, steps, ALPHA, BETA)
bound = a_priori_bound(total_curvature(energy_saved, effects), steps=STEPS, submodular=False)
print(f"working actuators (step, node): {sorted(working)}")
print(f"share of the optimum: {share:.3f}, and at least {bound:.2g} by the a priori bound")
