"""The simulated network of ground sensors."""

from rsm_scheduler.cycle.messages import WSN
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos, runtime
from rsm_scheduler.ros.simulated import SimulatedSensors


class WsnNode(SimulatedSensors):
    def __init__(self) -> None:
        super().__init__(WSN)
        profile = qos.LOSSLESS if self.scenario.lockstep else qos.any_publisher(1)
        self.ports.inlet(topics.TRUTH, self.see, profile)


def main() -> int:
    return runtime.run(WsnNode)
