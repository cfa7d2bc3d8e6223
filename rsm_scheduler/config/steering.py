"""What keeps an autopilot from flying by a configuration's external vision."""

from collections.abc import Iterator

from rsm_scheduler.config.model import Config
from rsm_scheduler.errors import InputError

SLOWEST_RATE = 5.0  # Hz: PX4 starts to fuse poses only if they come faster.


def check_steering(config: Config) -> None:
    """Only for a live filter, since a run that was recorded so must still replay."""
    if config.external_vision and config.system.motion.dimensions < 3:
        raise InputError(
            f"{config.path}: external_vision needs 'dimensions: 3'. A 2D estimate has no height, "
            "and an autopilot would steer by whatever stood in its place"
        )


def steering_warnings(config: Config) -> Iterator[str]:
    system = config.system
    if not config.external_vision:
        return
    if system.motion.period >= 1 / SLOWEST_RATE:
        yield f"PX4 takes external vision only at a rate above {SLOWEST_RATE:g} Hz"
    if not system.imu and any(spec.type == "range" for spec in system.sensors.values()):
        yield "without an imu, nothing checks that the anchors' x axis points east (survey_yaw)"
