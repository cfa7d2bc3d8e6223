"""Message definitions for reading and writing bags without ROS."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rsm_scheduler.config.message_kinds import TYPE_NAME
from rsm_scheduler.resources import share_folder

IDL_HEADING = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


@cache
def known_types(*, humble: bool = False) -> Typestore:
    """The standard messages and ours. Of those that we read, only Range differs in Humble."""
    store = get_typestore(Stores.ROS2_HUMBLE if humble else Stores.ROS2_JAZZY)
    for path in sorted((share_folder() / "msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(), f"rsm_scheduler/msg/{path.stem}"))
    return store


def installed_type(name: str) -> Typestore | None:
    """From the .msg files of the sourced workspaces. None unless all that it needs is there."""
    found: dict[str, Any] = {}
    for wanted in (queue := [name]):
        if wanted not in found:
            if (definition := _installed_definition(wanted)) is None:
                return None
            found[wanted] = definition
            queue += _type_names(definition[1])
    store = get_typestore(Stores.EMPTY)
    store.register(found)
    return store


def stores_for(connection: Connection) -> list[Typestore]:
    """The bag's own definition first, so that a bag outlives changes to the messages."""
    stores, name = [], connection.msgtype
    with suppress(Exception):  # rosbags raises many classes of error on a bad definition.
        stores += _recorded_type(connection)
    if name in known_types().fielddefs:
        return [*stores, known_types(), known_types(humble=True)]
    with suppress(Exception):
        stores += filter(None, [installed_type(name)])
    return stores


def _recorded_type(connection: Connection) -> list[Typestore]:
    text, store = connection.msgdef.data, get_typestore(Stores.EMPTY)
    if not text:
        return []
    if connection.msgdef.format == MessageDefinitionFormat.IDL:
        parts = filter(str.strip, IDL_HEADING.split(text))
        store.register({k: it for part in parts for k, it in get_types_from_idl(part).items()})
    else:
        store.register(get_types_from_msg(text, connection.msgtype))
    return [store]


def _installed_definition(name: str) -> Any:
    if not TYPE_NAME.fullmatch(name):
        return None
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (path := Path(prefix, "share", f"{name}.msg")).is_file():
            return get_types_from_msg(path.read_text(encoding="utf-8"), name)[name]
    return known_types().fielddefs.get(name)


def _type_names(description: Any) -> Iterator[str]:
    """The messages that rosbags' nested description of some fields refers to."""
    if isinstance(description, list | tuple):
        for part in description:
            yield from _type_names(part)
    elif isinstance(description, str) and "/" in description:
        yield description
