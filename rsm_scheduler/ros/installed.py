"""What the installed message packages say about the configured topics."""

import re
from contextlib import suppress

from rsm_scheduler.config.message_kinds import is_px4
from rsm_scheduler.config.model import Config, Source
from rsm_scheduler.config.steering import check_steering
from rsm_scheduler.drivers.readers import numbers_for
from rsm_scheduler.drivers.topics import TF_MESSAGE, TF_STATIC, recorded_topics
from rsm_scheduler.errors import InputError, located
from rsm_scheduler.ros.encoding import message_class


def is_installed(message: str) -> bool:
    with suppress(InputError):
        return bool(message_class(message))
    return False


def versioned_topic(source: Source) -> str:
    """From PX4 1.16 on, a topic's name ends in its message's version, unless that is 0."""
    if not is_px4(source.message) or re.search(r"_v\d+$", source.topic):
        return source.topic
    version = getattr(message_class(source.message), "MESSAGE_VERSION", 0)
    return f"{source.topic}_v{version}" if version else source.topic


def topics_to_record(config: Config) -> dict[str, str]:
    """Each with its type, under the name that it has here."""
    names = {source.topic: versioned_topic(source) for source in config.sources}
    found = {names.get(name, name): kind for name, kind in recorded_topics(config).items()}
    return found | ({TF_STATIC: TF_MESSAGE} if names and is_installed(TF_MESSAGE) else {})


def check_fields(config: Config) -> None:
    """Against the types that are installed. Paths into a list wait for a real message."""
    for name, wiring in config.wiring.items():
        if wiring.source and wiring.selector and is_installed(wiring.source.message):
            with located(f"{config.path}: sensor {name!r} cannot read {wiring.source.message}"):
                numbers_for(config, name, message_class(wiring.source.message)())


def check_installed(config: Config) -> None:
    """That a live filter has all that it needs."""
    check_steering(config)
    for source in filter(None, (*config.sources, config.external_vision)):
        if not is_installed(source.message):
            raise InputError(
                f"{config.path}: {source.topic!r} needs {source.message}, which is not installed; "
                "build its package, and source that workspace"
            )
    needs_tf = config.odom_frame or len(config.system.placed_sensors) < len(config.system.sensors)
    if needs_tf and not is_installed(TF_MESSAGE):
        raise InputError(
            f"{config.path}: odom_frame, and a sensor without a position, need tf2_msgs: "
            "sudo apt install ros-$ROS_DISTRO-tf2-msgs"
        )
    check_fields(config)
