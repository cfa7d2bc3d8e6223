"""A delivery forecast, sensor by sensor."""

from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.cycle.messages import SECOND, DeliveryForecast
from rsm_scheduler.errors import InputError

MEMORY_SAMPLES = 30  # that a forecast goes by
# However good its record, a sensor loses this share of its samples, and stops this often.
MISHAP = 0.02
SWITCHING_CYCLES = 2  # for a command to reach a driver, and its first sample to come back
CHECK_EVERY = 2 * SECOND  # A sensor that no other has checked for longer could be lying unseen.

UNSURE = "too few active sensors are sure to deliver in time"


class Status:
    """docs/delivery.md explains them."""

    DEPENDABLE, NOT_DUE, LATE, LOSSY = "dependable", "not due", "late", "lossy"
    UNPROVEN, SILENT, COLD = "unproven", "silent", "cold"
    IRREGULAR, DISPUTED, RELATIVE = "irregular", "disputed", "relative"


class Prospect(NamedTuple):
    """The fields are described in msg/DeliveryForecast.msg."""

    status: str
    chance: float = 0.0
    samples: float = 1.0
    age: float = 0.0
    sure_samples: float = 0.0
    sure_age: float = 0.0
    period: float = nan
    answer_rate: float = nan
    doubtful: bool = False


NEVER_HEARD = Prospect(Status.UNPROVEN, doubtful=True)


class Forecast(dict[str, Prospect]):
    """Of the sensors that have been heard, for one cycle."""

    def amend(self, name: str, **changes: object) -> None:
        if prospect := self.get(name):
            self[name] = prospect._replace(**changes)  # type: ignore[arg-type]

    def discount(self, name: str, cause: str) -> None:
        """The certificate must not count on that sensor."""
        if name in self and self[name].sure_samples:
            self.amend(name, status=cause, sure_samples=0.0)

    def pack(self, time: int, cycle: int) -> DeliveryForecast:
        return DeliveryForecast(time, cycle, *forecast_columns(self))


def forecast_columns(prospects: dict[str, Prospect]) -> list[Any]:
    """The fields of a `DeliveryForecast`."""
    if compiled.in_use:
        return compiled.kernel.forecast_columns(prospects)
    numbers = np.array([it[1:-1] for it in prospects.values()]).reshape(-1, len(NEVER_HEARD) - 2)
    doubtful = tuple(name for name, it in prospects.items() if it.doubtful)
    return [tuple(prospects), tuple(it.status for it in prospects.values()), *numbers.T, doubtful]


def unpack(forecast: DeliveryForecast) -> dict[str, Prospect]:
    columns = [
        forecast.status,
        *(getattr(forecast, key).tolist() for key in Prospect._fields[1:-1]),
    ]
    if any(len(column) != len(forecast.sensors) for column in columns):
        raise InputError("the forecast's arrays differ in length")
    doubtful = set(forecast.doubtful)
    columns.append([name in doubtful for name in forecast.sensors])
    return dict(zip(forecast.sensors, map(Prospect, *columns), strict=True))


def period_of(prospect: Prospect | None) -> float:
    """0 if it is unknown."""
    return 0.0 if prospect is None or isnan(prospect.period) else prospect.period
