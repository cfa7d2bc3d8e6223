"""Learns how the error of ranges grows with their length, for all sensors of one make."""

from collections.abc import Mapping, Sequence
from math import dist, inf
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.navigation.acquisition import MOST_READINGS
from rsm_scheduler.cycle.navigation.growth_laws import LAWS, costs_of_laws, excess
from rsm_scheduler.cycle.navigation.records import COASTING, LONGEST_COASTING
from rsm_scheduler.cycle.navigation.snapshot import OUTLIER_COST
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import DoubleIntegrator

# Too harsh a law costs little, and too mild a one lets long ranges drag the estimate.
OVERBOUND = 6.0


class Make(NamedTuple):
    """Range sensors whose configured stds are within a factor of two of the first one's."""

    variance: float
    costs: Array = np.zeros(())  # as from `costs_of_laws`, above the least
    law: float = inf
    held: Mapping[Reading, bool] = {}  # each sensor's newest, and whether it was an outlier
    judged_at: int = 0

    def judged(self, evidence: Array, now: int) -> "Make":
        """Until it is found, growth pays a toll, or chance and blocked links would add up to it."""
        is_new, laws = self.law == inf, slice(len(LAWS))
        costs = self.costs + (evidence - evidence.min()).clip(max=OUTLIER_COST / 2)
        costs[:, laws] += is_new * (1 / 4 + sum(self.held.values()))
        costs = (costs - costs.min()).clip(max=OUTLIER_COST**2)
        least = costs.min(axis=0).tolist()
        best, lead = min(least[laws]), min(least[len(LAWS) :]) - min(least[laws])
        likeliest = LAWS.item(least.index(best))
        # Growth that stays within the stated std is left to the slow errors.
        matters = max(excess(it.value.item(), likeliest) for it in self.held) ** 2 > self.variance
        is_found = (matters and lead > OUTLIER_COST / 4) if is_new else lead > -OUTLIER_COST
        law = max(likeliest / OVERBOUND, LAWS.item(-1)) if is_found else inf
        return Make(self.variance, costs, law, {}, now)


class RangeGrowth:
    """It replaces its list, and never changes it, so a shallow copy is independent."""

    def __init__(self) -> None:
        self.makes: list[Make] = []
        self.is_found = False

    def corrected(self, reading: Reading) -> Reading:
        if (law := self._law_of(reading.spec)) == inf:
            return reading
        time, name, spec, value = reading.time, reading.name, reading.spec, reading.value
        grown = excess(value.item(), law)
        stated = spec.model.covariance if reading.covariance is None else reading.covariance
        return Reading(time, name, spec, value - grown, stated + grown**2, reading.lever)

    def variance_at(self, spec: SensorSpec, position: Sequence[float]) -> float:
        """That growth adds to a reading which is taken from there, with three coordinates."""
        if (law := self._law_of(spec)) == inf:
            return 0.0
        distance = dist(position, spec.form.place)
        return float(excess(distance * law / max(law - distance, law / 2), law)) ** 2

    def learn(
        self,
        ranges: Mapping[Reading, bool],
        estimate: Belief,
        motion: DoubleIntegrator,
        agility: float,
        now: int,
    ) -> None:
        """From readings that are not corrected, each with whether it was an outlier."""
        self.makes = makes = list(self.makes)
        fresh: dict[int, dict[str, Reading]] = {}
        for reading in {it.name: it for it in ranges if not it.spec.has_offset}.values():
            if (number := self._number_of(reading.spec)) == len(makes):
                makes.append(Make(reading.spec.model.covariance.item()))
            fresh.setdefault(number, {})[reading.name] = reading
        for number, newest in fresh.items():
            variance, costs, law, known, judged_at = makes[number]
            latest = [
                it
                for it in known.items()
                if now - it[0].time <= LONGEST_COASTING and it[0].name not in newest
            ]
            latest += [(it, ranges[it]) for it in newest.values()]
            held = dict(latest[-MOST_READINGS:])
            makes[number] = make = Make(variance, costs, law, held, judged_at)
            if len(held) > motion.dimensions and now - judged_at >= COASTING:
                table = _as_if_taken_now(list(held), estimate, motion, agility, now)
                evidence = costs_of_laws(estimate.state[: motion.dimensions], table)
                makes[number] = make.judged(evidence, now)
                self.is_found = any(it.law < inf for it in makes)

    def _number_of(self, spec: SensorSpec) -> int:
        variance = spec.model.covariance.item()
        for number, make in enumerate(self.makes):
            if 1 / 4 <= variance / make.variance <= 4:
                return number
        return len(self.makes)

    def _law_of(self, spec: SensorSpec) -> float:
        if spec.type != "range" or (number := self._number_of(spec)) == len(self.makes):
            return inf
        return self.makes[number].law


def _as_if_taken_now(
    readings: list[Reading], estimate: Belief, motion: DoubleIntegrator, agility: float, now: int
) -> Array:
    """A row for each: its length, its variances as stated and from motion since, and its place."""
    axes, rows = motion.dimensions, []
    velocity = [*estimate.state[axes : 2 * axes].tolist(), 0.0]
    speed_variance = sum(estimate.covariance.diagonal()[axes : 2 * axes].tolist()) / axes
    terms = motion.noise_terms[:, :axes, :axes].trace(axis1=1, axis2=2)
    linear, square, cube = (agility / axes * terms).tolist()
    for it in readings:
        form, age, lever = it.spec.form, (now - it.time) / SECOND, [*it.lever.tolist(), 0, 0, 0]
        moved = ((cube * age + square + speed_variance) * age + linear) * age
        stated = form.covariance if it.covariance is None else it.covariance
        place = [
            at + age * v - arm for at, v, arm in zip(form.place, velocity, lever, strict=False)
        ]
        rows.append([it.value.item(), stated.item(), moved, *place])
    return np.array(rows)
