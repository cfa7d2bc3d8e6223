"""What the scheduler's diagnostics say about each sensor."""

from collections.abc import Iterator
from math import isfinite

from rsm_scheduler.cycle.messages import Activation, FilterReport
from rsm_scheduler.cycle.planning.planner import Planner
from rsm_scheduler.cycle.planning.records import State
from rsm_scheduler.ros.diagnostics import ERROR, OK, WARN, Status

IN_WORDS = {
    State.UNKNOWN: (WARN, "not heard yet"),
    State.EXCLUDED: (WARN, "distrusted: it disagrees with the others"),
    State.SILENT: (WARN, "silent"),
    State.BENCHED: (ERROR, "benched after repeated failures"),
    State.UNAVAILABLE: (WARN, "unavailable: silent, no fix or no return"),
    State.DOWN: (ERROR, "unavailable: reported down"),
}


def sensor_statuses(
    planner: Planner, activation: Activation, report: FilterReport
) -> Iterator[Status]:
    for name, state in planner.records.states.items():
        prospect, is_barred = planner.prospects.get(name), name in planner.records.barred
        if name in report.suspects and state is not State.DOWN:
            level, message = ERROR, "suspect: it keeps disagreeing with the others"
        elif name in report.failed and not is_barred:
            level, message = WARN, "failed"
        elif prospect is None and not is_barred and state is not State.EXCLUDED:
            level, message = OK, "out of reach"
        else:
            level, message = IN_WORDS.get(
                state, (OK, "active" if name in activation.active else "idle")
            )
        values: dict[str, object] = {"state": state.value}
        if prospect and isfinite(prospect.answer_rate):
            values["delivery"] = prospect.status
            values |= {key: getattr(prospect, key) for key in ("period", "age", "answer_rate")}
        yield Status(f"sensor {name}", level, message, values)
