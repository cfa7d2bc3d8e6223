"""A delivery forecast as arrays, with an entry for each sensor of the lineup."""

from itertools import compress
from math import nan
from operator import attrgetter

import numpy as np

from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.messages import DeliveryForecast, Names
from rsm_scheduler.cycle.planning.lineup import Lineup
from rsm_scheduler.cycle.prospects import NEVER_HEARD, Prospect, Status
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import LARGEST

_figures = attrgetter(*Prospect._fields[1:-1])
_NEVER_HEARD = np.array(_figures(NEVER_HEARD))[:, None]
# An age goes by a driver's clock, and one below 0 does no harm.
_LEAST = np.array([[-LARGEST if it == "age" else 0] for it in Prospect._fields[1:-1]])
_MOST = np.array([[1 if it == "chance" else LARGEST] for it in Prospect._fields[1:-1]])
_ALWAYS_KNOWN = 5  # The figures after these may be NaN.


def check_forecast(forecast: DeliveryForecast) -> None:
    figures = _figures(forecast)
    if {len(forecast.status), *map(len, figures)} != {len(forecast.sensors)}:
        raise InputError("the forecast's arrays differ in length")
    table = np.array(figures)
    is_wrong = np.isnan(table)
    is_wrong[_ALWAYS_KNOWN:] = False
    is_wrong |= (table < _LEAST) | (table > _MOST)
    if np.count_nonzero(is_wrong):
        row, place = np.argwhere(is_wrong)[0]
        raise InputError(
            f"the forecast's {Prospect._fields[row + 1]} of sensor {forecast.sensors[place]!r} "
            f"must be from {_LEAST.item(row):g} to {_MOST.item(row):g}, not {table[row, place]:g}"
        )


def ideal_forecast(names: Names) -> DeliveryForecast:
    """As in the paper: one sample of each, at the end of the cycle."""
    one, zero, unknown = np.outer([1, 0, nan], np.ones(len(names)))
    status = (Status.DEPENDABLE,) * len(names)
    return DeliveryForecast(0, 0, names, status, one, one, zero, one, zero, unknown, unknown, ())


class Outlook:
    """The arrays are described in msg/DeliveryForecast.msg."""

    chance: Array
    samples: Array
    age: Array
    sure_samples: Array
    sure_age: Array
    period: Array
    answer_rate: Array

    def __init__(self, lineup: Lineup, forecast: DeliveryForecast) -> None:
        self._lineup, self._forecast, self.heard = lineup, forecast, forecast.sensors
        self._places = lineup.places(self.heard)
        table = np.concatenate((_figures(forecast), _NEVER_HEARD), axis=1).take(self._places, 1)
        self.chance, self.samples, self.age = table[0], table[1], table[2]
        self.sure_samples, self.sure_age = table[3], table[4]
        self.period, self.answer_rate = table[5], table[6]
        self.is_doubtful: Mask = lineup.mask(forecast.doubtful) | ~lineup.mask(self.heard)

    def having(self, status: str) -> Names:
        """Of those that have been heard."""
        if status not in self._forecast.status:
            return ()
        return tuple(compress(self.heard, map(status.__eq__, self._forecast.status)))

    def has(self, status: str) -> Mask:
        return self._lineup.mask(self.having(status))

    def status_of(self, number: int) -> str:
        place = self._places.item(number)
        return NEVER_HEARD.status if place < 0 else self._forecast.status[place]

    def prospect(self, number: int) -> Prospect:
        figures = (column.item(number) for column in _figures(self))
        return Prospect._make([self.status_of(number), *figures, self.is_doubtful.item(number)])
