"""Which sensors exist, as they join and leave."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf, isfinite

from rsm_scheduler.cycle.messages import SensorDescription
from rsm_scheduler.cycle.system import MAX_SENSORS, SensorSpec, System
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_square
from rsm_scheduler.estimation.sensors import Blueprint, make_sensor


class Roster:
    def __init__(self, system: System) -> None:
        self.sensors = system.placed_sensors
        self.changes: dict[str, SensorDescription] = {}
        self._system = system

    def apply(self, description: SensorDescription) -> bool:
        """Returns whether anything changed. A configured sensor rejoins as it was configured.

        One that was configured without a position takes that, and nothing else.
        """
        name = description.name
        configured = self._system.sensors.get(name)
        if description.leaving:
            if self.sensors.pop(name, None) is None:
                return False
            self.changes.pop(name, None)
            if configured:
                self.changes[name] = description
            return True
        if configured and configured.is_placed:
            self.sensors[name] = configured
            return self.changes.pop(name, None) is not None
        if name in self.changes and content(self.changes[name]) == content(description):
            return False
        if name not in self.sensors and len(self.sensors) >= MAX_SENSORS:
            raise InputError(f"there are {MAX_SENSORS:,} sensors already, which is the limit")
        self.sensors[name] = (
            self._placed(configured, description) if configured else self._build(description)
        )
        self.changes[name] = description
        return True

    def _placed(self, spec: SensorSpec, description: SensorDescription) -> SensorSpec:
        assert spec.awaiting_place
        plan = replace(spec.awaiting_place, position=description.position)
        return replace(spec, model=make_sensor(spec.type, plan), awaiting_place=None)

    def _build(self, description: SensorDescription) -> SensorSpec:
        dimensions = self._system.motion.dimensions
        matrix = description.matrix
        if matrix.size % (2 * dimensions):
            raise InputError(f"its matrix must have {2 * dimensions} columns")
        if not isfinite(description.timeout) or description.timeout < 0:
            raise InputError(f"its timeout must be 0 or more, not {description.timeout}")
        rows = matrix.size // (2 * dimensions) or dimensions
        covariance = description.covariance
        if covariance.size == 1:
            covariance = covariance.reshape(())
        elif covariance.size == rows**2:
            covariance = as_square(covariance)
        plan = Blueprint(
            description.name,
            dimensions,
            covariance,
            position=description.position if description.position.size else None,
            matrix=matrix.reshape(rows, -1) if matrix.size else None,
            max_range=description.max_range or None,
            height=self._system.motion.height,
        )
        timeout = description.timeout or self._system.health.timeout
        limits = (-inf, description.max_range or inf)
        model = make_sensor(description.type, plan)
        return SensorSpec(model, description.type, timeout, limits=limits)


def content(description: SensorDescription) -> tuple[object, ...]:
    """What a description says, whenever it was sent."""
    arrays = (description.covariance, description.position, description.matrix)
    scalars = (description.leaving, description.type, description.max_range, description.timeout)
    return (description.name, *scalars, *(array.tobytes() for array in arrays))


def roster_after(system: System, changes: Iterable[SensorDescription]) -> Roster:
    roster = Roster(system)
    for description in changes:
        roster.apply(description)
    return roster
