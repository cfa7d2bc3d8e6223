"""The paper, literally: dense batch matrices, and Algorithm 1 by evaluating f afresh each time."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy.linalg import block_diag

from rsm_scheduler import LinearMotion, LinearSensor, Scheduler


def random_covariance(generator, size):
    root = generator.standard_normal((size, size))
    return root @ root.T / size + 0.3 * np.eye(size)


@dataclass
class Instance:
    """Elements are pairs of a step, from 0, and a sensor's name."""

    transition: np.ndarray
    process_noise: np.ndarray
    covariance: np.ndarray
    sensors: dict
    horizon: int
    objective: str

    def __post_init__(self):
        self.cost = cache(self._batch_logdet if self.objective == "logdet" else self._summed_trace)

    def scheduler(self, alpha, beta, **options):
        motion = LinearMotion(transition=self.transition, process_noise=self.process_noise)
        sensors = [LinearSensor(name, *model) for name, model in self.sensors.items()]
        return Scheduler(
            motion,
            self.covariance,
            sensors,
            alpha,
            beta,
            self.objective,
            horizon=self.horizon,
            **options,
        )

    def elements(self, step, names=None):
        return [(step, name) for name in (self.sensors if names is None else names)]

    def f(self, elements):
        return self.cost(frozenset()) - self.cost(frozenset(elements))

    def worst_gain(self, history, chosen, beta):
        kept = combinations(chosen, len(chosen) - beta)
        return min(self.f(history.union(survivors)) for survivors in kept) - self.f(history)

    def best_worst_gain(self, history, step, alpha, beta):
        selections = combinations(self.elements(step), alpha)
        return max(self.worst_gain(history, chosen, beta) for chosen in selections)

    def _information(self, elements, step):
        models = [self.sensors[name] for at, name in elements if at == step]
        return sum((c.T @ np.linalg.inv(r) @ c for c, r in models), np.zeros_like(self.covariance))

    def _batch_logdet(self, elements):
        steps = range(self.horizon)
        power = np.linalg.matrix_power
        spread = np.block(
            [[power(self.transition, max(i - j, 0)) * (i >= j) for j in steps] for i in steps]
        )
        noises = block_diag(self.covariance, *[self.process_noise] * (self.horizon - 1))
        information = block_diag(*(self._information(elements, step) for step in steps))
        return -np.linalg.slogdet(np.linalg.inv(spread @ noises @ spread.T) + information)[1]

    def _summed_trace(self, elements):
        covariance, total = self.covariance, 0.0
        for step in range(self.horizon):
            covariance = np.linalg.inv(
                np.linalg.inv(covariance) + self._information(elements, step)
            )
            total += np.trace(covariance)
            covariance = self.transition @ covariance @ self.transition.T + self.process_noise
        return total


def random_instance(seed, objective, sensors=7, horizon=3, most_rows=3, strength=1.0):
    generator = np.random.default_rng(seed)
    size = int(generator.integers(2, 6))
    models = {}
    for number in range(sensors):
        rows = int(generator.integers(1, most_rows + 1))
        matrix = strength * generator.standard_normal((rows, size))
        models[f"s{number}"] = matrix, random_covariance(generator, rows)
    transition = np.eye(size) + 0.3 * generator.standard_normal((size, size))
    noise, covariance = (random_covariance(generator, size) for _ in range(2))
    return Instance(transition, noise, covariance, models, horizon, objective)


def algorithm_2(f, elements, count, history):
    picked = []
    while len(picked) < count:
        rest = [element for element in elements if element not in picked]
        picked.append(max(rest, key=lambda element: f(history.union(picked, [element]))))
    return picked


def algorithm_1(f, elements, alpha, beta, history):
    bait = sorted(elements, key=lambda element: -f(frozenset([element])))[:beta]
    rest = [element for element in elements if element not in bait]
    return bait + algorithm_2(f, rest, alpha - beta, history)


def random_set_function(seed, elements, submodular):
    """Concave or convex functions of sums, with some elements of no value."""
    generator = np.random.default_rng(seed)
    weights = {e: generator.uniform(0, 1, 3) * (generator.random() > 0.15) for e in elements}
    powers = generator.uniform(0.5, 1.0, 3) if submodular else generator.uniform(0.8, 1.3, 3)

    @cache
    def f(members):
        return float(((1 + sum((weights[m] for m in members), np.zeros(3))) ** powers - 1).sum())

    return f
