"""Schedules and filters a recording, without ROS."""

import logging
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import CycleResult
from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import DiagnosticsReader, decode
from rsm_scheduler.files.headings import name_of
from rsm_scheduler.recording import tables
from rsm_scheduler.recording.bag_inputs import find_inputs
from rsm_scheduler.recording.log_replay import LogReplay
from rsm_scheduler.recording.offline_loop import OfflineLoop
from rsm_scheduler.recording.opening import bag_among, open_bag
from rsm_scheduler.recording.phase import Pace
from rsm_scheduler.recording.sorted_rows import SortedRows
from rsm_scheduler.recording.topic_log import TopicLog
from rsm_scheduler.recording.truth import Truth

logger = logging.getLogger("rsm_scheduler")

Event = tuple[int, str, Callable[[], None]]  # when something arrives, whence, and how to deliver it
LOOK_AHEAD = 1_000  # events


class Replay:
    """A context manager. The files are opened and checked on entry, and read while iterating."""

    def __init__(
        self,
        config: Config,
        recording: Path | Sequence[Path],
        truth: Path | None = None,
        *,
        namespace: str = "",
        raw: bool = False,
    ) -> None:
        self.expected_cycles = 0
        self._config = config
        self._recording, self._truth_file = recording, truth
        self._namespace, self._raw = namespace, raw
        self._loop = OfflineLoop(config)
        self._intake = self._loop.intake
        self._log_replay = LogReplay(config, self._loop.estimator, self._loop.injector)
        self._truth = Truth()
        self._stack = ExitStack()

    def __enter__(self) -> "Replay":
        paths = [self._recording] if isinstance(self._recording, Path) else self._recording
        layout = replace(
            self._config.layout, vehicle=self._namespace or self._config.layout.vehicle
        )
        with ExitStack() as stack:
            if path := bag_among(paths):
                self._results = self._from_bag(stack.enter_context(open_bag(path)))
            else:
                self._config.require_places()
                if self._namespace and "vehicle" not in map(name_of, layout.columns):
                    advice = "name the vehicles' column, as in 'columns: {vehicle: tag}'"
                    logger.warning("--namespace leaves out no row of a table until you %s", advice)
                rows = stack.enter_context(
                    closing(tables.read_samples(paths, self._config.system, layout))
                )
                self.expected_cycles = rows.span() // self._config.system.period + 1
                self._results = self._from_table(rows)
            if self._truth_file:
                dimensions = self._config.system.motion.dimensions
                self._truth = Truth(tables.read_truth(self._truth_file, dimensions, layout))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def __iter__(self) -> Iterator[CycleResult]:
        axes = self._config.system.motion.dimensions
        for result in self._results:
            result.true_position = self._truth.at(result.report.time, result.report.state[axes:])
            yield result

    def findings(self) -> dict[str, Any]:
        """For the summary, once the replay has run."""
        log_replay, injector = self._log_replay, self._loop.injector
        found: dict[str, Any] = {
            "samples_used": self._loop.estimator.tally.samples_used,
            "wanted_samples": injector.wanted_samples,
            "missing_samples": injector.missing_samples,
            "sample_problems": self._loop.estimator.tally.by_sensor(),
        }
        if log_replay.decisions:
            found["recorded_decisions"] = log_replay.decisions
            found["repeated_decisions"] = log_replay.repeated_decisions
        return found

    def _from_bag(self, bag: TopicLog) -> Iterator[CycleResult]:
        found = find_inputs(bag, self._config, self._namespace, raw=self._raw)
        if found.truth:
            states = (decode(topics.TRUTH.record, m) for _, _, m in bag.messages([found.truth]))
            dimensions = self._config.system.motion.dimensions
            self._truth = Truth((state.time, state.state[:dimensions].tolist()) for state in states)
        if found.cycles:
            self.expected_cycles = bag.counts[found.cycles] - 1
            return self._repeat(message for _, _, message in bag.messages([found.cycles]))
        self.expected_cycles = bag.duration // self._config.system.period + 1
        return self._from_arrivals(self._events(bag, found.streams))

    def _repeat(self, messages: Iterable[Any]) -> Iterator[CycleResult]:
        """The recording says what each cycle saw."""
        planner = self._loop.planner
        for message in messages:
            cycle = self._log_replay.play(decode(topics.INPUTS.record, message))
            activation, certificate = None, None
            try:
                report, sub_filters = next(cycle)
                while True:
                    activation = planner.decide(report, sub_filters=sub_filters)
                    certificate = planner.certify()
                    report, sub_filters = cycle.send(activation)
            except StopIteration as finished:
                if finished.value.cycle:
                    integrity = self._loop.estimator.integrity
                    yield CycleResult(finished.value, activation, certificate, integrity=integrity)

    def _from_table(self, rows: SortedRows) -> Iterator[CycleResult]:
        """A table has no clock besides its rows, so a cycle ends with its last row."""
        opening = [(it.time, it.sensor) for it in islice(tables.as_samples(rows), LOOK_AHEAD)]
        pace = Pace(self._loop, self._config.system.period, opening, has_clock=False)
        for times, samples in tables.in_blocks(rows):
            taken = 0
            while taken < len(times):
                yield from pace.reach(times[taken])
                until = bisect_right(times, pace.due, taken)
                self._intake.add(samples[taken:until])
                pace.end, taken = times[until - 1], until
        yield pace.close()

    def _from_arrivals(self, events: Iterator[Event]) -> Iterator[CycleResult]:
        if first := list(islice(events, LOOK_AHEAD)):
            opening = [it[:2] for it in first]
            pace = Pace(self._loop, self._config.system.period, opening, has_clock=True)
            for arrival, _, deliver in chain(first, events):
                yield from pace.reach(arrival)
                deliver()
            yield pace.close()

    def _events(self, bag: TopicLog, streams: dict[str, str]) -> Iterator[Event]:
        diagnostics = DiagnosticsReader(self._config)
        for transforms in bag.static_transforms():
            self._intake.drivers.frames.hear_static(transforms)
        clock = next((found for found, name in streams.items() if name == topics.CLOCK), None)
        names = [found for found, name in streams.items() if name != topics.TF_STATIC]
        for topic, arrival, message in bag.arrivals(names, clock):
            yield (
                arrival,
                topic,
                partial(self._deliver, streams[topic], message, arrival, diagnostics),
            )

    def _deliver(
        self, topic: str, message: Any, arrival: int, diagnostics: DiagnosticsReader
    ) -> None:
        health, intake = self._loop.planner.records, self._intake
        if topic == topics.MEASUREMENTS.name:
            intake.hear_measurements(decode(topics.MEASUREMENTS.record, message), arrival)
        elif topic == topics.DESCRIPTIONS.name:
            intake.hear_description(decode(topics.DESCRIPTIONS.record, message))
        elif topic == topics.HEALTH.name:
            health.hear_health(decode(topics.HEALTH.record, message))
        elif topic == topics.FAILURES.name:
            # Its cycle was counted by another run, so it is taken for the one that is running.
            health.hear_failures(replace(decode(topics.FAILURES.record, message), cycle=0))
        elif topic == self._config.diagnostics_topic:
            health.hear_diagnostics(diagnostics.health(message))
        else:
            intake.hear_driver(topic, message, arrival)
