"""The `threat` and `limits` sections, with the sensors' keys that they refer to."""

import re
from collections.abc import Mapping

from rsm_scheduler.config.section import Section
from rsm_scheduler.cycle.system import MAX_SENSORS, SensorSpec
from rsm_scheduler.errors import InputError, located, unknown
from rsm_scheduler.files.headings import as_key
from rsm_scheduler.scheduling.limits import Limits, check_limits
from rsm_scheduler.scheduling.threat import Threat, check_threat

SENSOR_KEYS = ("fails_with", "shares", "cost")


def read_groups(sections: list[Section]) -> dict[str, list[str]]:
    return _members("fails_with", sections)


def read_threat(
    top: Section, sections: list[Section], sensors: Mapping[str, SensorSpec]
) -> Threat | None:
    groups = read_groups(sections)
    if "threat" not in top:
        return None
    section = top.section("threat", ("lost_groups", "jammer_radius"))
    lost = section.integer("lost_groups", 0, most=MAX_SENSORS)
    radius = section.number("jammer_radius", 0.0, most=1e9)
    if lost and not groups:
        raise InputError(
            f"{section.place_of('lost_groups')}: no sensor names a group in fails_with"
        )
    with located(section.place):
        threat = Threat(groups, lost, radius)
        check_threat(threat, [spec.model for spec in sensors.values()])
    return threat


def read_limits(top: Section, sections: list[Section]) -> Limits | None:
    costs = {it.text("name"): it.number("cost", most=1e12) for it in sections if "cost" in it}
    sharers, total, most = _members("shares", sections), None, {}
    place = top.place_of("limits")
    if "limits" in top:
        section = top.section("limits", ("total", "shares"))
        total = section.number("total", most=1e15) if "total" in section else None
        for name in section.pairs("shares") if "shares" in section else ():
            if as_key(name) not in sharers:
                raise InputError(f"{place}: no sensor shares it: {unknown('name', name, sharers)}")
        if "shares" in section:
            shares = section.section("shares", sharers)
            most = {name: shares.integer(name) for name in sharers if name in shares}
    for name, members in sharers.items():
        if name not in most:
            raise InputError(
                f"{place}: sensor {members[0]!r} shares {name!r}, so limits must say how many can "
                f"use that at once, as in 'limits: {{shares: {{{name}: 1}}}}'"
            )
    if not costs and total is None and not most:
        return None
    limits = Limits(costs, total, [(sharers[name], count) for name, count in most.items()])
    with located(place):
        check_limits(limits, [it.text("name") for it in sections])
    return limits


def _members(key: str, sections: list[Section]) -> dict[str, list[str]]:
    """The sensors of each name under that key. In a table's cell, spaces separate names."""
    members: dict[str, list[str]] = {}
    for section in sections:
        for text in section.texts(key) if key in section else ():
            for name in re.findall(r"[^\s,;\[\]]+", text):
                members.setdefault(as_key(name), []).append(section.text("name"))
    return members
