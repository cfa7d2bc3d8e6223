"""Keeps the probes that displace working sensors to a small share of the budget.

Such a probe owes the slots that it wastes and the variance that it adds. The next must wait until
both are paid off.
"""

from collections import deque
from itertools import pairwise
from math import inf

# In the long run, probes waste this share of the slots, and add this share to the variance.
SHARE = 0.05
# A probe gives way once the position's variance is this many times its recent peak.
MAX_GROWTH = 2.25
# In seconds: how long a displaced sensor may take to come back, and the longest wait for a debt.
RECOVERY, LONGEST_WAIT = 2.0, 60.0


class ProbeBudget:
    def __init__(self, period: float) -> None:
        self._recovery = max(round(RECOVERY / period), 2)
        self._most_cycles_owed = SHARE * LONGEST_WAIT / period
        self._cycles_owed = 0.0  # of all the slots
        self._variance_owed = 0.0  # summed over cycles
        self._displaced = 0  # working sensors, in the running cycle
        self._blamed = 0  # cycles in which a growing variance is still put down to that
        self._excused = 0  # cycles in which it is put down to a doubt that was found
        self._variances: deque[float] = deque(maxlen=self._recovery)
        self._peak = 0.0  # before the displacement

    def charge(self, variance: float, fruitless: int, alpha: int) -> None:
        """For the cycle that has ended, in which so many probes brought nothing."""
        self._variances.append(variance)
        self._excused = max(self._excused - 1, 0)
        if self._blamed:
            self._blamed -= 1
            self._cycles_owed += min(fruitless, self._displaced) / max(alpha, 1)
            # The first cycles' variance is no yardstick.
            if len(self._variances) == self._recovery and not self._excused:
                self._variance_owed += max(variance - self._peak, 0.0)
        elif all(earlier < later for earlier, later in pairwise(self._variances)):
            self._variance_owed = 0.0  # The working sensors do not hold the track by themselves.
        self._cycles_owed = max(self._cycles_owed - SHARE, 0.0)
        most = self._most_cycles_owed * max(self._variances)
        self._variance_owed = min(max(self._variance_owed - SHARE * variance, 0.0), most)

    def forgive(self) -> None:
        """A probe has found a sensor that works."""
        self._cycles_owed, self._variance_owed, self._blamed = 0.0, 0.0, 0

    def waive_variance(self) -> None:
        self._variance_owed, self._peak, self._excused = 0.0, inf, self._recovery

    def postpone(self, alpha: int) -> None:
        """Let no probe displace a sensor for as long as one wasted slot would."""
        self._cycles_owed = max(self._cycles_owed, SHARE + 1 / max(alpha, 1))

    def allowance(self, alpha: int, *, going_on: bool) -> int:
        """How many working sensors may be displaced in the next cycle."""
        if self._displaced and going_on:
            allowed = self._variances[-1] <= MAX_GROWTH * self._peak
        else:
            allowed = not self._cycles_owed and not self._variance_owed
        return max(1, int(SHARE * alpha)) if allowed else 0

    def spend(self, displaced: int) -> None:
        if displaced:
            self._peak = self._peak if self._blamed and self._peak < inf else max(self._variances)
            self._blamed = self._recovery
        self._displaced = displaced
