"""Finds the sensor models that other packages have installed. No file can name code to import."""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.model import SensorModel

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "rsm_scheduler.sensors"
FAULTS = (Exception, SystemExit)  # that a plugin may raise without stopping us


class CannotRun(Exception):
    pass


class BrokenModel(SensorModel):
    """Stands in for a model that cannot be made, so that the other sensors go on."""

    cause = ""

    def __init__(self, **keys: object) -> None:
        pass

    def measure(self, position: Array, velocity: Array) -> float:
        raise CannotRun(self.cause)

    @staticmethod
    def because(cause: str) -> type["BrokenModel"]:
        return type("BrokenModel", (BrokenModel,), {"cause": cause})


@cache
def installed_plugins() -> Mapping[str, "EntryPoint"]:
    from importlib.metadata import entry_points  # It costs a node a megabyte.

    return {it.name: it for it in sorted(entry_points(group=GROUP), key=lambda it: it.name)}


@cache
def load_plugin(entry: "EntryPoint") -> type[SensorModel]:
    try:
        model = entry.load()
    except FAULTS as error:
        return BrokenModel.because(f"{entry.value} failed to load: {error!r}")
    if isinstance(model, type) and issubclass(model, SensorModel):
        return model
    return BrokenModel.because(f"{entry.value} is no subclass of SensorModel")
