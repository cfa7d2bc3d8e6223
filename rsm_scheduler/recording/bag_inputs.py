"""Which of a bag's or a flight log's topics a replay needs."""

import logging
from dataclasses import dataclass
from itertools import islice

from rsm_scheduler.config.model import Config
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.anchors import NO_PLACE
from rsm_scheduler.drivers.readers import numbers_for, sensors_by_topic
from rsm_scheduler.errors import InputError, located
from rsm_scheduler.recording.topic_log import TopicLog

logger = logging.getLogger("rsm_scheduler")

# A path into a list can be checked only in a message whose list has an entry.
MESSAGES_CHECKED = 200


@dataclass(frozen=True)
class BagInputs:
    """Each name is the bag's own."""

    cycles: str | None  # our filter's log of its inputs, which needs nothing else
    streams: dict[str, str]  # otherwise: from the bag's topics to the names that we listen on
    truth: str | None


def find_inputs(
    bag: TopicLog, config: Config, namespace: str = "", *, raw: bool = False
) -> BagInputs:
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
    streams = _drivers_topics(bag, config, namespace)
    optional = (topics.MEASUREMENTS, topics.HEALTH, topics.FAILURES, topics.DESCRIPTIONS)
    for name, message in (
        *((topic.name, topic.message) for topic in optional),
        (config.diagnostics_topic, topics.DIAGNOSTICS_MESSAGE),
        (topics.CLOCK, topics.CLOCK_MESSAGE),
        (topics.TF_STATIC, topics.TF_MESSAGE),
    ):
        if found := bag.find(name, message, namespace):
            streams[found] = name
    _check_coverage(bag, config, set(streams.values()))
    _check_messages(bag, config, streams)
    return BagInputs(None, streams, truth)


def _drivers_topics(bag: TopicLog, config: Config, namespace: str) -> dict[str, str]:
    streams: dict[str, str] = {}
    for source in config.sources:
        found = bag.find(source.topic, source.message, namespace)
        if found and streams.setdefault(found, source.topic) != source.topic:
            both = f"{streams[found]!r} and {source.topic!r}"
            raise InputError(f"{bag.path}: {both} are both {found}; write it in one way")
    return streams


def _check_coverage(bag: TopicLog, config: Config, heard: set[str]) -> None:
    """What is missing is a warning, as long as one sensor has messages."""
    empty = [repr(source.topic) for source in config.sources if source.topic not in heard]
    problems = [f"no messages on {', '.join(empty)}"] if empty else []
    unwired = [name for name, wiring in config.wiring.items() if wiring.source is None]
    has_own_topic = bool(unwired) and topics.MEASUREMENTS.name in heard
    if unwired and not has_own_topic:
        own = topics.MEASUREMENTS.name
        problems.append(f"sensor {unwired[0]!r} names no topic, and {own!r} is missing")
    text = f"{bag.path}: {'; '.join(problems)}; {bag.listing()}"
    if not has_own_topic and heard.isdisjoint(sensors_by_topic(config)):
        raise InputError(text)
    if problems:
        logger.warning("%s", text)
    unplaced = [name for name, spec in config.system.sensors.items() if not spec.is_placed]
    if unplaced and next(bag.static_transforms(), None) is None:
        raise InputError(f"{bag.path}: sensor {unplaced[0]!r}: {NO_PLACE}")


def _check_messages(bag: TopicLog, config: Config, streams: dict[str, str]) -> None:
    """A wrong path is refused before anything is written."""
    readers = sensors_by_topic(config)
    for found, topic in streams.items():
        names = [it for it in readers.get(topic, ()) if config.wiring[it].selector]
        message = None
        for _, _, message in islice(bag.messages([found]), MESSAGES_CHECKED) if names else ():
            for name in names:
                with located(f"{bag.path}: sensor {name!r} cannot read {bag.types[found]}"):
                    numbers_for(config, name, message)
        if names and message is None:
            raise InputError(f"{bag.path}: no message on {found} can be decoded")
