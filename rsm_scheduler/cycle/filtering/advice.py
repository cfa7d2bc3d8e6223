"""What the scheduler must know of the sensors' errors, and which of them should check the rest."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, Integrity, nanoseconds
from rsm_scheduler.cycle.navigation.error_split import split_errors
from rsm_scheduler.cycle.navigation.exclusion import SUSPECT_AFTER
from rsm_scheduler.cycle.navigation.integrity import UNPROTECTED
from rsm_scheduler.cycle.navigation.navigator import Navigator
from rsm_scheduler.cycle.navigation.records import MEMORY, places
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.prospects import CHECK_EVERY, NEVER_HEARD, Forecast, Status, period_of
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import RETRY_AFTER, SensorSpec

# An offset is worth a try if it is this much less certain than one sample could make it.
UNCALIBRATED = 4.0
WORTHLESS = 1e8  # as a factor on a variance


@dataclass
class Advice:
    prospects: Forecast
    noise: dict[str, Array] = field(default_factory=dict)  # where it is not the configured
    coupling: dict[str, Array] = field(default_factory=dict)


class Adviser:
    def __init__(self, model: StateModel, sensors: Mapping[str, SensorSpec]) -> None:
        """`sensors` is the roster's own mapping, which changes as they join and leave."""
        self._model, self._sensors, self._period = model, sensors, nanoseconds(model.motion.period)
        self._stated: dict[str, tuple[int, Array]] = {}  # the noise that each last stated, and when

    def hear(self, readings: Iterable[Reading], now: int) -> None:
        for reading in readings:
            if reading.covariance is None:
                self._stated.pop(reading.name, None)
            else:
                self._stated[reading.name] = now, reading.covariance

    def forget(self, name: str) -> None:
        self._stated.pop(name, None)

    def advise(self, navigator: Navigator, prospects: Forecast, integrity: Integrity) -> Advice:
        now = integrity.time
        advice = Advice(prospects)
        for name, (when, noise) in self._stated.items():
            # One that last stated a large noise would never be asked again, to state a better one.
            pause = period_of(prospects.get(name)) * SECOND
            if now - when <= RETRY_AFTER + max(pause - self._model.motion.period * SECOND, 0):
                advice.noise[name] = noise
        if navigator.growth.is_found:
            self._add_growth(advice, navigator)
        self._add_errors(advice, navigator, now)
        self._add_exclusions(advice, navigator)
        self._ask_for_checks(advice, navigator, integrity)
        return advice

    def _noise_of(self, advice: Advice, name: str) -> Array:
        return advice.noise.get(name, self._sensors[name].model.covariance)

    def _add_growth(self, advice: Advice, navigator: Navigator) -> None:
        position = [*navigator.estimate.state[: self._model.axes].tolist(), 0.0][:3]
        for name, spec in self._sensors.items():
            if grown := navigator.growth.variance_at(spec, position):
                variance = self._noise_of(advice, name).item() + grown
                # Behind a wall, a reading is longer and worse than its distance suggests.
                record = navigator.records.all.get(name)
                if record and (last := record.newest.covariance) is not None:
                    variance = max(variance, last.item())
                advice.noise[name] = np.array([[variance]])

    def _add_errors(self, advice: Advice, navigator: Navigator, now: int) -> None:
        """What follows the position and velocity adds to a sensor's rows, the rest to its noise."""
        model, errors, prospects = self._model, navigator.errors, advice.prospects
        sensors = {
            it: self._sensors[it] for it in (*model.offsets, *errors.sensors) if it in self._sensors
        }
        if not sensors:
            return
        asked = [
            (
                spec.form,
                errors.first_row(name, spec.model.rows),
                model.offsets.get(name),
                advice.noise.get(name, spec.model.covariance),
                prospects.get(name, NEVER_HEARD).samples,
            )
            for name, spec in sensors.items()
        ]
        ahead = model.a_cycle_later(navigator.estimate.covariance)
        splits = split_errors(asked, errors, ahead, model.kinematic, now + self._period)
        for name, (white, whole, coupling) in zip(sensors, splits, strict=True):
            advice.noise[name] = whole
            if coupling is not None:
                advice.coupling[name] = coupling
            if name in model.offsets:
                self._add_offset(advice, name, navigator.estimate.state, ahead, white)

    def _add_offset(
        self, advice: Advice, name: str, state: Array, ahead: Array, white: Array
    ) -> None:
        model, spec, prospect = self._model, self._sensors[name], advice.prospects.get(name)
        moving, offset = slice(model.kinematic), model.offsets[name]
        rows = spec.model.jacobian(state[moving])
        if spec.differential:
            gap = period_of(prospect) or model.motion.period
            advice.noise[name], advice.coupling[name] = white, -rows @ model.motion.transition(-gap)
            advice.prospects.discount(name, Status.RELATIVE)
        elif prospect and prospect.chance:
            # No single sample of it gains much, until the offset is learned.
            attainable = np.trace(rows @ ahead[moving, moving] @ rows.T + white)
            if ahead[offset, offset].trace() > UNCALIBRATED * attainable:
                advice.prospects.amend(name, status=Status.UNPROVEN, doubtful=True)

    def _add_exclusions(self, advice: Advice, navigator: Navigator) -> None:
        monitor = navigator.monitor
        for name in navigator.dissenters:
            advice.prospects.discount(name, Status.DISPUTED)
        for name in navigator.distrusted & self._sensors.keys():
            noise = self._noise_of(advice, name)
            is_bad = np.array([(name, it) in monitor.excluded_channels for it in range(len(noise))])
            advice.prospects.discount(name, Status.DISPUTED)
            if not is_bad.all():
                advice.noise[name] = noise + np.diag(is_bad * WORTHLESS * noise.diagonal())
                continue
            # It rests after each trial that it fails, unless rivals need it to be put to the test.
            sources = filter(None, map(monitor.exclusions.get, monitor.filters.sources_of(name)))
            is_due = any(navigator.time - it.failed_at >= SUSPECT_AFTER for it in sources)
            advice.prospects.amend(name, chance=0.0, doubtful=is_due or bool(monitor.rivals))

    def _ask_for_checks(self, advice: Advice, navigator: Navigator, integrity: Integrity) -> None:
        """While the estimate is in doubt, or some sub-filter goes unmeasured, all take turns."""
        monitor, records, filters = navigator.monitor, navigator.records, navigator.monitor.filters
        if not (navigator.gate and records.all):
            return
        span, is_unusable = self._period, integrity.reason not in ("", UNPROTECTED)
        is_disputed = navigator.view.problem or navigator.dissenters - navigator.distrusted
        if not (is_unusable or is_disputed or monitor.rivals or monitor.has_alarm):
            # A sensor that freezes or jumps looks like a manoeuvre, until another is heard.
            span += 0 if navigator.agility > 1 else CHECK_EVERY
            is_adrift = filters.unmeasured(filters.fused, navigator.time - span + 1)[0]
            if not np.count_nonzero(is_adrift):
                return
            if not (is_adrift & ~filters.unmeasured(filters.fused, 0)[0]).any():
                span = MEMORY  # None that the filter knows of would help.
        lately = {it.newest.name for it in records.since(navigator.time - span + 1)}
        for name, it in advice.prospects.items():
            if name not in lately and it.chance and places(self._sensors[name], self._model.axes):
                advice.prospects.amend(name, doubtful=True)
