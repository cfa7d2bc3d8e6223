"""What a decision depends on besides the filter's report."""

from dataclasses import dataclass

from rsm_scheduler.cycle.messages import Activation, Names


@dataclass(frozen=True)
class Conditions:
    """Each activation records them, so that a replay can make the same decision."""

    alpha: int
    beta: int
    policy: str
    reported_down: Names
    reported_failed: Names
    restarted: bool = False  # the scheduler remembered no earlier cycle
    cut_after: int | None = None  # the evaluations at which the deadline ended the search

    @classmethod
    def of(cls, recorded: Activation) -> "Conditions":
        return cls(
            recorded.alpha,
            recorded.beta,
            recorded.policy,
            recorded.reported_down,
            recorded.reported_failed,
            restarted=recorded.sequence == 1,
            cut_after=recorded.evaluations if recorded.cut else None,
        )
