"""Sensors fed by a standard message."""

POINT = "geometry_msgs/msg/PointStamped"


def point_sensors(names="abc", **keys):
    return [
        {"name": name, "type": "position", "std": 0.1 * n, "topic": name, "message": POINT, **keys}
        for n, name in enumerate(names, start=1)
    ]
