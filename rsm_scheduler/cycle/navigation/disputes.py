"""What the filter says while it cannot tell who is right."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import IMU
from rsm_scheduler.cycle.navigation.exclusion import FaultMonitor
from rsm_scheduler.cycle.navigation.hypotheses import Hypotheses
from rsm_scheduler.cycle.navigation.records import COASTING, Record, Records, places
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.estimation.kalman import Belief

CANNOT_TELL = "cannot tell which is wrong"
IN_DOUBT = "the estimate is in doubt: too few sensors back it against"


class View(NamedTuple):
    """The estimate, made vague enough to cover whatever else is likely."""

    belief: Belief
    problem: str = ""
    separation: float = 0.0  # metres, to the farthest place that the problem leaves open


class Dissent(NamedTuple):
    dissenting: dict[str, Record]  # sensors of the position, whose last readings were outliers
    agreeing: dict[str, Record]  # the others that have spoken since
    since: int
    is_backed: bool  # those that agree measure every direction, if only by the velocity
    is_placed: bool  # they measure the position itself


def dissent_among(records: Records, filters: Hypotheses, now: int) -> Dissent | None:
    dissenting = {
        name: it
        for name, it in records.dissenting.items()
        if it.newest.time >= filters.recently and places(it.newest.spec, filters.axes)
    }
    if not dissenting:
        return None
    since = min(it.first_outlier for it in dissenting.values())
    lately = records.since(max(since, filters.recently))
    agreeing = {it.newest.name: it for it in lately if not it.outliers}
    backing = np.array([[name not in records.dissenting] for name, _ in filters.cusums.index])
    is_adrift, is_blind = filters.unmeasured(
        backing, max(min(since, now - COASTING), filters.recently)
    )
    return Dissent(dissenting, agreeing, since, not is_blind.any(), not is_adrift.any())


def doubted(
    estimate: Belief, dissent: Dissent, distrusted: Collection[str], model: StateModel
) -> View | None:
    """If the sensors that dissent may well be right."""
    lasting = {name: it for name, it in dissent.dissenting.items() if not it.may_be_a_spike}
    # In a tie, one that has left the estimate under our eyes is likelier to be wrong than it.
    votes = len(lasting) + any(not it.had_agreed for it in lasting.values())
    is_upheld = dissent.is_backed and votes <= len(dissent.agreeing)
    if is_upheld or not lasting.keys() - distrusted:
        return None
    shifts = [_shift_to(it.newest, estimate, model) for it in lasting.values()]
    return _covering(estimate, f"{IN_DOUBT} {', '.join(sorted(lasting)[:4])}", shifts, shifts)


def rivalled(estimate: Belief, monitor: FaultMonitor) -> View:
    """A rival within two sigma of the estimate is no matter."""
    filters, axes = monitor.filters, monitor.filters.axes
    shifts = {
        rival: shift
        for rival in monitor.rivals
        for shift in [(filters.bank.combined(rival.number).state - estimate.state)[:axes]]
        if shift @ shift > 4 * estimate.covariance.diagonal()[:axes].sum()
    }
    if not shifts:
        return View(estimate)
    sources = [*reversed(monitor.exclusions), *(it.source for it in shifts)]
    sides = (sources[0], sources[-1], *sources)  # Where the list is cut, both sides stay in it.
    names = [
        "the IMU" if it == IMU else it for s in sides for it in sorted(filters.sensors_of(s))[:3]
    ]
    problem = f"{CANNOT_TELL}: {' or '.join(sorted(list(dict.fromkeys(names))[:6]))}"
    likely = [shift for rival, shift in shifts.items() if rival.is_equal]
    return _covering(estimate, problem, list(shifts.values()), likely)


def disputed_in(problem: str) -> list[str]:
    """The names of both sides, if the problem is that one cannot tell."""
    start, _, names = problem.partition(": ")
    return names.split(" or ") if start == CANNOT_TELL else []


def _covering(estimate: Belief, problem: str, possible: list[Array], likely: list[Array]) -> View:
    """Equation 16."""
    axes, covariance = len(possible[0]), estimate.covariance.copy()
    covariance[:axes, :axes] += sum(np.outer(shift, shift) for shift in likely) / 2
    separation = float(np.linalg.norm(possible, axis=1).max())
    return View(Belief(estimate.state, covariance), problem, separation)


def _shift_to(reading: Reading, estimate: Belief, model: StateModel) -> Array:
    """The least move that would satisfy a reading."""
    rows, residual = model.linearised(reading, estimate.state[None])
    return np.asarray(np.linalg.pinv(rows[0, :, : model.axes]) @ residual[0])
