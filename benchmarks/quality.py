"""What `refined` guarantees on navigation, beside `optimal` from the same state."""

from statistics import mean

from measuring import at_least

from rsm_scheduler import Scheduler
from rsm_scheduler.config.load import load_config

RUNS = 100


def shares(beta: int, seed: int) -> list[float]:
    system = load_config("navigation", {"seed": seed, "beta": beta}).system
    scheduler, found = system.make_scheduler(Scheduler), []
    for _ in range(system.horizon):
        proofs = []
        for scheduler.policy in ("optimal", "refined"):
            scheduler.select()
            proofs.append(scheduler.certify())
        found.append(proofs[1].guaranteed_gain / proofs[0].guaranteed_gain)
        scheduler.observe(proofs[1].worst_removal)
    return found


def main() -> None:
    for beta in (4, 5, 6, 7):
        found = [100 * share for seed in range(RUNS) for share in shares(beta, seed)]
        at_least(f"beta {beta}", round(mean(found), 2), 99.8, "%", f"worst cycle {min(found):.1f}%")
