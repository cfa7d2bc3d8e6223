"""Which of a bag's topics a replay needs."""

import logging
from dataclasses import dataclass

from rsm_scheduler.config.model import Config
from rsm_scheduler.drivers import topics
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.bag import Bag

logger = logging.getLogger("rsm_scheduler")


@dataclass(frozen=True)
class BagInputs:
    """Each name is the bag's own."""

    cycles: str | None  # our filter's log of its inputs, which needs nothing else
    streams: dict[str, str]  # otherwise: from the bag's topics to the names that we listen on
    truth: str | None


def find_inputs(bag: Bag, config: Config, namespace: str = "", *, raw: bool = False) -> BagInputs:
    """With `raw`, the drivers' messages are converted anew even if the log is there."""
    namespace = namespace.strip("/")
    truth = bag.find(topics.TRUTH.name, topics.TRUTH.message, namespace)
    cycles = None if raw else bag.find(topics.INPUTS.name, topics.INPUTS.message, namespace)
    if cycles:
        return BagInputs(cycles, {}, truth)

    if config.lockstep:
        raise InputError(
            f"{bag.path}: a simulation replays from its {topics.INPUTS.name} alone, and not --raw"
            if raw
            else f"{bag.path}: no messages on {topics.INPUTS.name!r}; {bag.listing()}"
        )
    streams = {}
    for source in config.sources:
        found = bag.find(source.topic, source.message, namespace)
        if found is None:
            raise InputError(f"{bag.path}: no messages on {source.topic!r}; {bag.listing()}")
        streams[found] = source.topic
    optional = (topics.MEASUREMENTS, topics.HEALTH, topics.FAILURES, topics.DESCRIPTIONS)
    for name, message in (
        *((topic.name, topic.message) for topic in optional),
        (config.diagnostics_topic, topics.DIAGNOSTICS_MESSAGE),
        (topics.CLOCK, topics.CLOCK_MESSAGE),
    ):
        if found := bag.find(name, message, namespace):
            streams[found] = name
    unwired = [name for name, wiring in config.wiring.items() if wiring.source is None]
    if unwired and topics.MEASUREMENTS.name not in streams.values():
        problem = f"{unwired[0]!r} names no topic, and {topics.MEASUREMENTS.name!r} is missing"
        if len(unwired) == len(config.wiring):
            raise InputError(f"{bag.path}: sensor {problem}; {bag.listing()}")
        logger.warning("%s: sensor %s", bag.path, problem)
    return BagInputs(None, streams, truth)
