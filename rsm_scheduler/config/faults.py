"""The `faults` list, which makes sensors misbehave in a simulation or a replay."""

from collections.abc import Collection, Mapping
from math import inf

from rsm_scheduler.config.model import Fault
from rsm_scheduler.config.section import Section
from rsm_scheduler.config.sensors import read_per_axis
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.errors import InputError, unknown

EFFECTS = ("period", "latency", "loss", "offset", "ramp", "noise", "frozen")
KEYS = ("sensor", "start", "end", *EFFECTS)


def read_faults(top: Section, sensors: Mapping[str, SensorSpec]) -> tuple[Fault, ...]:
    sections = [Section(entry, KEYS, note_defaults=False) for entry in top.entries("faults")]
    if sections:  # A study knows its folder by the resolved keys, so no new one appears unasked.
        top.resolved["faults"] = [section.resolved for section in sections]
    return tuple(_read_fault(section, sensors) for section in sections)


def read_spell(
    section: Section, names: Collection[str], default_start: float | None = None
) -> tuple[str, float, float]:
    """A sensor, and the seconds from and to which something holds for it."""
    sensor, start = section.text("sensor"), section.number("start", default_start)
    require_sensor(section.place_of("sensor"), sensor, names)
    return sensor, start, section.number("end", least=start) if "end" in section else inf


def require_sensor(place: str, name: str, names: Collection[str]) -> None:
    if name not in names:
        raise InputError(f"{place}: {unknown('sensor', name, names)}")


def _read_fault(section: Section, sensors: Mapping[str, SensorSpec]) -> Fault:
    if not any(key in section for key in EFFECTS):
        raise InputError(f"{section.place}: a fault needs one of {', '.join(EFFECTS)}")
    name, start, end = read_spell(section, sensors, default_start=0.0)
    return Fault(
        name,
        start,
        end,
        period=section.number("period", least=1e-3, most=86_400) if "period" in section else 0.0,
        latency=section.number("latency", 0.0, most=60),
        loss=section.number("loss", 0.0, most=1),
        offset=read_per_axis(section, "offset", sensors[name].model),
        ramp=read_per_axis(section, "ramp", sensors[name].model),
        noise=section.number("noise", 0.0, most=1e6),
        frozen=section.flag("frozen", False),
    )
