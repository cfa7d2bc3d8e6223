"""Motion and sensor models, and the Kalman filter."""

from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.estimation.sensors.bearing import BearingSensor
from rsm_scheduler.estimation.sensors.linear import LinearSensor
from rsm_scheduler.estimation.sensors.range import RangeSensor

__all__ = ["BearingSensor", "LinearMotion", "LinearSensor", "RangeSensor"]
