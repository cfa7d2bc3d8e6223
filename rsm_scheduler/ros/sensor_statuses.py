"""What the scheduler's diagnostics say about each sensor."""

from collections.abc import Iterator
from math import isfinite

from rsm_scheduler.cycle.messages import Activation, FilterReport
from rsm_scheduler.cycle.planning.planner import Planner
from rsm_scheduler.cycle.prospects import NEVER_HEARD, SILENT
from rsm_scheduler.ros.diagnostics import ERROR, OK, WARN, Status


def sensor_statuses(
    planner: Planner, activation: Activation, report: FilterReport
) -> Iterator[Status]:
    prospects = planner.prospects
    states = dict.fromkeys(planner.sensors, (OK, "idle"))
    for names, state in (
        (activation.active, (OK, "active")),
        (activation.unavailable, (OK, "out of reach")),
        ([n for n, it in prospects.items() if it is NEVER_HEARD], (WARN, "not heard yet")),
        ([n for n, it in prospects.items() if it.status == SILENT], (WARN, "silent")),
        (report.failed, (WARN, "failed")),
        (report.unavailable, (WARN, "unavailable: silent, no fix or no return")),
        (report.distrusted, (WARN, "distrusted: it disagrees with the others")),
        (activation.benched, (ERROR, "benched after repeated failures")),
        (report.suspects, (ERROR, "suspect: it keeps disagreeing with the others")),
        (activation.reported_down, (ERROR, "unavailable: reported down")),
    ):
        states.update((name, state) for name in names if name in states)
    for name, state in states.items():
        values: dict[str, object] = {}
        if (prospect := prospects.get(name)) and isfinite(prospect.answer_rate):
            values = {"delivery": prospect.status}
            values |= {key: getattr(prospect, key) for key in ("period", "age", "answer_rate")}
        yield Status(f"sensor {name}", *state, values)
