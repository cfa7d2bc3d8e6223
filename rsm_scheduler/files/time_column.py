"""Which column of a table holds the time, and in which unit."""

import re
from collections.abc import Sequence
from decimal import Decimal

from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.errors import InputError, quoted, unknown
from rsm_scheduler.files.numbers import PLAIN, NumberReader

TIME = "time"
UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "\u00b5": "u", "\u03bc": "u"}
SPELLED_UNIT = rf"(?P<prefix>[mun]|{'|'.join(PREFIXES)})?(?:s|secs?|seconds?)"
# A lone s needs a separator, since `ts` and `timestamps` say nothing of seconds.
TIME_NAME = re.compile(
    r"[%_]*(?:(?:unix|epoch|elapsed|ros|header|date)[._]?)?(?:ts?|time|(?:time_?)?stamps?)"
    rf"(?:_(?:boot|unix|utc))?(?:(?:[._/]+|_in_|(?!s$))(?P<unit>{SPELLED_UNIT}))?"
)
# The second half of a ROS stamp. The first half alone would be wrong by up to a second.
FRACTION_NAME = re.compile(r"(.*[._/])?n(ano)?secs?")

ROWS_TO_TELL_A_UNIT = 1_000
UNIX_TIMES = (946_684_800 * SECOND, 4_102_444_800 * SECOND)  # the years 2000 to 2099
# Between rows. A unit that is wrong makes the step a thousand times longer or shorter.
SHORTEST_STEP, LONGEST_STEP, LONGEST_UNIX_STEP = SECOND // 2_000, SECOND // 4, 2 * SECOND


def time_column(keys: Sequence[str]) -> int:
    if TIME in keys:
        return keys.index(TIME)
    rivals = [key for key in keys if TIME_NAME.fullmatch(key) or FRACTION_NAME.fullmatch(key)]
    if not rivals:
        raise InputError("no column is left for the time; give rsm init --column time=HEADING")
    if len(rivals) > 1:
        raise InputError(
            f"both {quoted(rivals[0])} and {quoted(rivals[1])} may hold the time; "
            f"choose one for rsm init, as in --column {quoted(f'time={rivals[0]}')}"
        )
    return keys.index(rivals[0])


def time_advice(cells: Sequence[str]) -> str:
    """For a table in which no time column was found. `cells` may be its header."""
    if any(PLAIN.fullmatch(cell[:100]) for cell in cells):
        return "; without a header, give rsm init the columns' numbers, as in --column time=1"
    likely = [cell for cell in cells if re.search(r"time|stamp|clock|sec|^t_", cell.lower())]
    example = quoted(f"time={likely[0] if likely else 'HEADING'}")
    return f"; name it for rsm init, as in --column {example}"


def named_unit(key: str, stated: str) -> int | None:
    """In nanoseconds. `stated` is the unit in brackets or in a row of units, if there is one."""
    in_name = match["unit"] if (match := TIME_NAME.fullmatch(key)) else ""
    named = {_symbol(unit) for unit in (in_name, stated.replace("utc", "").strip()) if unit}
    if len(named) > 1:
        raise InputError(f"the column {key!r} is also said to be in {stated}; name one unit")
    if named:
        return UNITS[named.pop()]
    return SECOND if key == TIME else None


def guessed_unit(key: str, first_cells: Sequence[str], numbers: NumberReader) -> int:
    """In nanoseconds, for a column that names none."""
    if not first_cells:
        return SECOND
    stamps = [stamp for cell in first_cells if (stamp := _stamp(cell, numbers)) is not None]
    if sum(":" in cell for cell in first_cells) > len(stamps):
        return SECOND  # Dates and times of day need no unit.
    if unit := _evident_unit(sorted(set(stamps)), from_rostopic=key == "%time"):
        return unit
    raise InputError(
        f"the unit of {key!r} cannot be told from times such as {quoted(first_cells[0])}; "
        f"name it in the heading, as '{key} (s)', (ms), (us) or (ns), "
        f"or for rsm init, as --column 'time [ms]={key}'" + "; PX4 writes us" * (key == "timestamp")
    )


def _symbol(unit: str) -> str:
    if not (match := re.fullmatch(SPELLED_UNIT, unit)):
        raise unknown("unit of time", unit, UNITS)
    prefix = match["prefix"] or ""
    return f"{PREFIXES.get(prefix, prefix)}s"


def _stamp(cell: str, numbers: NumberReader) -> Decimal | None:
    try:
        stamp = numbers.exact_number(cell)
    except InputError:  # It is reported when its row is read.
        return None
    return stamp if stamp.is_finite() else None


def _evident_unit(stamps: list[Decimal], *, from_rostopic: bool) -> int | None:
    """Size alone is no proof: 28 minutes after boot, microseconds look like Unix seconds."""
    if not stamps:
        return None
    strays = (len(stamps) + 5) // 10
    stamps = stamps[strays : len(stamps) - strays]
    dated = [it for it in UNITS.values() if UNIX_TIMES[0] <= stamps[0] * it < UNIX_TIMES[1]]
    if dated == [UNITS["ns"]]:  # No clock counts in a finer unit.
        return dated[0]
    if len(stamps) == 1:
        return None
    step = (stamps[-1] - stamps[0]) / (len(stamps) - 1)
    if from_rostopic and step >= SHORTEST_STEP:
        return UNITS["ns"]
    if dated and step * dated[0] <= LONGEST_UNIX_STEP:
        return dated[0]
    return SECOND if SHORTEST_STEP <= step * SECOND <= LONGEST_STEP else None
