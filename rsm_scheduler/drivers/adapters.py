"""Which reader a message type has."""

from typing import Any, Protocol

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.message_kinds import is_px4
from rsm_scheduler.drivers import px4, standard
from rsm_scheduler.drivers.quantities import Quantity, Quaternion


class Adapter(Protocol):
    def stamp(self, message: Any) -> int | None: ...

    def quantity(self, message_type: str, sensor_type: str, message: Any) -> Quantity: ...

    def orientation(self, message: Any) -> Quaternion | None: ...

    def specific_force(self, message: Any) -> Array | None: ...

    def turn_rate(self, message: Any) -> Array: ...


def adapter_for(message_type: str) -> Adapter:
    return px4 if is_px4(message_type) else standard


def lacking_field(error: AttributeError) -> str:
    """A log or a bag brings its own definition of a type, which may not be the usual one."""
    return f"its messages lack the field {error.name!r}"
