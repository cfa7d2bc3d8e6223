"""A find with its samples, and the keys that are worked out for it."""

from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.recording.drafting.fitting import MAX_DELAY, Fit
from rsm_scheduler.recording.drafting.survey import Find, Heard
from rsm_scheduler.recording.drafting.track import Track, spread

MAX_FITTED_SAMPLES = 3_000
# Differences between samples miss slow errors, which every real sensor has.
LEAST_STD = {
    "position": 0.02,
    "velocity": 0.05,
    "altitude": 0.05,
    "range": 0.05,
    "bearing": 0.01,
    "tdoa": 0.1,
    "rssi": 1.0,
}
LEAST_FITTED_STD = 0.002
AVERAGING = 0.3  # seconds over which the filter takes the mean of samples, about
LEAST_DELAY = 0.005
OVERSTATED = 3.0  # A covariance is not used if the errors are this many times its std.


def rounded(values: Array | float, digits: int = 2) -> float | list[float]:
    """To so many significant digits, as one number where all are the same."""
    numbers = [float(f"{value:.{digits}g}") + 0.0 for value in np.atleast_1d(values)]
    return numbers[0] if len(set(numbers)) == 1 else numbers


@dataclass(eq=False)
class Sensor:
    find: Find
    heard: Heard
    track: Track  # in metres, once its unit is known
    yaw: float = 0.0  # by which the attitude, and so its lever arm, is turned

    def compared_times(self, reference: Track, margin: float = MAX_DELAY) -> Array:
        times = self.track.times[reference.covers(self.track.times, margin)]
        return times[:: len(times) // MAX_FITTED_SAMPLES + 1]

    def lever_arms(self, times: Array) -> Array:
        arms = self.heard.lever_arms()
        return arms.turned(self.yaw).at(times) if arms else np.zeros((len(times), 3))

    def set_unit(self, unit: float) -> None:
        if unit != 1:
            self.track = Track(self.track.times, self.track.values * unit)
            self.find.keys["scale"] = unit
            self.find.notes.append(f"guessed to be in {'mm' if unit < 0.01 else 'cm'}")

    def set_noise(self, std: Array, source: str, *, is_measured: bool = False) -> None:
        """`is_measured` against the truth, so that it covers slow errors too."""
        keys, stated = self.find.keys, self.heard.stated_std * self.find.keys.get("scale", 1)
        if stated and stated * OVERSTATED < std[0]:
            keys["use_message_covariance"] = False
            self.find.notes.append(f"its messages claim a std of {stated:.2g}, which is too small")
        elif stated and not is_measured:
            std, source = np.maximum(std, stated), "its messages"
        std = np.maximum(std, LEAST_FITTED_STD if is_measured else LEAST_STD[self.find.type])
        std[:2] = std[:2].max()
        if is_measured or "std" not in keys:
            keys["std"] = rounded(std)
            self.find.notes.append(f"std from {source}")

    def set_own_noise(self, disagreement: float) -> None:
        """With no truth, but perhaps with the std by which anchors like it disagree."""
        if disagreement > max(self.track.noise[0], LEAST_STD[self.find.type]):
            self.set_noise(np.array([disagreement]), "how far the anchors disagree")
        else:
            self.set_noise(self.track.noise, "the scatter of its samples")

    def white_std(self, fit: Fit, times: Array) -> Array:
        """Of the independent noise that would mislead the filter as much as these errors do."""
        span = max(AVERAGING, (self.track.repeats - 1) * self.track.period)
        count = max(round(span / np.median(np.diff(times))), 1)
        if count == 1 or len(times) < 10 * count:
            return fit.std
        limit = 3 * fit.std
        errors = np.clip(fit.errors, -limit, limit)[: len(times) // count * count]
        means = errors.reshape(-1, count, errors.shape[1]).mean(axis=1)
        return np.asarray(np.maximum(fit.std, spread(means) * np.sqrt(count)))

    def set_corrections(self, fit: Fit, std: Array) -> None:
        keys, fitted = self.find.keys, set(fit.free)
        if "scale" in fitted:
            keys["scale"] = rounded(keys.get("scale", 1) * fit.scale, 5)
        if "bias" in fitted:
            keys["bias"] = rounded(np.round(fit.bias, 3), 12)
        if "delay" in fitted and fit.delay >= LEAST_DELAY:
            keys["delay"] = round(fit.delay, 3)
        if names := [key for key in ("bias", "scale", "delay") if key in fitted and key in keys]:
            self.find.notes.append(f"{', '.join(names)} fitted to the truth")
        self.set_noise(std * fit.scale, "the errors against the truth", is_measured=True)
