"""Fuses the samples of trusted sensors, and decides which sensors those are."""

from math import exp

from rsm_scheduler.cycle.filtering.copying import shallow_copy
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.filtering.state_model import StateModel
from rsm_scheduler.cycle.filtering.trust.evidence import (
    AGILITIES,
    ESTIMATE,
    FIRST_SHADOW,
    LARGEST_ACCELERATION_NOISE,
    Evidence,
    Finding,
)
from rsm_scheduler.cycle.filtering.trust.gate import surprise_limit
from rsm_scheduler.cycle.filtering.trust.standing import Standing
from rsm_scheduler.cycle.messages import NOTHING, SECOND
from rsm_scheduler.estimation.filter_bank import FilterBank, Measurement, Step
from rsm_scheduler.estimation.kalman import Belief

SHADOWS = 8  # for the sensors that carry the most weight
# A shadow may lack what it needs to hold the track, so it starts from the estimate again.
SHADOW_LIFETIME = 20 * SECOND
# One whose position is vaguer than the estimate's by this factor is no replacement for it.
VAGUE_SHADOW = 9.0
WEIGHT_MEMORY, AGILITY_MEMORY = 3.0, 1.5  # seconds
LEAST_AGILITY, NOISE_JUMP = 10.0, 2.0


class Jury:
    def __init__(self, model: StateModel, gate: float, belief: Belief) -> None:
        self.filters = FilterBank.of(belief, FIRST_SHADOW + SHADOWS if gate else 1)
        self.standings: dict[str, Standing] = {}
        self.agility = 1.0  # the estimate's factor on the motion's noise
        self.rivals: tuple[str, ...] = ()  # one of them is wrong, and we cannot tell which
        self.jumps = 0  # how often the estimate has been replaced by another
        self._model, self._gate = model, gate
        speed_noise = model.motion.noise(1.0).diagonal()[model.axes :].max()
        most = max(LARGEST_ACCELERATION_NOISE / max(speed_noise, 1e-9), LEAST_AGILITY)
        self._agilities = [min(agility, float(most)) for agility in AGILITIES]
        self._evidence = Evidence()
        self._shadows: dict[str, int] = {}  # their places in the bank
        self._shadow_births: dict[str, int] = {}
        self._weights: dict[str, float] = {}

    @property
    def estimate(self) -> Belief:
        return self.filters[ESTIMATE]

    def copy(self) -> "Jury":
        twin = shallow_copy(self)
        twin.standings, twin._weights = dict(self.standings), dict(self._weights)
        twin._shadows, twin._shadow_births = dict(self._shadows), dict(self._shadow_births)
        twin._evidence = self._evidence.copy()
        return twin

    def shadow_of(self, name: str) -> Belief:
        return self.filters[self._shadows.get(name, ESTIMATE)]

    def predict(self, step: Step) -> None:
        factors = [self.agility] * len(self.filters.states)
        if self._gate:
            factors[1:FIRST_SHADOW] = [max(agility, self.agility) for agility in self._agilities]
        self.filters = self.filters.predicted(step, factors)

    def hear(self, reading: Reading, extra_noise: float, steps: float = 1.0) -> bool:
        """Judge a reading, and fuse it if it passes. Returns whether it is an outlier.

        Both noises are in units of the reading's own: `extra_noise` is added to it, and the
        square of `steps` multiplies it.
        """
        name, time, rows = reading.name, reading.time, len(reading.value)
        standing = shallow_copy(self.standings.get(name) or Standing(time))
        noise = standing.noise_at(time)
        if self._gate and name not in self.standings and len(self._shadows) < SHADOWS:
            self._open_shadows([name], time)  # Its very first sample may be a lie.
        linearised = self._model.linearised(reading, self.filters.states)
        measurement = Measurement(*linearised, noise * steps**2 + extra_noise)
        if not self._gate:
            self.filters = self.filters.updated(measurement, [True])
            return False

        innovation = self.filters.innovation(measurement)
        limit = surprise_limit(standing.gate(self._gate), rows)
        redundancy = standing.redundancy_at(time)
        standing.record(time, reading.value, innovation, limit)
        if standing.is_trusted:
            accepted = [surprise <= limit for surprise in innovation.surprises]
            if name in self._shadows:
                accepted[self._shadows[name]] = False
            fused = Measurement(*linearised, redundancy * measurement.noise)
            self.filters = self.filters.updated(fused, accepted)
            self._evidence.add(name, time, innovation, surprise_limit(self._gate, rows))
            weight = 1 - measurement.noise * rows / innovation.spread
            self._weights[name] = self._weights.get(name, 0.0) + weight
        self.standings[name] = standing
        if standing.ended_burst or standing.noise.value > NOISE_JUMP * noise:
            self._evidence.forget([name])  # Its misfit is explained.
        return standing.outliers > 0

    def could_explain(self, reading: Reading, seconds_on: float) -> bool:
        """Whether it would pass the gate of the estimate, or of the milder manoeuvre."""
        noise = self._model.step(abs(seconds_on), NOTHING).motion_noise
        step = self._model.step(seconds_on, NOTHING)._replace(
            motion_noise=noise, other_noise=0 * noise
        )
        both = FilterBank(self.filters.states[:2], self.filters.covariances[:2])
        both = both.predicted(step, [self.agility, max(self._agilities[0], self.agility)])
        own_noise = self.standings[reading.name].noise_at(reading.time)
        measurement = Measurement(*self._model.linearised(reading, both.states), own_noise)
        return min(both.innovation(measurement).surprises) <= surprise_limit(
            self._gate, len(reading.value)
        )

    def deliberate(self, now: int, seconds: float) -> None:
        """At the end of a cycle of that length."""
        if not self._gate:
            return
        self.agility **= exp(-seconds / AGILITY_MEMORY)
        finding, self.rivals = self._evidence.weigh(now, self._shadows), ()
        if finding.agile_filter:
            self.agility = max(self._agilities[finding.agile_filter - 1], self.agility)
            self._adopt(finding.agile_filter)
        elif culprit := self._culprit(finding):
            self._distrust(culprit, finding)
        elif finding.is_gross:
            self.rivals = finding.candidates
        renewed = self._evidence.astray(self._shadows)
        if finding.is_calm:
            renewed += [
                n for n, born in self._shadow_births.items() if now - born > SHADOW_LIFETIME
            ]
        self._assign_shadows(now, exp(-seconds / WEIGHT_MEMORY), renewed)

    def restart(self, belief: Belief, pardoned: set[str]) -> None:
        """Take a position that was found afresh, from those sensors."""
        self.filters = FilterBank.of(belief, len(self.filters.states))
        self._evidence, self.rivals = Evidence(), ()
        self.jumps += 1
        self._follow_jump(is_continuous=False)
        for name in pardoned & self.standings.keys():
            self.standings[name].pardon()

    def distrust(self, name: str) -> None:
        if name in self.standings and self.standings[name].is_trusted:
            standing = shallow_copy(self.standings[name])
            self.forget(name)
            standing.distrust()
            self.standings[name] = standing

    def forget(self, name: str) -> None:
        for table in (self.standings, self._shadows, self._shadow_births, self._weights):
            table.pop(name, None)
        self._evidence.forget([name])

    def _culprit(self, finding: Finding) -> str | None:
        if len(finding.candidates) == 1:
            return finding.candidates[0]
        # A real reading has noise, so a sensor that repeats itself exactly breaks the tie.
        frozen = [name for name in finding.candidates if self.standings[name].is_frozen]
        return frozen[0] if len(frozen) == 1 else None

    def _distrust(self, name: str, finding: Finding) -> None:
        if name in self._shadows:
            is_sharp = self._variance(self.shadow_of(name)) < VAGUE_SHADOW * self._variance(
                self.estimate
            )
            is_dragged = finding.others_fit_better or name != finding.candidates[0]
            # What the gate has kept out has not harmed the estimate, which knows more.
            if is_dragged or (is_sharp and self.standings[name].outliers < 2):
                self._adopt(self._shadows[name])
                self.jumps += 1
        self.distrust(name)

    def _adopt(self, source: int) -> None:
        self._copy(source, slice(None))
        self._evidence.manoeuvre_odds = [0.0] * len(AGILITIES)
        self._follow_jump(is_continuous=source >= FIRST_SHADOW)

    def _copy(self, source: int, targets: list[int] | slice) -> None:
        self.filters = self.filters.copying(source, targets)
        self._evidence.follow_copy(source, targets)

    def _follow_jump(self, *, is_continuous: bool) -> None:
        self.standings = {name: shallow_copy(standing) for name, standing in self.standings.items()}
        for standing in self.standings.values():
            standing.follow_jump(is_continuous=is_continuous)

    def _assign_shadows(self, now: int, fading: float, renewed: list[str]) -> None:
        self._weights = {n: fading * it for n, it in self._weights.items() if it > 1e-6}
        # Those that have a shadow count double, so that equals do not take turns with it.
        ranked = sorted(self._weights, key=lambda n: -self._weights[n] * (1 + (n in self._shadows)))
        wanted = list(dict.fromkeys([*self.rivals, *ranked]))[:SHADOWS]
        self._shadows = {
            n: at for n, at in self._shadows.items() if n in wanted and n not in renewed
        }
        self._shadow_births = {name: self._shadow_births[name] for name in self._shadows}
        self._open_shadows([name for name in wanted if name not in self._shadows], now)

    def _open_shadows(self, names: list[str], now: int) -> None:
        if names:
            taken = self._shadows.values()
            free = [at for at in range(FIRST_SHADOW, FIRST_SHADOW + SHADOWS) if at not in taken]
            self._shadows |= zip(names, free, strict=False)
            self._shadow_births |= dict.fromkeys(names, now)
            self._copy(ESTIMATE, free[: len(names)])

    def _variance(self, belief: Belief) -> float:
        return float(belief.covariance.diagonal()[: self._model.axes].sum())
