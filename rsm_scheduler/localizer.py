"""The whole control cycle as a Python object, with no ROS."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.load import config_of_mapping, load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import SECOND, CycleResult, Sample, nanoseconds
from rsm_scheduler.drivers.intake import is_jump
from rsm_scheduler.errors import InputError, quoted, unknown
from rsm_scheduler.recording import imu_columns
from rsm_scheduler.recording.offline_loop import OfflineLoop

IMU_NAME = "imu"
LATEST_TIME = 2**63 / SECOND


@dataclass(frozen=True, eq=False)
class Estimate:
    """What is known at the end of a cycle, in metres and seconds."""

    time: float
    """That of the step."""
    position: Array
    """x and y, and z in 3D."""
    velocity: Array
    """Along the same axes."""
    covariance: Array
    """Of the position and then the velocity."""
    usable: bool
    """Whether a vehicle may steer by it."""
    reason: str
    """Why it may not, or ``""``."""
    horizontal_protection_level: float
    """A bound on the error that holds while one sensor lies, or ``inf``."""
    vertical_protection_level: float
    """The same for the height."""
    suspects: tuple[str, ...]
    """The sensors that keep disagreeing with the others."""


class Localizer:
    """Picks the sensors for each cycle, and estimates the position from their samples.

    In each cycle, sample the :attr:`active` sensors, :meth:`add` what they read, and :meth:`step`.
    A call that raises :class:`InputError` changes nothing.

    Args:
        configuration: The keys of a configuration file. Its ``rate`` is how often you will step.
    """

    def __init__(self, configuration: Mapping[str, Any]) -> None:
        if not isinstance(configuration, Mapping):
            raise InputError("Localizer takes a mapping of keys; for a path, use from_file")
        self._set_up(config_of_mapping(configuration))

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Localizer":
        """From a configuration file, such as ``rsm init`` drafts."""
        localizer = cls.__new__(cls)
        localizer._set_up(load_config(Path(path)))
        return localizer

    def _set_up(self, config: Config) -> None:
        config.require_places()
        self._system, self._window = config.system, config.system.lateness
        self._end: int | None = None
        self._earliest: int | None = None  # of this cycle's stamps
        self._due = 0
        self._loop = OfflineLoop(config)
        self._loop.begin_cycle()  # The first choice depends on the configuration alone.

    @property
    def active(self) -> tuple[str, ...]:
        """The names of the sensors to sample in this cycle."""
        return self._loop.activation.active

    def add(self, name: str, time: float, value: ArrayLike, std: ArrayLike | None = None) -> None:
        """Hand in one sample. That of an idle sensor only shows that it is alive.

        Args:
            name: A sensor's. With an ``imu`` in the configuration, ``"imu"`` takes ax, ay, az, qw,
                qx, qy, qz.
            time: When it was measured, in seconds. It may lie before the last step by up to
                ``filter.late_window``.
            value: A number or a sequence. One that is not finite is skipped, with a warning.
            std: This sample's own noise, if the sensor states one: a number, or one for each value.
        """
        stamp, values, system = _stamp(time), _numbers("value", value), self._system
        spec = system.sensors.get(name) if isinstance(name, str) else None
        if not (spec or (name == IMU_NAME and system.imu)):
            raise unknown("sensor", name, system.sensors)
        rows = spec.model.rows if spec else len(imu_columns.KEYS)
        if not (spec.accepts(len(values)) if spec else len(values) == rows):
            raise InputError(f"sensor {name!r} needs {rows} values, not {len(values)}")
        if self._end is not None and stamp < self._end - self._window:
            raise InputError(
                f"the time {time} of sensor {name!r} runs backwards: the last step was at "
                f"{self._end / SECOND}, and filter.late_window is {system.filter.late_window:g} s"
            )
        sample = (
            Sample(stamp, 0, name, values) if spec else imu_columns.as_imu_sample(stamp, values)
        )
        if std is not None:
            stds = _numbers("std", std)
            if not spec or len(stds) not in (1, len(values)) or not (stds > 0).all():
                raise InputError(f"std of {name!r} must be positive: one, or one for each value")
            sample = replace(sample, covariance=np.diag(np.resize(stds**2, len(values))))
        self._loop.intake.add([sample])
        self._earliest = stamp if self._earliest is None else min(stamp, self._earliest)

    def step(self, time: float) -> Estimate:
        """End the cycle at that time, in seconds, and plan the next.

        After a pause of over a minute and ten cycles, the filter starts afresh.
        """
        end, period, loop = _stamp(time), self._system.period, self._loop
        if self._end is not None and end <= self._end:
            raise InputError(f"the time {time} is not after the last step, {self._end / SECOND}")
        if self._end is None or is_jump(self._end, end, period):
            if self._end is not None:
                loop.note_jump(end - self._end)
            earliest = (
                end if self._earliest is None else max(self._earliest, end - self._window - period)
            )
            loop.restart(min(end - period, earliest - 1))
            loop.begin_cycle()
            self._due = end
        if (
            not self._due - period < end <= self._due
        ):  # A step that is a little early keeps the beat.
            self._due = end
        result = loop.close_cycle(end, self._due)
        loop.begin_cycle()
        self._end, self._due, self._earliest = end, self._due + period, None
        return _estimate_of(result)


def _stamp(time: Any) -> int:
    is_number = isinstance(time, Real) and not isinstance(time, bool)
    if not (is_number and abs(time) < LATEST_TIME):
        raise InputError(f"a time must be a finite number of seconds, not {quoted(time)}")
    return nanoseconds(float(time))


def _numbers(what: str, given: ArrayLike) -> Array:
    try:
        numbers = np.array(given, ndmin=1)
    except ValueError:
        numbers = np.array([None])
    if numbers.ndim != 1 or numbers.dtype.kind not in "fiu":
        raise InputError(f"a {what} must be a number or a sequence of them, not {quoted(given)}")
    return numbers.astype(float)


def _estimate_of(result: CycleResult) -> Estimate:
    report, integrity = result.report, result.integrity
    assert integrity is not None
    position, velocity = report.state.reshape(2, -1).copy()
    return Estimate(
        report.time / SECOND,
        position,
        velocity,
        report.covariance.copy(),
        integrity.usable,
        integrity.reason,
        integrity.horizontal_protection_level,
        integrity.vertical_protection_level,
        report.suspects,
    )
