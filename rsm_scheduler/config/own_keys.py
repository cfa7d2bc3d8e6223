"""The keys that a SensorModel has of its own: the arguments of its constructor."""

from collections.abc import Collection

from rsm_scheduler.config.section import Section
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.sensors import keys_of, model_of, sensor_types, takes_any_key
from rsm_scheduler.files.headings import as_key
from rsm_scheduler.files.yaml_file import Entry


def own_keys_in(sensor: Entry) -> Collection[str]:
    """Those that it may have, going by its type. An unknown type is the fault to name first."""
    if not (isinstance(sensor.value, dict) and "type" in sensor.value):
        return ()
    given = str(sensor.value["type"].value).strip().lower()
    kind = next((it for it in sensor_types(given) if it.lower() == given), None)
    model = model_of(kind) if kind else None
    if not kind or (model and takes_any_key(model)):
        return list(sensor.value)
    return [as_key(key) for key in keys_of(model)] if model else ()


def is_own_key(key: str) -> bool:
    """Of any type at all."""
    models = filter(None, map(model_of, sensor_types()))
    return any(takes_any_key(it) or key in map(as_key, keys_of(it)) for it in models)


def read_own_keys(section: Section, kind: str, common: Collection[str]) -> dict[str, object]:
    """But for `position`, which is read as every sensor's is."""
    if not (model := model_of(kind)):
        return {}
    named = {as_key(name): it for name, it in keys_of(model).items() if name != "position"}
    if taken := [key for key in named if key in common]:
        raise InputError(
            f"{section.place}: the plugin {kind!r} must rename its argument {taken[0]!r}, "
            "which is a key of every sensor"
        )
    keys = {}
    for key in (it for it in section if it not in common):
        is_text = key in named and named[key].annotation in (str, "str")
        name = named[key].name if key in named else key
        keys[name] = section.text(key) if is_text else section.anything(key)
    return keys
