"""The cheapest selection that is good enough: a policy's choices under ever tighter totals."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rsm_scheduler.arrays import Array
from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.capacity import Capacity

MAX_TRIALS = 40
JUST_BELOW = 1 - 1e-6


def cheapest(
    select: Callable[[Budget], Selection],
    budget: Budget,
    costs: Array,
    suffices: Callable[[Sequence[int]], bool],
) -> tuple[Selection, bool]:
    """And whether it suffices. If none does, it is the policy's choice under the whole budget."""
    if suffices(()):
        return Selection(()), True
    budget, prices = replace(budget, brief=True, at_peace=False), costs[costs > 0]
    if not len(prices):
        return (selection := select(budget)), suffices(selection.chosen)
    step, everything = float(prices.min()), float(sum(sorted(costs)[::-1][: budget.alpha]))
    are_equal = bool((costs == step).all())

    def within(total: float) -> Selection:
        if total >= everything:
            return select(budget)
        if are_equal:  # The total is then a count, for which the policies are quickest.
            alpha = int(total / step + 1e-9)
            return select(replace(budget, alpha=alpha, beta=min(budget.beta, alpha)))
        capacity = budget.capacity or Capacity.unlimited(len(costs))
        return select(replace(budget, capacity=capacity.also(costs, total)))

    # Large selections are dear to search, so the total starts low and grows.
    too_little = step * budget.beta if are_equal else -step
    total = step * (budget.beta + 1)
    while not suffices((best := within(total)).chosen):
        if total >= everything:
            return best, False
        too_little, total = total, total + max(step, step * (total / step // 2))

    for _ in range(MAX_TRIALS):
        spent = float(costs[list(best.chosen)].sum())
        total = spent - step if are_equal else spent * JUST_BELOW
        if spent - too_little > 2 * step:
            total = step * ((spent + too_little) / 2 // step)
        if not spent or total <= too_little + step * 1e-9:
            break
        if suffices((trial := within(total)).chosen):
            best = trial
        else:
            too_little = total
    return best, True
