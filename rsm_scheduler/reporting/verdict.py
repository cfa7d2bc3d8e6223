"""What went wrong in a run, in plain words."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from rsm_scheduler.cycle.navigation.disputes import disputed_in
from rsm_scheduler.cycle.prospects import UNSURE, Status

Figures = Mapping[str, Any]

LEAST_WITHIN_3_SIGMA, LEAST_WITHIN_CERTIFICATE, LEAST_WITHIN_LEVEL = 0.9, 0.95, 0.99
NOTICEABLE = 0.05  # of the cycles
LONG_BLINDNESS = 5.0  # seconds
LOST_TRACK_GROWTH = 2.5
LEAST_ANSWER_RATE = 0.75
MAX_NAMES = 5
# What the tally's kinds of problem say of a sensor or a topic. The others are no fault.
SAMPLE_PROBLEMS = {
    "model_failed": "A sensor's model raised an error or gave no number",
    "invalid": "Samples that were not valid were rejected",
    "late": "Samples that came too late were dropped",
    "bad_stamp": "Samples whose stamps were far off were dropped",
    "clock_ahead": "A driver's clock is ahead",
    "out_of_range": "Readings were never within min_range and max_range; check the scale",
    "no_match": "No message had what field and match ask for",
    "no_place": "Samples were dropped, since neither the configuration nor tf gave a position",
    "overflow": "There were too many samples to use them all",
    "unknown": "Messages named sensors that are not configured",
    "wrong_cycle": "Failures were reported for another cycle, and ignored",
    "turned": "The sensors' frame is turned against the attitude's; the log gives survey_yaw",
    "time_jump": "The time jumped, and the filter started afresh",
}


def problems_in(figures: Figures) -> list[str]:
    """The gravest come first. A figure that is missing, as in an older summary, raises none."""
    losses = (figures.get(key) for key in ("lost_recording", "lost_results"))
    return [
        *(f"Not all was saved: {loss}." for loss in losses if loss),
        *_about_the_estimate(figures),
        *_about_sensors(figures),
        *_about_protection(figures),
    ]


def is_overconfident(figures: Figures) -> bool:
    return bool(figures.get("within_3_sigma", 1) < LEAST_WITHIN_3_SIGMA)


def _about_the_estimate(figures: Figures) -> Iterator[str]:
    if figures.get("interrupted"):
        yield f"The run was interrupted. These are its first {figures['cycles']} cycles."
    if is_overconfident(figures):
        yield (
            f"The estimate is worse than it claims: it is {figures['position_rmse']:.2f} m off, "
            f"and only {figures['within_3_sigma']:.0%} of the cycles are within 3 sigma. A sensor "
            "is wrong, or the configured noise is too small, or the truth is poor."
        )
    if (held := figures.get("within_protection_level", 1)) < LEAST_WITHIN_LEVEL:
        yield (
            f"The protection level held in only {held:.1%} of the cycles. Several sensors are "
            "wrong at once, or the configured noise is too small."
        )
    if reason := figures.get("never_usable"):
        yield f"The estimate was never usable: {reason}."
    final, earlier = figures.get("final_position_std", 0), figures.get("earlier_position_std", 0)
    if earlier and final > max(LOST_TRACK_GROWTH * earlier, 1):
        yield f"The track is being lost: its std grew from {earlier:.2f} m to {final:.1f} m."
    if (blind := figures.get("longest_blind_seconds", 0)) > LONG_BLINDNESS:
        yield f"For {blind:.0f} s on end, no active sensor delivered anything."


def _about_sensors(figures: Figures) -> Iterator[str]:
    if suspects := figures.get("suspects"):
        lengths = {name: spell["cycles"] for name, spell in suspects.items()}
        yield f"Suspects, which kept disagreeing with the others: {_counted(lengths, ' cycles')}."
    unusable = figures.get("unusable_cycles", {})
    if disputed := figures.get("disputed"):
        lost = sum(count for reason, count in unusable.items() if disputed_in(reason))
        if lost or figures["disputed_cycles"] > NOTICEABLE * figures["cycles"]:
            yield (
                f"Cannot tell which is wrong: {' or '.join(list(disputed)[:10])}. That lasted "
                f"{figures['disputed_cycles']} cycles, and in {lost} the estimate was not usable."
            )
    for reason, count in [it for it in unusable.items() if not disputed_in(it[0])][:MAX_NAMES]:
        yield f"In {count} cycle{'s' * (count > 1)} the estimate was not usable: {reason}."
    for cause, count in figures.get("cycles_without_imu", {}).items():
        if count > NOTICEABLE * figures["cycles"]:
            yield f"In {count} cycles the IMU was not used, since {cause}."
    if names := figures.get("never_delivered"):
        yield f"Never delivered a usable sample: {_listed(names)}."
    for key, text in (
        ("stopped_cycles", "Went silent, or had no fix or no return"),
        ("reported_down_cycles", "Reported down"),
        ("reported_failed_cycles", "Reported as failed"),
    ):
        if cycles := figures.get(key):
            yield f"{text}: {_counted(cycles, ' cycles')}."
    rates = {
        name: it["answer_rate"]
        for name, it in figures.get("delivery", {}).items()
        if it["period"] and it.get("status") != Status.IRREGULAR
    }
    if lossy := [f"{n} ({rate:.0%})" for n, rate in rates.items() if rate < LEAST_ANSWER_RATE]:
        yield f"Delivered only some of the samples that were due: {_listed(lossy)}."

    by_kind: dict[str, dict[str, int]] = {}
    for name, kinds in figures.get("sample_problems", {}).items():
        for kind, count in kinds.items():
            by_kind.setdefault(kind, {})[name] = count
    often = max(10, NOTICEABLE * figures["cycles"])
    unnamed = {n: it for n, it in by_kind.get("outlier", {}).items() if n not in (suspects or ())}
    if outliers := {name: count for name, count in unnamed.items() if count >= often}:
        yield f"Often disagreed with the estimate, and may be right: {_counted(outliers)}."
    yield from (
        f"{it}: {_counted(by_kind[k])}." for k, it in SAMPLE_PROBLEMS.items() if k in by_kind
    )


def _about_protection(figures: Figures) -> Iterator[str]:
    cycles = max(figures["cycles"], 1)
    if (kept := figures.get("within_certificate", 1)) < LEAST_WITHIN_CERTIFICATE:
        yield (
            f"The certificate held in only {kept:.0%} of the cycles: more than beta sensors failed "
            "at once, or they were noisier than planned."
        )
    if (met := figures.get("accuracy_met", 1)) < 1 - NOTICEABLE:
        yield (
            f"The accuracy of {figures['accuracy']:g} m was met in only {met:.0%} of the cycles. "
            "In the others, no set within the limits could guarantee it."
        )
    if (
        missed := figures.get("sample_problems", {}).get("alert_limit", {}).get("missed", 0)
    ) > NOTICEABLE * cycles:
        yield f"In {missed} of {cycles} cycles, no set of sensors was sure to keep the alert limit."
    reasons = figures.get("reasons", {})
    if (count := figures.get("cycles_without_certificate", 0)) > NOTICEABLE * cycles:
        cause = figures["last_without_certificate"]
        cause = "sensors were in dispute" if disputed_in(cause) and "disputed" in figures else cause
        yield f"{count} of {cycles} cycles have no certificate: {cause}."
    elif figures.get("cycles_without_guarantee", 0) > (1 - NOTICEABLE) * cycles:
        reason = next(iter(reasons))
        # Sensors that work may be too uneven to promise anything for a single cycle.
        yield from [f"Nothing could be guaranteed: {reason}."] * (not reason.startswith(UNSURE))
    # With alpha above the number of sensors, that is what was asked for.
    always = ["reduced_protection_cycles"] * (figures.get("alpha", 0) > figures.get("sensors", 0))
    for key, text in (
        ("reduced_protection_cycles", "fewer than alpha sensors were available"),
        ("fallback_cycles", "the scheduler did not answer"),
    ):
        if figures.get(key, 0) > NOTICEABLE * cycles and key not in always:
            yield f"In {figures[key]} of {cycles} cycles, {text}."


def _counted(counts: Mapping[str, int], unit: str = "") -> str:
    ranked = sorted(counts, key=lambda name: -counts[name])
    return _listed([f"{name} ({counts[name]}{unit})" for name in ranked])


def _listed(names: Collection[str]) -> str:
    shown, more = ", ".join(list(names)[:MAX_NAMES]), len(names) - MAX_NAMES
    return f"{shown} and {more} more" if more > 0 else shown
