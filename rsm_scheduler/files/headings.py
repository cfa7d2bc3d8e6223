"""What a table's headings say: a name, perhaps a unit, and the role that the user gave them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from math import pi

from rsm_scheduler.errors import InputError, quoted, unknown

Roles = Mapping[str, str]  # from a role, such as "time [ms]", to a heading

# A number in brackets, as in ranges[2], is an index.
UNIT = re.compile(r"(.+?)\s*[(\[]\s*(?![\d\s]+[)\]])([^()\[\]]*?)\s*[)\]]")
LIGHT_SPEED = 299_792_458.0
LENGTHS = {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}
SPEEDS = {f"{unit}/s": metres for unit, metres in LENGTHS.items()} | {"km/h": 1 / 3.6}
ANGLES = {"rad": 1.0, "deg": pi / 180, "°": pi / 180}
LEVELS = {"dbm": 1.0, "db": 1.0}
FLIGHT_TIMES = {"s": LIGHT_SPEED, "ns": LIGHT_SPEED / 1e9, "ps": LIGHT_SPEED / 1e12}
ANY_UNITS = LENGTHS | SPEEDS | ANGLES | LEVELS | {"s": 1.0}


def as_key(text: str) -> str:
    """'Max Range' and 'max-range' both mean max_range."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def name_of(heading: str) -> str:
    """As a key, without its unit."""
    match = UNIT.fullmatch(heading.strip()[:1_000])
    return as_key((match[1].rstrip("_") if match else heading).lstrip("#"))


def unit_of(heading: str) -> str:
    match = UNIT.fullmatch(heading.strip()[:1_000])
    return unit_symbol(match[2]) if match else ""


def unit_symbol(unit: str) -> str:
    """'Millimetres' is mm."""
    spelled = {
        "met(er|re)s?$": "m",
        "^milli(?=m)": "m",
        "^centi": "c",
        "^kilo": "k",
        "^(deg|rad).*s$": r"\1",
    }
    unit = unit.lower()
    for pattern, symbol in spelled.items():
        unit = re.sub(pattern, symbol, unit)
    return unit


def parse_roles(options: Iterable[str]) -> dict[str, str]:
    """From texts such as 'time [ms]=Local Time'."""
    roles: dict[str, str] = {}
    for option in options:
        role, _, heading = map(str.strip, option.partition("="))
        if not role or not heading:
            raise InputError(f"write ROLE=HEADING, as in value=range, not {quoted(option)}")
        if name_of(role) in map(name_of, roles):
            raise InputError(
                f"{quoted(name_of(role))} is given twice; in a table with a column for each "
                "sensor, a role is that sensor's name"
            )
        roles[role] = heading
    return roles


def counts_columns(roles: Roles) -> bool:
    """Whether they give the columns' numbers, as for a table that has no header."""
    return bool(roles) and all(re.fullmatch("[1-9][0-9]{0,5}", it) for it in roles.values())


def role_columns(roles: Roles, headings: Sequence[str]) -> dict[str, int]:
    """Of the roles whose heading is there."""
    places = {name_of(it): at for at, it in enumerate(headings)}
    if counts_columns(roles):
        places = {str(at + 1): at for at in range(len(headings))} | places
    exact = {heading: at for at, heading in enumerate(headings)}
    taken: dict[int, str] = {}
    for role, heading in roles.items():
        index = exact.get(heading, places.get(name_of(heading)))
        if index is not None and taken.setdefault(index, role) != role:
            raise InputError(f"{quoted(heading)} cannot be both {taken[index]!r} and {role!r}")
    return {role: index for index, role in taken.items()}


def unknown_heading(role: str, heading: str, headings: Sequence[str]) -> str:
    spellings = {it.lower(): it for it in headings if it}
    message = f"no heading {quoted(heading)} for the role {quoted(role)}"
    if name_of(role) in map(name_of, headings) and name_of(heading) in ("time", "sensor", "value"):
        return f"{message}; the role comes first, as in {heading}={role}"
    for match in get_close_matches(heading[:200].lower(), spellings, n=1):
        message += f" (did you mean {quoted(spellings[match])}?)"
    return f"{message}; the headings are {listed(spellings.values())}"


def listed(names: Iterable[str], most: int = 20) -> str:
    """For a message."""
    shown = [name[:60] for name in names]
    return ", ".join(shown[:most]) + f" and {len(shown) - most:,} more" * (len(shown) > most)


def to_si(unit: str, units: Mapping[str, float]) -> float:
    if unit and unit not in units:
        raise unknown("unit", unit, units)
    return units.get(unit, 1.0)
