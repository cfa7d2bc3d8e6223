"""Sensor scheduling that survives worst-case failures."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# The generated messages live in the built package. This finds them from a checkout's root too.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from rsm_scheduler.errors import InputError
    from rsm_scheduler.estimation import BearingSensor, LinearMotion, LinearSensor, RangeSensor
    from rsm_scheduler.estimation.sensors.model import SensorModel
    from rsm_scheduler.localizer import Estimate, Localizer
    from rsm_scheduler.scheduling import Limits, Scheduler, Threat

__all__ = [
    "BearingSensor",
    "Estimate",
    "InputError",
    "Limits",
    "LinearMotion",
    "LinearSensor",
    "Localizer",
    "RangeSensor",
    "Scheduler",
    "SensorModel",
    "Threat",
]
_HOMES = {
    "InputError": "errors",
    "SensorModel": "estimation.sensors.model",
    **dict.fromkeys(("Estimate", "Localizer"), "localizer"),
    **dict.fromkeys(("Limits", "Scheduler", "Threat"), "scheduling"),
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that an executable can limit BLAS threads before numpy loads.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES.get(name, "estimation")
    return getattr(import_module(f"{__name__}.{home}"), name)
