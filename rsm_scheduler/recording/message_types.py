"""Message definitions for reading and writing bags without ROS."""

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rsm_scheduler.resources import share_folder


@cache
def known_types(*, humble: bool = False) -> Typestore:
    """The standard messages and ours. Of those that we read, only Range differs in Humble."""
    store = get_typestore(Stores.ROS2_HUMBLE if humble else Stores.ROS2_JAZZY)
    for path in sorted((share_folder() / "msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(), f"rsm_scheduler/msg/{path.stem}"))
    return store
