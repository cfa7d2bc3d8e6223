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

_figures = attrgetter(*Prospect._fields[1:-1])
_NEVER_HEARD = np.array(_figures(NEVER_HEARD))[:, None]


def check_forecast(forecast: DeliveryForecast) -> None:
    if {len(forecast.status), *map(len, _figures(forecast))} != {len(forecast.sensors)}:
        raise InputError("the forecast's arrays differ in length")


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
