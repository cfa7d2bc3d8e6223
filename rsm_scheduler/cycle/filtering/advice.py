"""What the scheduler must know of the sensors' noise, offsets and trust."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, nanoseconds
from rsm_scheduler.cycle.navigation.navigator import Navigator
from rsm_scheduler.cycle.navigation.state_model import StateModel
from rsm_scheduler.cycle.prospects import DEPENDABLE, DISPUTED, RELATIVE, Prospect, period_of
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.cycle.system import RETRY_AFTER, SensorSpec
from rsm_scheduler.estimation.geometry import sees_position
from rsm_scheduler.estimation.linalg import pseudo_inverse, square_root

# A sensor that no second one has checked for this long could be lying unseen. So long, too, does
# an excluded one rest between its trials.
UNCHECKED_AFTER = 2 * SECOND
# An offset that is this much less certain than a sample could make it is worth a probe.
UNCALIBRATED = 4.0
TURN = SECOND // 2  # of a sensor in doubt, while others wait for theirs
WORTHLESS = 1e8  # as a factor on a variance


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

    def advise(self, navigator: Navigator, prospects: Mapping[str, Prospect], now: int) -> Advice:
        advice = Advice(dict(prospects))
        for name, (when, noise) in self._stated.items():
            # One that last stated a large noise would never be asked again, to state a better one.
            pause = period_of(prospects.get(name)) * SECOND
            if now - when <= RETRY_AFTER + max(pause - self._model.motion.period * SECOND, 0):
                advice.noise[name] = noise
        self._add_errors(advice, navigator, now)
        self._add_trust(advice, navigator, now)
        self._ask_for_checks(advice, navigator, now)
        return advice

    def _noise_of(self, advice: Advice, name: str) -> Array:
        return advice.noise.get(name, self._sensors[name].model.covariance)

    def _add_errors(self, advice: Advice, navigator: Navigator, now: int) -> None:
        """A slow error or an offset is K × (position and velocity) + a rest.

        K adds to the sensor's rows, and the rest to its noise.
        """
        model, errors, estimate = self._model, navigator.errors, navigator.estimate
        names = dict.fromkeys([*model.offsets, *(name for name, _ in errors.levels)])
        if not names:
            return
        moving, ahead = slice(model.kinematic), model.a_cycle_later(estimate.covariance)
        gains = ahead[:, moving] @ pseudo_inverse(ahead[moving, moving])
        variances, axes = np.linalg.eigh(ahead - gains @ ahead[moving])
        rest = axes * np.sqrt(variances.clip(min=0))
        for name in filter(self._sensors.__contains__, names):
            spec, prospect = self._sensors[name], advice.prospects.get(name)
            noise, loads = self._white_and_slow(advice, navigator, name, now)
            advice.noise[name] = noise
            if spec.differential:
                period = period_of(prospect) or model.motion.period
                rows = spec.model.jacobian(estimate.state[moving])
                advice.coupling[name] = -rows @ model.motion.transition(-period)
                _amend(advice, name, RELATIVE)
                continue
            if (offset := model.offsets.get(name)) is not None:
                loads[:, offset] = np.eye(spec.model.rows)
                rows = spec.model.jacobian(estimate.state[moving])
                attainable = np.trace(rows @ ahead[moving, moving] @ rows.T + noise)
                _amend(
                    advice, name, probe=ahead[offset, offset].trace() > UNCALIBRATED * attainable
                )
            if loads.any():
                advice.coupling[name], shared = loads @ gains, loads @ rest
                # The rest is the same for all samples of a cycle, so more do not lessen it.
                advice.noise[name] = (
                    noise + (prospect.samples if prospect else 1) * shared @ shared.T
                )

    def _white_and_slow(
        self, advice: Advice, navigator: Navigator, name: str, now: int
    ) -> tuple[Array, Array]:
        """The noise of its next sample, and what each slow state adds to that sample."""
        spec, period = self._sensors[name], nanoseconds(self._model.motion.period)
        root, whites = square_root(self._noise_of(advice, name)), []
        loads = np.zeros((spec.model.rows, navigator.errors.size))
        for axis in range(spec.model.rows):
            white, slow = navigator.errors.parts((name, axis), spec, now + period)
            whites.append(white)
            for state, weight in slow.items():
                loads[:, state] += weight * root[:, axis]
        # Looking one cycle ahead, the planner would stay with the sensors whose slow errors it
        # knows. Taking turns averages them away, so those that have just been heard cost more.
        record = navigator.records.all.get(name)
        repeats = sum(now - it.time < period for it in record.readings) if record else 0
        return root * whites @ root.T + repeats * loads @ loads.T, loads

    def _add_trust(self, advice: Advice, navigator: Navigator, now: int) -> None:
        """Sensors in doubt take turns, so that they leave the other slots to those that help.

        First come those that have just begun to disagree, and then those that are due a trial.
        """
        monitor, distrusted = navigator.monitor, navigator.distrusted
        dissenting = [
            name
            for name, it in navigator.records.dissenting.items()
            if not it.may_be_a_spike
            and name not in distrusted
            and it.newest.time >= monitor.filters.recently
        ]
        due = [s for s, it in monitor.exclusions.items() if now - it.failed_at >= UNCHECKED_AFTER]
        queue = sorted([*dissenting, *due])
        turn = [queue[now // TURN % len(queue)]] if queue else []
        if monitor.rivals:  # They need the source that was excluded last, to be put to the test.
            turn += list(monitor.exclusions)[-1:]
        axes = {name: range(self._sensors[name].model.rows) for name in dissenting}
        channels = {name: [(name, axis) for axis in axes[name]] for name in dissenting}
        for source, its in (
            channels | {it: monitor.filters.left_out[it] for it in monitor.exclusions}
        ).items():
            for name, axis in its:
                _amend(advice, name, DISPUTED, probe=source in turn)
                if source not in turn and name in self._sensors:
                    advice.noise[name] = noise = self._noise_of(advice, name).copy()
                    noise[axis, axis] *= WORTHLESS

    def _ask_for_checks(self, advice: Advice, navigator: Navigator, now: int) -> None:
        """While the estimate is in doubt, or rests on one sensor, the others are worth a probe."""
        axes, monitor = self._model.axes, navigator.monitor
        lately = {it.newest.name for it in navigator.records.since(now - UNCHECKED_AFTER + 1)}
        checking = (name for name in lately if sees_position(self._sensors[name].model, axes))
        is_unchecked = (
            navigator.gate and navigator.records.all and len(list(islice(checking, 2))) < 2
        )
        if is_unchecked or navigator.view.problem or monitor.rivals or monitor.has_alarm:
            for name in advice.prospects.keys() - lately:
                if advice.prospects[name].chance and sees_position(self._sensors[name].model, axes):
                    _amend(advice, name, probe=True)


def _amend(advice: Advice, name: str, uncounted: str = "", *, probe: bool = False) -> None:
    """`uncounted` is why the certificate must not count on the sensor."""
    if prospect := advice.prospects.get(name):
        if uncounted and prospect.status == DEPENDABLE:
            prospect = prospect._replace(status=uncounted, sure_samples=0.0)
        advice.prospects[name] = prospect._replace(doubtful=prospect.doubtful or probe)
