"""Turns the solver's many solutions into one belief, and says whether they left any doubt."""

from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.finding.solver import Problem, Solutions
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.filtering.state_model import StateModel
from rsm_scheduler.estimation.filter_bank import FilterBank, Measurement
from rsm_scheduler.estimation.geometry import Mirror
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.sensors.placed import PlacedSensor

# Solutions that cost this much more than the best are ruled out.
RULED_OUT = 10.0
WRONG_SIDE_COST = 12.0
# The prior is one more witness, which two sensors outvote.
LARGEST_PRIOR_COST = 20.0
# A solution is another one if it is this many sigma away, as the best one's tangents see it.
DISTINCT = 5.0
UNKNOWN_VARIANCE = 1e6  # m²
# A reading is not linearised while it curves by this many sigma, over this share of its distance.
LARGEST_BEND, LARGEST_SPREAD = 3.0, 0.1


@dataclass(frozen=True, eq=False)
class Fix:
    belief: Belief  # covers every solution that is not ruled out
    is_settled: bool  # there is one, and an ordinary filter can go on from it
    inliers: set[str]
    worst_misfit: float  # among those, as a mean surprise for each row
    seen: Array  # projects a position on the directions that they measure


def bend_of(reading: Reading, belief: Belief) -> float | None:
    """By how many sigma the reading curves over the belief's spread. None if too many to fuse."""
    sensor = reading.spec.model
    if not isinstance(sensor, PlacedSensor):
        return 0.0
    bend, spread = sensor.bend(belief.state, belief.covariance)
    sigmas = bend * float(reading.whitener.item(0))
    return None if sigmas > LARGEST_BEND and spread > LARGEST_SPREAD else sigmas


def find_fix(
    model: StateModel, problem: Problem, prior: Belief, unknown: Array, side: Mirror | None
) -> Fix | None:
    """`unknown` projects on the directions in which the prior's position means nothing.

    `side` is a mirror whose normal points to where the vehicle is taken to be.
    """
    axes, solutions = model.axes, problem.solve()
    strayed = solutions.states[:, :axes] - prior.state[:axes]
    precision = np.linalg.pinv(prior.covariance[:axes, :axes], hermitian=True)
    known = strayed - strayed @ unknown
    prior_costs = (known @ precision * known).sum(axis=1)
    costs = solutions.costs + np.minimum(prior_costs, LARGEST_PRIOR_COST)
    costs += 1e-3 * np.log1p((strayed**2).sum(axis=1))  # Where no sensor objects, stay put.
    if side:
        costs += WRONG_SIDE_COST * (side.heights(solutions.states[:, :axes]) < 0)
    costs = np.where(solutions.inliers.any(axis=1) & np.isfinite(costs), costs, np.inf)
    best = int(costs.argmin())
    if costs[best] == np.inf:
        return None
    if prior_costs[best] > LARGEST_PRIOR_COST:
        unknown = np.eye(axes)
    return _fix_at(model, problem, prior, unknown, solutions, costs - costs[best])


def _fix_at(
    model: StateModel,
    problem: Problem,
    prior: Belief,
    unknown: Array,
    solutions: Solutions,
    extra_costs: Array,
) -> Fix:
    axes, best = model.axes, int(extra_costs.argmin())
    state, is_inlier = solutions.states[best], solutions.inliers[best]
    inliers = {name for name, inlier in zip(solutions.names, is_inlier, strict=True) if inlier}
    numbers = [number for number, it in enumerate(problem.readings) if it.name in inliers]
    tangents = [problem.linearised(number, state[None]) for number in numbers]
    stacked = np.concatenate([rows[0] / noise**0.5 for rows, _, noise in tangents])
    seen = np.linalg.pinv(stacked[:, :axes], rcond=1e-4) @ stacked[:, :axes]

    mean, covariance = prior.state.copy(), prior.covariance.copy()
    mean[:axes] += unknown @ (state - mean)[:axes]
    covariance[:axes, :axes] += UNKNOWN_VARIANCE * unknown @ seen @ unknown
    filters = FilterBank.of(Belief(mean, covariance), 1)
    for rows, residual, noise in tangents:
        measurement = Measurement(rows, residual + rows @ (state - filters.states[0]), noise)
        filters = filters.updated(measurement, [True])
    belief = filters[0]

    others = solutions.states[extra_costs <= RULED_OUT]
    is_single = np.abs((others - state) @ stacked.T).max() <= DISTINCT
    curved = [problem.readings[n] for n in numbers if bend_of(problem.readings[n], belief) is None]
    is_sharp = not curved
    if not (is_single and is_sharp):
        strayed = others - state
        # However few starts ended at a rival, it stays within two sigma.
        farthest = strayed[np.abs(strayed[:, :axes]).sum(axis=1).argmax()]
        spread = strayed.T @ strayed / len(strayed) + np.outer(farthest, farthest) / 4
        if curved:  # Along a curve, being unsure in one direction is being unsure in all.
            loosest = np.linalg.eigvalsh(belief.covariance[:axes, :axes])[-1]
            reach = min(_distance(reading, state) for reading in curved)
            spread[:axes, :axes] += min(loosest, reach**2) * np.eye(axes)
        belief = Belief(state, belief.covariance + spread)
    worst_misfit = float(solutions.misfits[best, is_inlier].max())
    return Fix(belief, bool(is_single and is_sharp), inliers, worst_misfit, seen)


def _distance(reading: Reading, state: Array) -> float:
    sensor = reading.spec.model
    assert isinstance(sensor, PlacedSensor)
    return float(np.linalg.norm(sensor.offset(state)))
