"""The simulated UAV, with its onboard sensors. In lockstep it also keeps the simulation's clock."""

import time
from dataclasses import replace

from rosgraph_msgs.msg import Clock

from rsm_scheduler.cycle.messages import UAV, FilterReport, VehicleState
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos, runtime
from rsm_scheduler.ros.encoding import set_stamp
from rsm_scheduler.ros.outputs.odometry import OdometryPublisher
from rsm_scheduler.ros.parameters import fixed
from rsm_scheduler.ros.simulated import SimulatedSensors
from rsm_scheduler.simulation.vehicle import Vehicle


class UavNode(SimulatedSensors):
    def __init__(self) -> None:
        super().__init__(UAV)
        system, ports, lockstep = self.config.system, self.ports, self.scenario.lockstep
        self._speed = fixed(
            self.node, "speed", 10.0, "times real time, in lockstep; 0 for no pause"
        )
        self._vehicle = Vehicle(system, self.scenario)
        self._report: FilterReport | None = None
        self._is_due = True
        self._truth = ports.outlet(topics.TRUTH, self.outgoing)
        self._odometry = OdometryPublisher(ports, self.config, topics.TRUE_ODOMETRY)
        self._clock = None
        ports.inlet(topics.REPORT, self._hear_report, qos.LOSSLESS if lockstep else qos.reliable(1))
        if not lockstep:
            ports.every(system.motion.period, self._fly_freely)
            return
        if self.node.get_parameter("use_sim_time").value:
            self._clock = ports.publisher(topics.CLOCK, topics.CLOCK_MESSAGE, qos.reliable(1))
        if self._speed:
            ports.every(system.motion.period / self._speed, self._become_due)

    def _hear_report(self, report: FilterReport) -> None:
        self._report = report
        if self.scenario.lockstep:
            self._fly_in_lockstep()

    def _become_due(self) -> None:
        self._is_due = True
        self._fly_in_lockstep()

    def _fly_in_lockstep(self) -> None:
        report = self._report
        if report and self._is_due and report.cycle < self.scenario.cycles:
            self._report, self._is_due = None, not self._speed
            self._show(self._vehicle.advance(report.state) if report.cycle else self._vehicle.truth)

    def _fly_freely(self) -> None:
        estimate = self._report.state if self._report else self.config.system.initial.state
        self._show(replace(self._vehicle.advance(estimate), time=time.time_ns()))

    def _show(self, truth: VehicleState) -> None:
        if self._clock:
            message = Clock()
            set_stamp(message.clock, truth.time)
            self._clock.publish(message)
        self._truth.send(truth)
        self.see(truth, self._vehicle.acceleration)
        self._odometry.publish(truth.time, truth.state, None, self._vehicle.attitude())


def main() -> int:
    return runtime.run(UavNode)
