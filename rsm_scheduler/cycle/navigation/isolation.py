"""Fault isolation: which source best explains what the tests have found."""

from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import IMU
from rsm_scheduler.cycle.navigation.cusum import Test
from rsm_scheduler.cycle.navigation.hypotheses import FAULT_GROUPS, Hypotheses
from rsm_scheduler.cycle.navigation.imm import MAIN
from rsm_scheduler.cycle.navigation.records import Channel


class Candidate(NamedTuple):
    """An explanation. The one with the lowest score is the likeliest."""

    score: float
    number: int  # of its sub-filter
    source: str
    channels: frozenset[Channel]  # to leave out
    takes_over: bool  # its sub-filter's state replaces the main filter's


class Rival(NamedTuple):
    """A sub-filter that fuses a source which the main filter excludes, and may be right."""

    number: int
    source: str  # that it blames instead
    is_equal: bool  # else it is less likely, since it leaves more of the position unmeasured
    odds: float  # against it, as a logarithm


def relieved(filters: Hypotheses) -> list[int]:
    """If the main filter has a fault: the sub-filters that fit much better.

    It has one if a test of it alarms. A liar that drags it may instead show a little in many
    other channels, or as a manoeuvre. That counts if a sub-filter explains all of it.
    """
    threshold, evidence = filters.cusums.threshold, filters.evidence(with_misfit=False)
    if evidence[:, MAIN].max(initial=0) <= threshold:
        evidence = filters.evidence(with_misfit=True)
        in_common = ((evidence[:, [MAIN]] - evidence) * filters.fused).sum(axis=0)
        if not ((in_common > threshold) & (evidence.sum(axis=0) < threshold / 2)).any():
            return []
    totals = evidence.sum(axis=0)
    return [int(number) for number in np.flatnonzero(totals < totals[MAIN] - threshold / 2)]


def candidate(filters: Hypotheses, number: int, gate: float) -> Candidate | None:
    """Equation 14. None if the main filter would be left blinder than it is."""
    cusums, hypothesis, threshold = filters.cusums, filters.all[number], filters.cusums.threshold
    if not (source := blamed_by(filters, number)):
        return None
    sensors, peaks = filters.sensors_of(source), cusums.peaks()[:, MAIN]
    channels = filters.channels_of(sensors)
    bad_axes = [it for it in channels if peaks[cusums.index[it]] > threshold / 2] or channels
    # Three ways to go on: as before, without the source, and without its bad axes alone.
    fused = np.ones((len(peaks), 3), dtype=bool)
    fused[cusums.rows_of(filters.left_out_by(hypothesis))] = False
    fused[cusums.rows_of(channels), 1] = fused[cusums.rows_of(bad_axes), 2] = False
    adrift, blind = (it.sum(axis=1).tolist() for it in filters.unmeasured(fused))
    is_needed = len(sensors) == 1 and (adrift[1] > adrift[2] or blind[1] > blind[2])
    if blind[1 + is_needed] > blind[0]:
        return None
    faults = len(hypothesis.excluded | {source}) + (len(sensors) > 1) / 4
    score = _misfits(filters)[number] + threshold * (faults + bool(adrift[1 + is_needed]) / 2)

    # The sub-filter knows less, so it takes over only if that mends more than it costs. Outliers
    # have done no harm, unless the separation is far beyond chance.
    outliers = cusums.sums[cusums.rows_of(channels), Test.OUTLIERS].max(axis=0, initial=0)
    was_kept_out = outliers[MAIN] > threshold / 2 and outliers[number] > 0
    is_harmed = _separation(filters, number) > (gate**2 if was_kept_out else 2)
    is_harmed &= not (was_kept_out and adrift[1])
    left_out = frozenset(bad_axes if is_needed else channels)
    return Candidate(float(score), number, source, left_out, is_harmed and blind[1] == blind[0])


def blamed_by(filters: Hypotheses, number: int) -> str | None:
    """The source of a sub-filter's group that fits worst, unless all are excluded."""
    hypothesis = filters.all[number]
    if hypothesis.group == FAULT_GROUPS:
        return None if IMU in hypothesis.excluded else IMU
    peaks, gone = filters.cusums.peaks()[:, [MAIN, number]], filters.left_out_by(hypothesis)
    found = [
        (peak, source)
        for channel, peak in zip(filters.cusums.index, peaks.sum(axis=1).tolist(), strict=True)
        for source in filters.sources_of(channel[0])
        if filters.groups[source] == hypothesis.group and channel not in gone
    ]
    return max(found)[1] if found else None


def rivals(filters: Hypotheses) -> list[Rival]:
    """Just after an exclusion."""
    adrift = filters.unmeasured(filters.fused)[0].sum(axis=1).tolist()
    faults = np.array([len(it.excluded) + it.is_sub_filter for it in filters.all])
    scores = (_misfits(filters) + filters.cusums.threshold * faults).tolist()
    return [
        Rival(number, source, adrift[number] <= adrift[MAIN], max(scores[number] - scores[MAIN], 0))
        for number in range(len(filters.all))
        if _fuses_the_excluded(filters, number) and (source := blamed_by(filters, number))
    ]


def _misfits(filters: Hypotheses) -> Array:
    """No channel counts for more than the further fault that would explain it."""
    evidence = filters.evidence(with_misfit=True)
    return np.asarray(evidence.clip(max=filters.cusums.threshold).sum(axis=0))


def _fuses_the_excluded(filters: Hypotheses, number: int) -> bool:
    main, hypothesis = filters.all[MAIN], filters.all[number]
    rows = filters.cusums.rows_of(filters.left_out_by(main))
    return bool(filters.fused[rows, number].any() or hypothesis.uses_imu > main.uses_imu)


def _separation(filters: Hypotheses, number: int) -> float:
    """The squared distance to a sub-filter's position, over what is expected while all is well."""
    main, other = (filters.bank.combined(it) for it in (MAIN, number))
    apart = (other.state - main.state)[: filters.axes]
    expected = (other.covariance - main.covariance).diagonal()[: filters.axes].sum()
    return float(apart @ apart / max(expected, 1e-12))
