"""The sections that tune the filter and the sensors' health."""

from math import inf

from rsm_scheduler.config.section import Section
from rsm_scheduler.cycle.system import FilterOptions, HealthOptions, ImuOptions, IntegrityOptions
from rsm_scheduler.errors import InputError

INTEGRITY_KEYS = ("risk", "alert_limit")
HEALTH_KEYS = ("timeout", "failures_to_bench", "backoff", "max_backoff", "diagnostics_topic")
FILTER_KEYS = (
    *("gate", "gate_patience", "late_window", "fallback", "external_odometry"),
    *("world_frame", "body_frame", "odom_frame", "publish_tf"),
)


def read_imu_options(section: Section) -> ImuOptions:
    usual = ImuOptions().acceleration_noise
    return ImuOptions(section.number("acceleration_noise", usual, least=1e-9, most=1e6))


def read_health(section: Section, ideal: bool) -> HealthOptions:
    # In the paper, a failure shows at once, and says nothing of the next cycle.
    usual = HealthOptions(timeout=0.0, failures_to_bench=0) if ideal else HealthOptions()
    backoff = section.number("backoff", usual.backoff, most=86_400)
    return HealthOptions(
        timeout=section.number("timeout", usual.timeout, most=86_400),
        failures_to_bench=section.integer("failures_to_bench", usual.failures_to_bench),
        backoff=backoff,
        max_backoff=section.number(
            "max_backoff", max(backoff, usual.max_backoff), least=backoff, most=86_400
        ),
    )


def read_filter(section: Section, ideal: bool) -> FilterOptions:
    usual = FilterOptions()
    return FilterOptions(
        gate=section.number("gate", 0.0 if ideal else usual.gate, most=30),
        gate_patience=section.integer("gate_patience", usual.gate_patience, most=1000),
        late_window=section.number("late_window", usual.late_window, most=5),
        fallback=section.choice("fallback", ("all", "last"), usual.fallback),
        external="external_odometry" in section,
    )


def read_integrity(top: Section, filtering: FilterOptions) -> IntegrityOptions:
    usual = IntegrityOptions()
    if "integrity" not in top:
        return usual
    section = top.section("integrity", INTEGRITY_KEYS)
    risk = section.number("risk", usual.risk, least=1e-12, most=0.1)
    if "alert_limit" not in section:
        return IntegrityOptions(risk, inf)
    limit = section.number("alert_limit", least=1e-3, most=1e9)
    if not filtering.gate:
        raise InputError(
            f"{section.place_of('alert_limit')}: alert_limit needs a filter.gate above 0, such as "
            f"{FilterOptions.gate:g}; without one there is no protection level"
        )
    return IntegrityOptions(risk, limit)
