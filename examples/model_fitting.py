"""Which robots should send their data, if only four can and one of the four will be jammed?

Each round, every robot samples a field where it stands. The centre fits a Bayesian linear model,
and wants the most information about its coefficients.
"""

import numpy as np

from rsm_scheduler.selection import greedy, ram, worst_removal

ROBOTS, ROUNDS, ALPHA, BETA = 12, 3, 4, 1
generator = np.random.default_rng(0)
noise = generator.uniform(0.05, 1.0, ROBOTS)
rows = {
    (turn, robot): np.array([1, x, y, x * y, x**2, y**2]) / noise[robot]
    for turn in range(ROUNDS)
    for robot, (x, y) in enumerate(generator.uniform(-1, 1, (ROBOTS, 2)))
}


def information(sent: frozenset[tuple[int, int]]) -> float:
    precision = np.eye(6) + sum(np.outer(rows[each], rows[each]) for each in sent)
    return float(np.linalg.slogdet(precision)[1])


for policy in ("ram", "greedy"):
    received: frozenset[tuple[int, int]] = frozenset()
    for turn in range(ROUNDS):
        offers = [(turn, robot) for robot in range(ROBOTS)]
        if policy == "ram":
            chosen = ram(information, offers, ALPHA, BETA, history=received)
        else:
            chosen = greedy(information, offers, ALPHA, history=received)
        received |= set(chosen).difference(worst_removal(information, chosen, BETA, received))
    print(f"{policy}: {information(received):.2f} from {len(received)} samples")
