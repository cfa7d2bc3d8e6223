"""Whether the configured topics go together."""

from collections.abc import Iterator

from rsm_scheduler.config.model import Config, Wiring
from rsm_scheduler.errors import InputError


def check_topics(config: Config) -> None:
    """A topic has one type, and what we publish does not come back to us."""
    messages: dict[str, str] = {}
    for source in config.listeners:
        if messages.setdefault(source.topic, source.message) != source.message:
            both = f"{messages[source.topic]} and {source.message}"
            raise InputError(f"the topic {source.topic!r} is given as both {both}")
    uses: dict[str, object] = {topic.lstrip("/"): "input" for topic in messages}
    for topic, use in _outputs(config):
        if topic and uses.setdefault(topic.lstrip("/"), use) != use:
            raise InputError(f"the output topic {topic!r} is used for something else too")


def twin_sensors(config: Config) -> str:
    """Names two sensors that would read the same values, and so count them twice."""
    readers: dict[tuple[object, ...], list[tuple[str, Wiring]]] = {}
    for name, wiring in config.wiring.items():
        if wiring.source is None:
            continue
        kind = config.system.sensors[name].type
        key = wiring.source.topic.lstrip("/"), wiring.selector.field or kind
        for other, theirs in readers.setdefault(key, []):
            if wiring.selector.overlaps(theirs.selector):
                return (
                    f"sensors {other!r} and {name!r} share the topic {wiring.source.topic!r}, and "
                    "nothing tells them apart; give each its own 'match' or 'field'"
                )
        readers[key].append((name, wiring))
    return ""


def _outputs(config: Config) -> Iterator[tuple[str, object]]:
    """Each with what it is for. Sensors that share a topic may share its relay."""
    for name, wiring in config.wiring.items():
        yield wiring.enable_topic, ("enable", name)
        if wiring.source:
            yield wiring.relay_topic, ("relay", wiring.source.topic)
    if config.external_vision:
        yield config.external_vision.topic, "vision"
