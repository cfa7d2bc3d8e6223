"""Drafts the position sensors, which must all share one frame."""

from itertools import permutations

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.fitting import Fitter
from rsm_scheduler.recording.drafting.sensor import LEAST_STD, Sensor, rounded
from rsm_scheduler.recording.drafting.track import Track, spread

LEAST_SAMPLES = 5
MAX_RIVALS = 50
PARTS = 8  # of a recording, between which an offset is compared
# A receiver smooths its fixes, so a scatter below the first says nothing of its error.
SMOOTHED_FIX, USUAL_FIX_STD = 0.3, np.array([1.5, 1.5, 3.0])
# How far it may stray: of the noise, and of the path's extent.
WITHIN_SIGMA, WITHIN_SHARE = 3.0, 0.1


def own_noise(sensor: Sensor, dimensions: int) -> tuple[Array, str]:
    noise = sensor.track.noise[:dimensions]
    if sensor.find.is_fix and noise[0] < SMOOTHED_FIX and not sensor.heard.stated_std:
        return USUAL_FIX_STD[:dimensions], "what is usual for a receiver: a guess"
    return noise, "the scatter of its samples"


def rank(sensor: Sensor) -> tuple[bool, ...]:
    """The least is the one whose frame the others must share."""
    find = sensor.find
    return find.is_estimate, find.is_odometry, not find.is_fix, not names.POSITION.search(find.name)


def leader(sensors: list[Sensor]) -> Sensor | None:
    """Of those that rank alike, the one with which most agree. Its name only breaks a tie."""
    ranked = sorted(sensors, key=rank)
    rivals = [it for it in ranked if rank(it)[:-1] == rank(ranked[0])[:-1]][:MAX_RIVALS]
    if len(rivals) < 3:
        return next(iter(ranked), None)
    times = np.quantile(np.concatenate([it.track.times for it in rivals]), np.linspace(0, 1, 200))
    axes = 3 if all(it.track.has_height for it in rivals) else 2
    places = np.array([it.track.at(times)[:, :axes] for it in rivals])
    heard = np.array([it.track.covers(times) for it in rivals])
    apart = np.full((len(rivals), len(rivals)), np.inf)
    for one, other in permutations(range(len(rivals)), 2):
        if (both := heard[one] & heard[other]).any():
            apart[one, other] = spread(places[one, both] - places[other, both]).max()
    noise = np.median([own_noise(it, axes)[0].max() for it in rivals])
    # The scatter misses slow errors. The closest pair shows them, unless it too is at odds.
    usual = max(np.sqrt(2) * noise, min(apart.min(), USUAL_FIX_STD.max()))
    return rivals[int((apart <= WITHIN_SIGMA * usual).sum(axis=1).argmax())]


def strays_from(sensor: Sensor, reference: Track, reference_std: float) -> str:
    """Why it cannot share the reference's frame, but for an offset. Empty if it can."""
    times = sensor.compared_times(reference, 0.0)
    if len(times) < LEAST_SAMPLES:
        return "it has no samples while the others have"
    differences = sensor.track.at(times)[:, :2] - reference.at(times)[:, :2]
    straying = spread(differences - np.median(differences, axis=0)).max()
    noise = np.hypot(max(own_noise(sensor, 2)[0][0], sensor.heard.stated_std), reference_std)
    if straying <= WITHIN_SIGMA * noise + WITHIN_SHARE * reference.extent[:2].max() / 4:
        return ""
    return f"it strays {straying:.2g} m from the path, so its frame is turned, or it drifts"


def fit_to_truth(sensor: Sensor, truth: Track, dimensions: int) -> bool:
    """Returns whether the two overlap enough. It suits altimeters too."""
    times = sensor.compared_times(truth)
    if len(times) < 4 * LEAST_SAMPLES:
        return False
    axes = slice(2, 3) if sensor.find.type == "altitude" else slice(dimensions)
    arms, observed = sensor.lever_arms(times), sensor.track.at(times)[:, :dimensions]
    fitter = Fitter(observed, lambda delay, _: (truth.at(times, delay) + arms)[:, axes])
    is_metric = sensor.find.is_fix or sensor.find.is_barometer
    fit = fitter.corrected(fitter.plain(), {"bias", "delay"} | (set() if is_metric else {"scale"}))
    sensor.set_corrections(fit, sensor.white_std(fit, times))
    # A stated bias would switch tf off, and a barometer's is another one on each day.
    if "bias" in sensor.find.keys and (sensor.find.uses_tf or sensor.find.is_barometer):
        del sensor.find.keys["bias"]
        allow_offset(sensor, fit.bias)
    return True


def fit_to_reference(
    sensor: Sensor, reference: Track, reference_std: float, dimensions: int
) -> None:
    times = sensor.compared_times(reference, 0.0)
    own = sensor.track.at(times)[:, :dimensions] - sensor.lever_arms(times)[:, :dimensions]
    differences = own - reference.at(times)[:, :dimensions]
    if not (reference.has_height and sensor.track.has_height):
        differences[:, 2:] = 0
    offset = np.median(differences, axis=0)
    noise, source = own_noise(sensor, dimensions)
    excess = np.sqrt(np.maximum(spread(differences - offset) ** 2 - (1.5 * reference_std) ** 2, 0))
    wander = _wander(differences[:, :2], noise[0])
    if excess[:2].max() > noise[0] and not wander:
        noise, source = np.maximum(noise, excess[:2].max()), "how it differs from the others"
    sensor.set_noise(noise, source)
    if wander or np.abs(offset).max() > np.hypot(noise[0], reference_std):
        allow_offset(sensor, offset)
    if wander:
        keys = sensor.find.keys
        keys["bias_std"] = max(keys["bias_std"], rounded(wander, 1))
        keys["drift"] = rounded(2 * wander / np.sqrt(times[-1] - times[0]))
        sensor.find.notes.append(f"drift since that changes by {wander:.2g} m")


def _wander(differences: Array, noise: float) -> float:
    """How far their level moves, or 0. No std allows for that, since it does not average out."""
    if len(differences) < PARTS * LEAST_SAMPLES:
        return 0.0
    levels = np.array([np.median(part, axis=0) for part in np.array_split(differences, PARTS)])
    wander = float(np.ptp(levels, axis=0).max())
    scatter = spread(np.diff(differences, axis=0)).max() / np.sqrt(2)
    return wander if wander > WITHIN_SIGMA * max(scatter, noise, LEAST_STD["position"]) else 0.0


def allow_offset(sensor: Sensor, offset: Array) -> None:
    size = float(np.linalg.norm(offset))
    if size > 1e4:  # Such as UTM beside a local frame.
        sensor.find.keys["bias"] = np.round(offset, 2).tolist()
    sensor.find.keys["bias_std"] = rounded(np.clip(2 * size, 0.1, 2e4), 1)
    sensor.find.notes.append(f"it is {size:.2g} m off, which the filter will estimate")
