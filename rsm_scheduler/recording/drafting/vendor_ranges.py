"""Recognises ranges to anchors in a vendor's message, by the names and shapes of its fields."""

import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from rsm_scheduler.config.field_paths import parse_path
from rsm_scheduler.drivers.fields import follow, is_list, leaves
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.survey import Keys

MAX_ANCHORS = 64  # A longer list is a scan.
MESSAGES_TRIED = 200  # for one whose lists are not empty
FRAME_ID = "header.frame_id"

Messages = Callable[[], Iterable[Any]]  # from the start, each time


def range_keys(topic: str, messages: Messages) -> dict[str, Keys]:
    """For each anchor, by its label, a `field` and perhaps a `match`."""
    for message in islice(messages(), MESSAGES_TRIED):
        fields = dict(leaves(message))
        if field := next((path for path, it in fields.items() if _is_range(path, it, topic)), None):
            tag = _first_tag(fields, messages)
            return {
                label: keys | ({"match": keys.get("match", {}) | tag} if tag else {})
                for label, keys in _anchors(field, fields, messages).items()
            }
        if not any(is_list(it) and not len(it) for it in fields.values()):
            break
    return {}


def labels_in(path: str, messages: Iterable[Any]) -> list[Any]:
    """The values that a field takes. None at all if they are too many to be anchors' names."""
    labels: set[Any] = set()
    steps = parse_path(path)
    for message in messages:
        found = follow(message, steps)
        labels.update(it if isinstance(it, str) else int(it) for it in _listed(found))
        if len(labels) > MAX_ANCHORS:
            return []
    return sorted(labels)


def _first_tag(fields: dict[str, Any], messages: Messages) -> Keys:
    """Where several tags report on one topic, a `match` for one of them."""
    for path, value in fields.items():
        is_tag = _is_id(path, value) and names.OWN_END.search(_last(path))
        is_single = not is_list(value) and "[]" not in path
        if is_tag and is_single and len(labels := labels_in(path, messages())) > 1:
            return {path: labels[0]}
    return {}


def _anchors(field: str, fields: dict[str, Any], messages: Messages) -> dict[str, Keys]:
    is_array, holder = is_list(fields[field]), field.rpartition(".")[0]
    ids = [
        path
        for path, value in fields.items()
        if path.rpartition(".")[0] == holder
        and is_list(value) == is_array
        and _is_id(path, value)
        and not names.OWN_END.search(_last(path))
    ]
    ids.sort(key=lambda path: not names.REMOTE_END.search(_last(path)))
    frame = f"{holder}.{FRAME_ID}" if "[]" in field else FRAME_ID
    ids += [frame] * (not is_array and frame in fields)
    labelled = {path: labels_in(path, messages()) for path in ids}
    is_single = not is_array and "[]" not in field
    # An id that never changes may be the tag's own, so one that does comes first.
    for path, labels in sorted(labelled.items(), key=lambda it: len(it[1]) < 2):
        if len(labels) > 1 or (labels and (is_single or path != frame)):
            return {str(label): {"field": field, "match": {path: label}} for label in labels}
    if is_single:
        return {"": {"field": field}}
    steps, pattern = parse_path(field), field.replace("[]", "[{}]") + "[{}]" * is_array
    count = max(len(follow(message, steps)) for message in messages())
    return {str(at): {"field": pattern.format(at)} for at in range(count * (count <= MAX_ANCHORS))}


def _is_id(path: str, value: Any) -> bool:
    is_label = not any(isinstance(it, float | bytes) for it in _listed(value))
    return is_label and bool(names.ID_FIELD.fullmatch(_last(path)))


def _is_range(path: str, value: Any, topic: str) -> bool:
    name = topic.replace("/", ".") if path == "data" else path  # std_msgs name nothing.
    is_numeric = not any(isinstance(it, str | bool | bytes) for it in _listed(value)[:1])
    fits = 0 < len(_listed(value)) <= MAX_ANCHORS and path.count("[]") + is_list(value) <= 1
    return fits and is_numeric and bool(names.RANGE_FIELD.fullmatch(_last(name)))


def _last(path: str) -> str:
    """In snake case, which ROS 1 did not insist on."""
    return re.sub("(?<=[a-z])(?=[A-Z])", "_", path.rpartition(".")[2]).lower()


def _listed(value: Any) -> Any:
    return value if is_list(value) else [value]
