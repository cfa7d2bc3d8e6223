"""Random problems with threats and limits, and their answers by brute force."""

from itertools import combinations

import numpy as np

from rsm_scheduler import (
    BearingSensor,
    Limits,
    LinearMotion,
    LinearSensor,
    RangeSensor,
    Scheduler,
    Threat,
)

MOTION = LinearMotion(np.eye(4) + np.eye(4, k=2), 0.1)


def fit_in_a_disc(points, radius):
    """By Helly's theorem they do if every three do, and three by their smallest circle."""

    def smallest(a, b, c):
        short, middle, long = sorted(np.linalg.norm([a - b, b - c, c - a], axis=1))
        if long**2 >= short**2 + middle**2 - 1e-12:
            return long / 2
        return short * middle * long / (2 * abs(np.linalg.det([b - a, c - a])))

    padded = [*points, *points[:1], *points[:1]] if len(points) < 3 else points
    return all(smallest(*three) <= radius + 1e-9 for three in combinations(padded, 3))


class Problem:
    def __init__(self, seed, size=None):
        random = np.random.default_rng(seed)
        self.sensors = []
        for number in range(size or random.integers(6, 10)):
            kind, noise = random.choice(3, p=[0.4, 0.4, 0.2]), random.uniform(0.2, 2)
            place = random.uniform(-20, 20, 2)
            if kind == 2:
                self.sensors.append(
                    LinearSensor(
                        f"s{number}", random.normal(size=(random.integers(1, 3), 4)), noise
                    )
                )
            else:
                self.sensors.append(
                    (RangeSensor, BearingSensor)[kind](f"s{number}", place, noise / 200**kind)
                )
        self.names = names = [sensor.name for sensor in self.sensors]
        self.alpha, self.beta = int(random.integers(3, 7)), int(random.choice([0, 0, 1, 2]))
        self.objective = random.choice(["trace", "logdet"])
        self.covariance = np.diag(random.uniform(0.5, 4, 4))

        def some(most):
            return random.choice(names, random.integers(2, most + 1), replace=False).tolist()

        groups = {f"g{number}": some(3) for number in range(random.choice([0, 2, 4]))}
        can_be_jammed = any(sensor.position is not None for sensor in self.sensors)
        radius = random.choice([0, 6, 10]) * can_be_jammed
        self.threat = Threat(groups, int(random.choice([1, 1, 2])) * bool(groups), float(radius))
        costs = dict(zip(names, random.uniform(0.3, 3, len(names)).round(1), strict=True))
        self.limits = Limits(
            costs if random.random() < 0.7 else {},
            random.uniform(3, 9) if random.random() < 0.6 else None,
            [(some(4), int(random.integers(1, 3))) for _ in range(random.integers(3))],
        )
        self._outcomes, self._discs = {}, {}

    def scheduler(self, policy, **options):
        given = self.covariance, self.sensors, self.alpha, self.beta, self.objective, policy
        return Scheduler(MOTION, *given, threat=self.threat, limits=self.limits, **options)

    def cost(self, chosen):
        return sum(self.limits.costs.get(name, 1) for name in chosen)

    def is_feasible(self, chosen):
        capped = all(len({*chosen} & {*names}) <= most for names, most in self.limits.caps)
        affordable = self.limits.total is None or self.cost(chosen) <= self.limits.total + 1e-9
        return len({*chosen}) == len(chosen) <= self.alpha and capped and affordable

    def feasible_sets(self):
        sets = (it for count in range(self.alpha + 1) for it in combinations(self.names, count))
        return list(filter(self.is_feasible, sets))

    def survivor_sets(self, chosen):
        placed = [it for it in self.sensors if it.name in chosen and it.position is not None]
        discs = [()]
        for count in range(1, 1 + len(placed) * bool(self.threat.jammer_radius)):
            discs += [
                [it.name for it in part] for part in combinations(placed, count) if self._fits(part)
            ]
        left = {
            frozenset(chosen).difference(disc, *groups)
            for disc in discs
            for groups in combinations(self.threat.groups.values(), self.threat.lost_groups)
        }
        return {
            frozenset(it)
            for rest in left
            for it in combinations(rest, max(len(rest) - self.beta, 0))
        }

    def worst(self, chosen):
        """The least gain, and the largest position std."""
        gains, stds = zip(*map(self.outcome, self.survivor_sets(chosen)), strict=True)
        return min(gains), max(stds)

    def outcome(self, survivors):
        if survivors not in self._outcomes:
            precision = np.linalg.inv(self.covariance)
            for sensor in (it for it in self.sensors if it.name in survivors):
                rows = sensor.jacobian(np.zeros(4))
                precision = precision + rows.T @ np.linalg.solve(sensor.covariance, rows)
            after = np.linalg.inv(precision)
            gain = np.trace(self.covariance - after)
            if self.objective == "logdet":
                gain = np.linalg.slogdet(self.covariance @ precision)[1]
            self._outcomes[survivors] = gain, np.sqrt(after[0, 0] + after[1, 1])
        return self._outcomes[survivors]

    def _fits(self, sensors):
        if sensors not in self._discs:
            self._discs[sensors] = fit_in_a_disc(
                [it.position for it in sensors], self.threat.jammer_radius
            )
        return self._discs[sensors]
