"""How one sensor's samples have compared with the estimate. Times are in nanoseconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import dist, exp

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.trust.noise import NoiseFactor, SlowError
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.estimation.filter_bank import Innovation

# After an outlier, and while a sensor is distrusted, the gate narrows to this share.
WARY = 0.65
# A mean surprise below this, for each row, is agreement. It is 1 for a healthy sensor.
AGREEMENT = 2.0
GROSS_OUTLIER = 3.0  # times the gate's limit
SAMPLES_TO_RETURN, SAMPLES_TO_ESTABLISH, SAMPLES_TO_FREEZE = 5, 10, 5
# A sensor is a suspect if it still disagrees this long after it was distrusted, or is this noisy.
MOMENT, SUSPECT_NOISE = 3 * SECOND // 2, 9.0
# Each disagreement makes a sensor this much less attractive to the scheduler, for a while.
SHUNNING, MAX_STRIKES, SHUNNING_FADES = 4.0, 8, 1.0
# A sample follows on from the last within three usual gaps, kept between these.
CLOSE_IN_TIME, FAR_IN_TIME = SECOND // 2, 3 * SECOND
LEAST_NOISE_SHARE = 0.1


@dataclass
class Standing:
    """Copies of a tracker share these, so copy one before changing it."""

    time: int
    gap: int = 0  # before its last sample
    noise: NoiseFactor = field(default_factory=NoiseFactor)
    slow_error: SlowError = field(default_factory=SlowError)
    agreed: int = 0  # samples in a row
    outliers: int = 0  # in a row
    strikes: int = 0
    jumped: bool = False  # it left the estimate while we watched, and not during an outage
    distrusted_since: int | None = None
    ended_burst: bool = False  # its last sample agreed well, right after a gross outlier
    lied_at_length: bool = False
    noisy_since: int | None = None
    _is_established: bool = False  # it has agreed at length, and has not paused since
    _last_surprise: float = 0.0
    _mean_surprise: float = 1.0  # for each row
    _residual: Sequence[float] = ()
    _spread: float = 0.0
    _value: bytes = b""
    _repeats: int = 0

    @property
    def is_trusted(self) -> bool:
        return self.distrusted_since is None

    @property
    def is_frozen(self) -> bool:
        return self._repeats >= SAMPLES_TO_FREEZE

    @property
    def is_suspect(self) -> bool:
        noisy = self.noisy_since is not None and self.time - self.noisy_since >= MOMENT
        return self.lied_at_length or noisy

    def gate(self, sigma: float) -> float:
        return sigma if self.is_trusted and not self.outliers else WARY * sigma

    def noise_at(self, time: int) -> float:
        if self.noise.value == 1:
            return 1.0
        return self.noise.faded(max(time - self.time - self.gap, 0) / SECOND)

    def redundancy_at(self, time: int, more_samples: float = 0.0) -> float:
        return self.slow_error.redundancy((time - self.time) / SECOND, more_samples)

    def shunning_at(self, time: int) -> float:
        """A factor on its noise that keeps the scheduler away until it is time for another try."""
        if not self.strikes:
            return 1.0
        return float(
            1 + SHUNNING**self.strikes * exp(-(time - self.time) / SECOND / SHUNNING_FADES)
        )

    def record(self, time: int, value: Array, innovation: Innovation, limit: float) -> None:
        """Take in a sample, as the estimate itself saw it."""
        gap, rows = time - self.time, len(value)
        followed_on = gap <= min(max(CLOSE_IN_TIME, 3 * self.gap), FAR_IN_TIME)
        self._learn_noise(time, innovation, comparable=gap <= max(MOMENT, 3 * self.gap))
        self.time, self.gap = time, gap or self.gap
        self._repeats = self._repeats + 1 if value.tobytes() == self._value else 0
        self._value = value.tobytes()

        surprise = innovation.surprises[0]
        self.ended_burst = (
            self._last_surprise > GROSS_OUTLIER * limit and surprise < AGREEMENT * rows
        )
        self._last_surprise = surprise
        self._mean_surprise += (min(surprise, limit) / rows - self._mean_surprise) / 4
        self._is_established = followed_on and (
            self._is_established or self.agreed >= SAMPLES_TO_ESTABLISH
        )
        if surprise > limit:
            if not self.outliers and self.is_trusted:
                self.jumped = self._is_established
            self.agreed, self.outliers = 0, self.outliers + 1
        else:
            self.agreed, self.outliers = self.agreed + 1, 0
        disagrees = self.outliers or (not self.is_trusted and surprise > AGREEMENT * rows)
        self.strikes = min(self.strikes + 1, MAX_STRIKES) if disagrees else 0
        if self.distrusted_since is not None:
            self.lied_at_length |= self.strikes > 1 and time - self.distrusted_since >= MOMENT
            is_back = self.agreed >= SAMPLES_TO_RETURN and self._mean_surprise < AGREEMENT
            if is_back or self.ended_burst:
                self.pardon()

    def distrust(self) -> None:
        self.jumped = self.jumped or not self.outliers  # Else it was caught creeping away.
        self.distrusted_since, self.agreed = self.time, 0
        self.strikes = min(self.strikes, 2)  # So that its first trial comes soon.
        self._mean_surprise = max(self._mean_surprise, 2 * AGREEMENT)

    def pardon(self) -> None:
        self.distrusted_since, self.lied_at_length, self.jumped = None, False, False
        self.outliers = self.strikes = 0

    def follow_jump(self, *, is_continuous: bool) -> None:
        """The estimate has jumped, and that must not be taken for the sensor's noise.

        Unless it is continuous with the track so far, it no longer shows who left whom.
        """
        if not is_continuous:
            self.jumped = self._is_established = False
        self._residual, self.noise = (), NoiseFactor(self.noise.value)

    def _learn_noise(self, time: int, innovation: Innovation, *, comparable: bool) -> None:
        residual, spread = innovation.measurement.residual[0].tolist(), innovation.spread
        share = innovation.measurement.noise * len(residual) / spread
        quick_share = None
        if not comparable:
            self.noise = NoiseFactor(self.noise_at(time))
        elif len(self._residual) == len(residual) and share > LEAST_NOISE_SHARE:
            change = dist(residual, self._residual)
            ratio = change * change / (spread + self._spread)
            quick_share = change * change / (2 * len(residual))
            before, self.noise = self.noise.value, self.noise.learning(ratio, len(residual), share)
            spread += (self.noise.value - before) * len(residual)
        self._residual, self._spread = residual, spread
        self.slow_error = self.slow_error.after((time - self.time) / SECOND, quick_share)
        if self.noise.value < SUSPECT_NOISE:
            self.noisy_since = None
        elif self.noisy_since is None:
            self.noisy_since = time
