"""Quality of service."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


def latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def reliable(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth)


def any_publisher(depth: int) -> QoSProfile:
    """A best-effort subscription matches every publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


# With a history this long, neither late discovery nor a slow reader loses a message.
LOSSLESS = latched(1_000)
# What a running vehicle publishes. The history is for a recorder that is still connecting.
RECENT = latched(100)
# State, of which only the newest matters.
NEWEST = latched(1)
# Each node latches its own, and one may start after us.
STATIC_TRANSFORMS = latched(100)
