"""Publishing on /diagnostics."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.ports import Ports, is_wanted

OK, WARN, ERROR = range(3)
PERIOD = 1.0
MAX_STATUSES = 256


@dataclass(frozen=True)
class Status:
    subject: str
    level: int
    message: str
    values: Mapping[str, object] = field(default_factory=dict)


class CycleTimes:
    """How long the cycles since the last look took, and how many ever overran the period."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._overruns = 0
        self._count, self._total, self._longest = 0, 0.0, 0.0

    @property
    def overran(self) -> bool:
        return self._longest > self._period

    def add(self, seconds: float) -> None:
        self._count += 1
        self._total += seconds
        self._longest = max(self._longest, seconds)
        self._overruns += seconds > self._period

    def take(self) -> dict[str, object]:
        values: dict[str, object] = {
            "mean_cycle_ms": 1000 * self._total / max(self._count, 1),
            "max_cycle_ms": 1000 * self._longest,
            "overruns": self._overruns,
        }
        self._count, self._total, self._longest = 0, 0.0, 0.0
        return values


class InputProblems:
    """A status for each name in a tally, which warns while its counts grow."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._counted = tally.by_sensor()

    def statuses(self) -> list[Status]:
        before, self._counted = self._counted, self._tally.by_sensor()
        return [
            Status(f"input {name}", OK, "no new problems", counts)
            if counts == before.get(name)
            else Status(f"input {name}", WARN, ", ".join(counts), counts)
            for name, counts in self._counted.items()
        ]


class Diagnostics:
    def __init__(self, ports: Ports) -> None:
        self._node = ports.node
        self._publisher = ports.publisher(
            topics.DIAGNOSTICS, topics.DIAGNOSTICS_MESSAGE, qos.reliable(10)
        )
        self._last_warning = ""

    def publish(self, own: Status, others: Iterable[Status]) -> None:
        """The node's own status is also logged when it changes. The worst others come first."""
        warning = own.message if own.level else ""
        if warning and warning != self._last_warning:
            self._node.get_logger().warning(warning)
        elif self._last_warning and not warning:
            self._node.get_logger().info(own.message)
        self._last_warning = warning
        if not is_wanted(self._publisher):
            return
        statuses = [own, *sorted(others, key=lambda status: -status.level)][:MAX_STATUSES]
        message = DiagnosticArray(status=[self._encode(status) for status in statuses])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _encode(self, status: Status) -> DiagnosticStatus:
        name = self._node.get_fully_qualified_name()
        return DiagnosticStatus(
            level=bytes([status.level]),
            name=f"{name.lstrip('/')}: {status.subject}",
            hardware_id=name,
            message=status.message,
            values=[
                KeyValue(key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
                for key, value in status.values.items()
            ],
        )
