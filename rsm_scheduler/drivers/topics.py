"""Our topics and the records that they carry. The names are relative, so namespaces work."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from rsm_scheduler.config import message_kinds
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle import messages

R = TypeVar("R", bound=messages.Record)


@dataclass(frozen=True)
class Topic(Generic[R]):
    name: str
    record: type[R]

    @property
    def message(self) -> str:
        return f"rsm_scheduler/msg/{self.record.__name__}"


HEALTH = Topic("sensors/health", messages.SensorHealth)
FAILURES = Topic("sensors/failures", messages.SensorFailures)
MEASUREMENTS = Topic("sensors/measurements", messages.Measurements)
DESCRIPTIONS = Topic("sensors/descriptions", messages.SensorDescription)
ACTIVATION = Topic("scheduler/activation", messages.Activation)
CERTIFICATE = Topic("scheduler/certificate", messages.Certificate)
REPORT = Topic("filter/report", messages.FilterReport)
INTEGRITY = Topic("filter/integrity", messages.Integrity)
SUB_FILTERS = Topic("filter/sub_filters", messages.SubFilters)
INPUTS = Topic("filter/inputs", messages.CycleInputs)
TRUTH = Topic("ground_truth/state", messages.VehicleState)

ACCURACY, ACCURACY_MESSAGE = "scheduler/accuracy", "std_msgs/msg/Float64"
ODOMETRY = "filter/odometry"
TRUE_ODOMETRY = "ground_truth/odometry"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"
TF, TF_STATIC = "/tf", "/tf_static"

ODOMETRY_MESSAGE = message_kinds.ODOMETRY
DIAGNOSTICS_MESSAGE = "diagnostic_msgs/msg/DiagnosticArray"
CLOCK_MESSAGE = "rosgraph_msgs/msg/Clock"
TF_MESSAGE = "tf2_msgs/msg/TFMessage"


def recorded_topics(config: Config) -> dict[str, str]:
    """The message type of each topic that belongs in a recording of this system."""
    sensors = HEALTH, FAILURES, MEASUREMENTS, DESCRIPTIONS
    ours = *sensors, ACTIVATION, CERTIFICATE, REPORT, INTEGRITY, INPUTS
    topics = {topic.name: topic.message for topic in ours} | {ODOMETRY: ODOMETRY_MESSAGE}
    if not config.lockstep:
        topics[CLOCK] = CLOCK_MESSAGE
    if config.scenario:
        topics |= {TRUTH.name: TRUTH.message, TRUE_ODOMETRY: ODOMETRY_MESSAGE}
    topics |= dict.fromkeys((DIAGNOSTICS, config.diagnostics_topic), DIAGNOSTICS_MESSAGE)
    return topics | {source.topic: source.message for source in config.sources}


def resolve(namespace: str, topic: str) -> str:
    if topic.startswith("/"):
        return topic
    return "/" + f"{namespace.strip('/')}/{topic}".lstrip("/")
