"""Notices a recording of several vehicles, whose sensors must not be fused."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from rsm_scheduler.errors import InputError
from rsm_scheduler.files.headings import as_key, listed
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.survey import Find, Survey
from rsm_scheduler.recording.drafting.track import Track, spread
from rsm_scheduler.recording.table_files import ALL

LARGEST_VEHICLE = 5.0  # metres by which two sensors on one may differ, besides their noise
WITHIN_SIGMA = 3.0


def which_vehicle(path: Path, vehicles: list[str]) -> InputError:
    return InputError(
        f"{path} holds several vehicles ({listed(vehicles)}); which one is meant? Choose it, as in "
        f"--namespace {vehicles[0][:60]}, or give --namespace {ALL} if they are one"
    )


def belongs_to(name: str, namespace: str) -> bool:
    """Of a topic, or of a sensor in a table."""
    wanted = as_key(namespace.strip("/"))
    prefix = re.match(rf"/?{re.escape(wanted)}[/.:]", as_key(name))
    return not wanted or bool(prefix) or as_key(_vehicle_in(name)) == wanted


def require_one_vehicle(survey: Survey, path: Path) -> None:
    """Namespaces are vehicles if their names say so, or if like sensors in them move apart."""
    alike: dict[str, dict[str, tuple[Find, Track]]] = {}
    named: set[str] = set()
    for find in survey.finds:
        source = find.keys.get("topic", find.name).lstrip("/")
        if not find.left_out and (track := survey.views[0].track(find.name)):
            named |= {_vehicle_in(source)} - {""}
            space = _vehicle_in(source) or source.partition("/")[0]
            if space != source and not names.DEVICE.search(space):
                what = f"{source.replace(space, '', 1)} {find.type} {find.keys.get('match')}"
                alike.setdefault(what + find.keys.get("field", ""), {})[space] = find, track
    # One range in each namespace is an anchor's own topic.
    shared = [it for it in alike.values() if len(it) > 1]
    positions = [it for it in shared if all(find.type == "position" for find, _ in it.values())]
    ranges = [it for it in shared if all(find.type == "range" for find, _ in it.values())]
    compared = positions or ranges * (len(ranges) > 1)
    spaces = sorted({space for it in compared for space in it} | named)
    # Vehicles that are numbered may well fly side by side.
    allowed = 0.0 if len(named) > 1 else LARGEST_VEHICLE
    together = [
        any(_agree(one, other, allowed) for (_, one), (_, other) in pairwise(it.values()))
        for it in compared
    ]
    if not all(together) or (len(named) > 1 and not compared):
        raise which_vehicle(path, spaces)
    if compared:
        survey.remarks.append(
            f"Took {listed(spaces)} for one vehicle. If they are several, add --namespace."
        )


def _vehicle_in(name: str) -> str:
    return match[0] if (match := names.VEHICLE.search(name)) else ""


def _agree(one: Track, other: Track, allowed: float) -> bool:
    times = one.times[other.covers(one.times)]
    if not len(times):
        return False
    differences = one.at(times)[:, :2] - other.at(times)[:, :2]
    noise = WITHIN_SIGMA * np.hypot(one.noise[0], other.noise[0])
    return bool(spread(differences).max() <= noise + allowed)
