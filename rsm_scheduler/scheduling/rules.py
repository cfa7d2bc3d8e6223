"""A threat and limits, as they apply to a list of sensors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.scheduling.limits import Limits, capacity_of, costs_of
from rsm_scheduler.scheduling.threat import Threat, exposure_of
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.exposure import Exposure


@dataclass(frozen=True, eq=False)
class Rules:
    exposure: Exposure | None
    capacity: Capacity
    costs: Array

    @classmethod
    def of(cls, threat: Threat | None, limits: Limits | None, sensors: Sequence[Sensor]) -> "Rules":
        names = [sensor.name for sensor in sensors]
        return cls(
            exposure_of(threat, sensors), capacity_of(limits, names), costs_of(limits, names)
        )

    def take(self, numbers: Sequence[int]) -> "Rules":
        """For these sensors alone, numbered in this order."""
        if numbers == range(len(self.costs)):
            return self
        elements = np.array(numbers, dtype=np.intp)
        exposure = self.exposure.take(elements) if self.exposure else None
        return Rules(exposure, self.capacity.take(elements), self.costs[elements])
