"""Hands a topic's message to each of the sensors that read from it."""

from collections.abc import Iterator
from typing import Any

from rsm_scheduler.config.field_paths import spelled
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import Sample
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers import standard
from rsm_scheduler.drivers.anchors import NO_PLACE, Anchors
from rsm_scheduler.drivers.conversion import Drivers
from rsm_scheduler.drivers.fields import FieldError, select, what_it_has
from rsm_scheduler.drivers.patience import Patience


def numbers_for(config: Config, name: str, message: Any) -> list[float] | None:
    """What a sensor's `field` holds, if it has one. None if the message is not that sensor's."""
    selector, spec = config.wiring[name].selector, config.system.sensors[name]
    numbers = select(selector, message) if selector else []
    if numbers and not spec.accepts(len(numbers)):
        paths = ", ".join(map(spelled, selector.field))
        raise FieldError(
            f"{paths} gives {len(numbers)} numbers, and the sensor needs {spec.model.rows}"
        )
    return numbers


def sensors_by_topic(config: Config) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, wiring in config.wiring.items():
        if wiring.source:
            names.setdefault(wiring.source.topic, []).append(name)
    return names


class Readers:
    def __init__(self, config: Config, tally: Tally, drivers: Drivers) -> None:
        self.anchors = Anchors(config, drivers.frames)
        self._config, self._tally, self._drivers = config, tally, drivers
        self._names = sensors_by_topic(config)
        self._served: set[str] = set()
        self._patience = Patience()

    def samples(self, topic: str, message: Any, stamp: int, arrival: int) -> Iterator[Sample]:
        taken = {}
        for name in self._names.get(topic, ()):
            try:
                numbers = numbers_for(self._config, name, message)
            except FieldError as error:
                self._tally.add(name, "no_match", f"cannot read {topic}: {error}")
                continue
            if numbers is not None:
                taken[name] = numbers
                self._served.add(name)
                self.anchors.hear(name, standard.frame_id(message))
            elif name not in self._served and self._patience.has_run_out(name, arrival):
                last = what_it_has(self._config.wiring[name].selector, message)
                self._tally.add(name, "no_match", f"it is in no message yet; in the last, {last}")
        for name, numbers in taken.items():
            if not self.anchors.lacks_place(name):
                time = arrival if self._config.wiring[name].use_arrival_time else stamp
                yield self._drivers.convert(name, time, message, numbers)
            elif self._patience.has_run_out(name, arrival):
                self._tally.add(name, "no_place", NO_PLACE)
