"""Hands a topic's message to each of the sensors that read from it."""

from collections.abc import Sequence
from typing import Any

from rsm_scheduler.config.field_paths import spelled
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import Sample
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers.anchors import NO_PLACE, Anchors
from rsm_scheduler.drivers.conversion import Converter, Drivers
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
        self._config, self._tally = config, tally
        self._converters = {
            topic: [Converter(name, config, tally, drivers) for name in names]
            for topic, names in sensors_by_topic(config).items()
        }
        self._served: set[str] = set()
        self._patience = Patience()

    def samples(self, topic: str, message: Any, stamp: int, arrival: int) -> list[Sample]:
        taken, samples = [], []
        for sensor in self._converters.get(topic, ()):
            numbers = self._select(sensor, topic, message, arrival) if sensor.has_selector else ()
            if numbers is not None:
                taken.append((sensor, numbers))
                self.anchors.hear(sensor.name, message)
        for sensor, numbers in taken:
            if not self.anchors.lacks_place(sensor.name):
                time = arrival if sensor.wiring.use_arrival_time else stamp
                samples.append(sensor.convert(time, message, numbers))
            elif self._patience.has_run_out(sensor.name, arrival):
                self._tally.add(sensor.name, "no_place", NO_PLACE)
        return samples

    def _select(
        self, sensor: Converter, topic: str, message: Any, arrival: int
    ) -> Sequence[float] | None:
        name = sensor.name
        try:
            numbers = numbers_for(self._config, name, message)
        except FieldError as error:
            self._tally.add(name, "no_match", f"cannot read {topic}: {error}")
            return None
        if numbers is not None:
            self._served.add(name)
        elif name not in self._served and self._patience.has_run_out(name, arrival):
            last = what_it_has(sensor.wiring.selector, message)
            self._tally.add(name, "no_match", f"it is in no message yet; in the last, {last}")
        return numbers
