"""What the scheduler must know of the sensors' noise, offsets and trust."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import ceil, log

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.filtering.state_model import StateModel
from rsm_scheduler.cycle.filtering.tracker import Tracker
from rsm_scheduler.cycle.filtering.trust.noise import NOISE_STEP
from rsm_scheduler.cycle.messages import NOTHING, SECOND
from rsm_scheduler.cycle.prospects import DEPENDABLE, DISPUTED, RELATIVE, Prospect, period_of
from rsm_scheduler.cycle.system import RETRY_AFTER, SensorSpec
from rsm_scheduler.estimation.geometry import sees_position
from rsm_scheduler.estimation.linalg import pseudo_inverse

# A sensor that no second one has checked for this long could be lying unseen.
UNCHECKED_AFTER = 2 * SECOND
# An offset that is this much less certain than a sample could make it is worth a probe.
UNCALIBRATED = 4.0


@dataclass
class Advice:
    prospects: dict[str, Prospect]
    noise: dict[str, Array] = field(default_factory=dict)  # where it is not the configured
    coupling: dict[str, Array] = field(default_factory=dict)

    def count_on_none(self, cause: str) -> None:
        for name in self.prospects:
            _amend(self, name, cause)


class Adviser:
    def __init__(self, model: StateModel, sensors: Mapping[str, SensorSpec]) -> None:
        """`sensors` is the roster's own mapping, which changes as they join and leave."""
        self._model, self._sensors = model, sensors
        self._stated: dict[str, tuple[int, Array]] = {}  # the noise that each last stated, and when

    def hear(self, readings: Iterable[Reading], now: int) -> None:
        for reading in readings:
            if reading.covariance is None:
                self._stated.pop(reading.name, None)
            else:
                self._stated[reading.name] = now, reading.covariance

    def forget(self, name: str) -> None:
        self._stated.pop(name, None)

    def advise(self, tracker: Tracker, prospects: Mapping[str, Prospect], now: int) -> Advice:
        advice = Advice(dict(prospects))
        for name, (when, noise) in self._stated.items():
            # One that last stated a large noise would never be asked again, to state a better one.
            pause = period_of(prospects.get(name)) * SECOND
            if now - when <= RETRY_AFTER + max(pause - self._model.motion.period * SECOND, 0):
                advice.noise[name] = noise
        self._add_trust(advice, tracker, now)
        self._add_offsets(advice, tracker)
        self._ask_for_witnesses(advice, tracker, now)
        return advice

    def _noise_of(self, advice: Advice, name: str) -> Array:
        return advice.noise.get(name, self._sensors[name].model.covariance)

    def _add_trust(self, advice: Advice, tracker: Tracker, now: int) -> None:
        for name, standing in tracker.jury.standings.items():
            shunning = 1.0 if name in tracker.jury.rivals else standing.shunning_at(now)
            more = advice.prospects[name].samples - 1 if name in advice.prospects else 0.0
            factor = standing.noise_at(now) * standing.redundancy_at(now, more) * shunning
            if factor > NOISE_STEP:
                rounded = NOISE_STEP ** ceil(log(factor) / log(NOISE_STEP))
                advice.noise[name] = rounded * self._noise_of(advice, name)
            # A few more samples settle a dispute. After that, it has a trial now and then.
            if standing.outliers or not standing.is_trusted:
                _amend(advice, name, DISPUTED, probe=standing.is_trusted or shunning < 2)
            elif standing.noisy_since is not None and not standing.is_suspect:
                _amend(advice, name, probe=True)

    def _add_offsets(self, advice: Advice, tracker: Tracker) -> None:
        """An offset is K × (position and velocity) + a rest. K adds to the sensor's rows."""
        model, estimate = self._model, tracker.jury.estimate
        offsets = {name: at for name, at in model.offsets.items() if name in self._sensors}
        if not offsets:
            return
        step, moving = model.step(model.motion.period, NOTHING), slice(model.kinematic)
        ahead = step.transition @ estimate.covariance @ step.transition.T
        ahead += step.motion_noise + step.other_noise
        precision = pseudo_inverse(ahead[moving, moving])
        for name, offset in offsets.items():
            spec, prospect = self._sensors[name], advice.prospects.get(name)
            rows, noise = spec.model.jacobian(estimate.state[moving]), self._noise_of(advice, name)
            if spec.differential:
                period = period_of(prospect) or model.motion.period
                advice.coupling[name] = -rows @ model.motion.transition(-period)
                _amend(advice, name, RELATIVE)
                continue
            advice.coupling[name] = gain = ahead[offset, moving] @ precision
            rest = ahead[offset, offset] - gain @ ahead[moving, offset]
            variances, axes = np.linalg.eigh(rest)
            # The rest is the same for all samples of a cycle, so more of them do not lessen it.
            samples = prospect.samples if prospect else 1.0
            advice.noise[name] = noise + samples * (axes * np.maximum(variances, 0)) @ axes.T
            attainable = np.trace(rows @ ahead[moving, moving] @ rows.T + noise)
            _amend(advice, name, probe=ahead[offset, offset].trace() > UNCALIBRATED * attainable)

    def _ask_for_witnesses(self, advice: Advice, tracker: Tracker, now: int) -> None:
        """While the estimate is in doubt, or rests on one sensor, the others are worth a probe."""
        standings, axes = tracker.jury.standings, self._model.axes
        lately = {name for name, it in standings.items() if now - it.time < UNCHECKED_AFTER}
        checking = (name for name in lately if sees_position(self._sensors[name].model, axes))
        if tracker.problem or (standings and sum(1 for _ in checking) < 2):
            for name in advice.prospects.keys() - lately:
                if advice.prospects[name].chance and sees_position(self._sensors[name].model, axes):
                    _amend(advice, name, probe=True)


def _amend(advice: Advice, name: str, uncounted: str = "", *, probe: bool = False) -> None:
    """`uncounted` is why the certificate must not count on the sensor."""
    if prospect := advice.prospects.get(name):
        if uncounted and prospect.status == DEPENDABLE:
            prospect = prospect._replace(status=uncounted, sure_samples=0.0)
        advice.prospects[name] = prospect._replace(doubtful=prospect.doubtful or probe)
