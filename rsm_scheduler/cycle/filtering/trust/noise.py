"""Learns by how much a sensor's noise exceeds what it states.

It looks at the change of the residual from sample to sample. A liar that drags the estimate shifts
the others' residuals, but does not make them jump, so they are not taken for noisy.
"""

from math import exp, log
from typing import NamedTuple

LARGEST_FACTOR = 100.0  # a sensor that is noisier is left to the gate
# A smaller factor is ignored. The scheduler hears a larger one rounded up to a power of this.
NOISE_STEP = 1.25
# The factor jumps once the samples favour one that is this much larger or smaller, by these odds.
JUMP, LOG_ODDS = 9.0, 10.0
# A spike makes two changes, and this clip keeps those from deciding alone.
CLIP = 9.0
GEOMETRIC_SHORTFALL = 3.5  # of a chi-squared's geometric mean, with one degree of freedom
CREEP = 0.02  # of the factor's logarithm, for each sample
FADING = 30.0  # seconds, so that a sensor that was dropped for its noise is tried again
WANDERING = 0.1  # seconds over which a slow error stays much the same
QUICK_MEMORY = 40  # samples
QUICK_MARGIN = 2.0  # so that chance alone seldom makes a sensor's error look slow


class _Run(NamedTuple):
    """A cumulative-sum test, and the geometric mean of the samples that it has gone on for."""

    log_odds: float = 0.0
    total: float = 0.0
    samples: int = 0

    def extended(self, log_odds: float, ratio: float) -> "_Run":
        if self.log_odds + log_odds <= 0:
            return NO_RUN
        return _Run(self.log_odds + log_odds, self.total + log(ratio + 1e-9), self.samples + 1)


NO_RUN = _Run()


class NoiseFactor(NamedTuple):
    value: float = 1.0
    rising: _Run = NO_RUN
    falling: _Run = NO_RUN

    def faded(self, seconds: float) -> float:
        return _if_noticeable(self.value ** exp(-seconds / FADING))

    def learning(self, ratio: float, rows: int, share: float) -> "NoiseFactor":
        """`ratio` is a squared change over its expected value. The noise has that `share` in it."""
        if ratio * self.value > CLIP * LARGEST_FACTOR:
            return self
        clipped = min(ratio, CLIP / rows**0.5)
        rising = self.rising.extended(rows * (clipped * (1 - 1 / JUMP) - log(JUMP)) / 2, ratio)
        falling = NO_RUN
        if self.value > 1:
            falling = self.falling.extended(rows * (log(JUMP) - clipped * (JUMP - 1)) / 2, ratio)
        # The geometric mean is low, which keeps a few spikes from passing for much noise.
        for run, correction in ((rising, 1.0), (falling, GEOMETRIC_SHORTFALL)):
            if run.log_odds > LOG_ODDS:
                return NoiseFactor(_limited(self.value * correction * exp(run.total / run.samples)))
        crept = self.value * exp(CREEP * share * (clipped - 1))
        return NoiseFactor(_limited(crept), rising, falling)


def _if_noticeable(factor: float) -> float:
    return factor if factor > NOISE_STEP else 1.0


def _limited(factor: float) -> float:
    return min(max(factor, 1.0), LARGEST_FACTOR)


class SlowError(NamedTuple):
    """The part of a sensor's stated noise that does not show from sample to sample.

    Such an error wanders, so samples in quick succession share it and cannot average it away.
    """

    quick_share: float = 1.0  # at most this much of the stated variance is new in each sample
    samples: int = 0
    recent: float = 0.0  # samples, each fading with its age

    def redundancy(self, seconds_on: float, more: float = 0.0) -> float:
        """The factor on the noise of a sample that long after the last, and after so many more."""
        slow_share = max(1 - QUICK_MARGIN * self.quick_share, 0.0)
        sharing = self.recent * exp(-max(seconds_on, 0) / WANDERING) + more
        return _if_noticeable(1 + slow_share * sharing)

    def after(self, seconds: float, quick_share: float | None) -> "SlowError":
        recent = 1 + self.recent * exp(-max(seconds, 0) / WANDERING)
        if quick_share is None:
            return SlowError(self.quick_share, self.samples, recent)
        samples = min(self.samples + 1, QUICK_MEMORY)
        change = (min(quick_share, CLIP) - self.quick_share) / max(samples, QUICK_MEMORY // 4)
        return SlowError(self.quick_share + change, samples, recent)
