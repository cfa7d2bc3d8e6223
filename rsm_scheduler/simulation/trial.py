"""One Monte Carlo run: every policy, attacker and budget on the same drawn instance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import nan

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Scenario
from rsm_scheduler.cycle.messages import Activation
from rsm_scheduler.cycle.system import System
from rsm_scheduler.scheduling import Scheduler
from rsm_scheduler.simulation.attacker import Attacker
from rsm_scheduler.simulation.vehicle import Vehicle

# The paper's bounds are about RAM. The certificates are worked out for these two.
CERTIFIED_POLICIES = ("ram", "refined")
MEASURES = (
    *("cost", "certified_ratio", "curvature", "estimated", "a_priori", "pre_failure"),
    *("a_posteriori", "value_over_reference"),
)


@dataclass(frozen=True)
class Grid:
    policies: tuple[str, ...]
    attackers: tuple[str, ...]
    budgets: tuple[tuple[int, int], ...]  # alpha and beta
    steps: int

    def cases(self) -> Iterator[tuple[str, str, tuple[int, int]]]:
        return product(self.policies, self.attackers, self.budgets)


def run_trial(system: System, scenario: Scenario, grid: Grid) -> list[list[list[float]]]:
    """Indexed by case, step and measure."""
    # The costs depend on no measured value. Range and bearing are linearised on the ideal path.
    vehicle = Vehicle(system, scenario, disturbed=False)
    path = [vehicle.truth.state]
    while len(path) < grid.steps:
        path.append(vehicle.advance(path[-1]).state)
    attackers = {name: Attacker(system, name, scenario.jammer_speed) for name in grid.attackers}
    results = []
    for policy, attacker, (alpha, beta) in grid.cases():
        case = replace(system, policy=policy, alpha=alpha, beta=beta, horizon=grid.steps)
        results.append(list(_play(case, attackers[attacker], path)))
    return results


def _play(system: System, attacker: Attacker, path: list[Array]) -> Iterator[list[float]]:
    scheduler = system.make_scheduler(Scheduler)
    covariance = system.initial.covariance
    for cycle, state in enumerate(path, start=1):
        decision = scheduler.select(state=state)
        proof = scheduler.certify() if system.policy in CERTIFIED_POLICIES else None
        activation = Activation(
            0,
            cycle,
            decision.active,
            beta=system.beta,
            state=state,
            covariance=covariance,
            cycles_left=decision.cycles_left,
        )
        outcome = scheduler.observe(attacker.strike(activation))
        covariance = system.motion.per_cycle.spread(outcome.covariance)
        measures = {"cost": outcome.cost, "certified_ratio": proof.ratio if proof else nan}
        if proof and system.policy == "ram":
            reference = outcome.reference_value
            measures |= {
                "curvature": proof.curvature,
                "estimated": proof.estimated,
                "a_priori": proof.a_priori,
                "pre_failure": proof.pre_failure,
                "a_posteriori": outcome.a_posteriori,
                "value_over_reference": outcome.value / reference if reference > 0 else 1.0,
            }
        yield [float(measures.get(measure, nan)) for measure in MEASURES]
