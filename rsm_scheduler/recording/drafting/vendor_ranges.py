"""Recognises ranges to anchors in a vendor's message, by the names and shapes of its fields."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

from rsm_scheduler.config.field_paths import parse_path
from rsm_scheduler.drivers.fields import follow, is_list, leaves
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.survey import Keys

MAX_ANCHORS = 64  # A longer list is a scan.
MESSAGES_TRIED = 200  # for one whose lists are not empty
FRAME_ID = "header.frame_id"


def range_keys(messages: Iterable[Any]) -> dict[str, Keys]:
    """For each anchor, by its label, a `field` and perhaps a `match`."""
    messages = iter(messages)
    for message in islice(messages, MESSAGES_TRIED):
        fields = dict(leaves(message))
        if field := next((path for path, it in fields.items() if _is_range(path, it)), None):
            return _anchors(field, fields, chain([message], messages))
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


def _anchors(field: str, fields: dict[str, Any], messages: Iterable[Any]) -> dict[str, Keys]:
    is_array, holder = is_list(fields[field]), field.rpartition(".")[0]
    ids = [
        path
        for path, value in fields.items()
        if path.rpartition(".")[0] == holder
        and is_list(value) == is_array
        and names.ID_FIELD.fullmatch(_last(path))
        and not any(isinstance(it, float | bytes) for it in _listed(value))
    ]
    ids.sort(key=lambda path: not names.REMOTE_END.search(_last(path)))
    if not ids and not is_array and "[]" not in field and FRAME_ID in fields:
        ids = [FRAME_ID]
    if ids:
        labels = labels_in(ids[0], messages)
        return {str(label): {"field": field, "match": {ids[0]: label}} for label in labels}
    if not is_array and "[]" not in field:
        return {"": {"field": field}}
    steps, pattern = parse_path(field), field.replace("[]", "[{}]") + "[{}]" * is_array
    count = max(len(follow(message, steps)) for message in messages)
    return {str(at): {"field": pattern.format(at)} for at in range(count * (count <= MAX_ANCHORS))}


def _is_range(path: str, value: Any) -> bool:
    is_numeric = not any(isinstance(it, str | bool | bytes) for it in _listed(value)[:1])
    fits = 0 < len(_listed(value)) <= MAX_ANCHORS and path.count("[]") + is_list(value) <= 1
    return fits and is_numeric and bool(names.RANGE_FIELD.fullmatch(_last(path)))


def _last(path: str) -> str:
    return path.rpartition(".")[2].lower()


def _listed(value: Any) -> Any:
    return value if is_list(value) else [value]
