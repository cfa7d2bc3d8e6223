"""The Kalman filter node: fuses the active sensors, and reports those that did not deliver."""

import time

from rsm_scheduler.config.steering import steering_warnings
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import diagnostics, runtime
from rsm_scheduler.ros.datum_file import DatumFile
from rsm_scheduler.ros.diagnostics import ERROR, OK, WARN, Diagnostics, InputProblems, Status
from rsm_scheduler.ros.installed import check_installed
from rsm_scheduler.ros.lifecycle import ManagedNode
from rsm_scheduler.ros.listeners import absent_listeners, read_listeners
from rsm_scheduler.ros.pacing.base import Pacing
from rsm_scheduler.ros.pacing.live import LivePacing
from rsm_scheduler.ros.pacing.lockstep import LockstepPacing
from rsm_scheduler.ros.parameters import fixed, read_config, read_replaying
from rsm_scheduler.ros.shortcuts import Shortcuts

# A vehicle does not wait long for its recorder. A simulation waits, and then gives up.
LIVE_PATIENCE = 10.0
SIMULATION_PATIENCE = 120.0
SLOW = 5.0
FALLBACKS = {"all": "using every sensor", "last": "keeping the last active set"}


class FilterNode(ManagedNode):
    def __init__(self, shortcuts: Shortcuts | None = None) -> None:
        super().__init__("filter", shortcuts)
        self._config = read_config(self)
        self._replaying = read_replaying(self)
        self._live = not self._replaying and not self._config.lockstep
        if self._live:
            check_installed(self._config)
            for warning in steering_warnings(self._config):
                self.get_logger().warning(warning)
        self._listeners = read_listeners(self)
        purpose = "keeps an origin or pressure taken from a first sample, for the next process"
        self._datums = DatumFile(fixed(self, "datum_file", "", purpose))
        self.autostart()

    def reset(self) -> None:
        self._estimator = Estimator(self._config.system)
        self.ports.tally = self._estimator.tally

    def open_ports(self) -> None:
        common = self.ports, self._config, self._estimator
        self._pacing: Pacing
        if self._live:
            self._pacing = LivePacing(*common, self._datums, recorded="recorder" in self._listeners)
        elif self._replaying:
            from rsm_scheduler.ros.pacing.recorded import RecordedPacing  # It brings the attackers.

            self._pacing = RecordedPacing(*common)
        else:
            self._pacing = LockstepPacing(*common)
        self._diagnostics = Diagnostics(self.ports)
        # After a respawn the vehicle may be flying, and waits for nobody.
        self._absent = [] if self._datums.is_inherited else self._listeners
        self._problems = InputProblems(self._estimator.tally)
        self._starter = self.ports.every(0.02, self._start_when_heard)
        self.ports.every(diagnostics.PERIOD, self._diagnose)

    def _start_when_heard(self) -> None:
        # A recorder subscribes to a topic when it has found its publisher, so the scheduler's too.
        watched = topics.REPORT.name, topics.ACTIVATION.name
        self._absent = absent_listeners(self, self._absent, watched)
        if self._absent and self._live and self._idle_seconds() > LIVE_PATIENCE:
            self.get_logger().warning(f"starting without {' and '.join(self._absent)}")
            self._absent = []
        if not self._absent:
            self._starter.cancel()
            self._pacing.start()

    def _idle_seconds(self) -> float:
        return time.monotonic() - self._pacing.last_progress

    def _diagnose(self) -> None:
        report, times = self._pacing.report, self._pacing.times
        lacking = " and ".join(self._absent) or self._pacing.waiting_for()
        level, message = OK, "running"
        if lacking and self._idle_seconds() > (SLOW if self._absent or not self._live else 0):
            level, message = WARN, f"waiting for {lacking}"
            if not self._live and self._idle_seconds() > SIMULATION_PATIENCE:
                self.get_logger().error(f"gave up waiting for {lacking}")
                self.exit_status = 1
        elif report and report.problem:
            level, message = ERROR if self._pacing.frames_clash else WARN, report.problem
        elif report and report.fallback:
            fallback = FALLBACKS[self._config.system.filter.fallback]
            level, message = WARN, f"no activations from the scheduler; fallback: {fallback}"
        elif report and report.suspects:
            level, message = WARN, f"running; suspects: {', '.join(report.suspects[:10])}"
        elif report and report.imu_problem:
            level, message = WARN, f"running without the IMU: {report.imu_problem}"
        elif rate := self._pacing.reduced_rate():
            level, message = WARN, f"running at {rate:.3g} Hz: the process is too busy for its rate"
        elif times.overran:
            level, message = WARN, "a cycle took longer than its period"

        own = Status(
            "status", level, message, {"cycle": report.cycle if report else 0} | times.take()
        )
        self._diagnostics.publish(own, [*self._pacing.statuses(), *self._problems.statuses()])


def main() -> int:
    return runtime.run(FilterNode)
