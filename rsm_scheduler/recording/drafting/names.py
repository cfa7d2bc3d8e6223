"""What a sensor's, a topic's or a field's name suggests."""

import re


def _words(*words: str) -> re.Pattern[str]:
    """Any of them at the start of a word, where words are joined by anything but letters."""
    return re.compile(rf"(?<![a-z])({'|'.join(words)})", re.IGNORECASE)


PLACED_TYPES = ("range", "bearing")

BAROMETER = _words("baro", "pressure")
ALTIMETER = _words(
    *("alt", "height", "down", "lidar", "laser_alt", "rangefinder", "range_finder"),
    *("distance_sensor", "hrlv", "baro"),
)
BEARING = _words("bearing", "azimuth", "aoa", "angle")
VELOCITY = _words("vel", "speed", "twist", "flow", "dvl", "wheel")
POSITION = _words("gps", "gnss", "rtk", "pos", "mocap", "vicon")
DEGREES = re.compile(r"(?<![a-z])(lat|latitude|lon|long|lng|longitude)$", re.IGNORECASE)
# Fused again, these would count the sensors behind them twice.
ESTIMATE = _words(
    *("filter", "fused", "ekf", "ukf", "estimat", "amcl", "local_position", "odometry/gps"),
    *("global_position/(global|local)", "ground_?truth", "truth", "gt(?![a-z])", "scheduled"),
)
# These are no measurements of the vehicle at all.
COMMAND = _words(
    *("cmd", "command", "setpoint", "goal", "target", "desired", "initialpose", "clicked"),
    *("waypoint", "home", "origin", "diff_pressure", "wind", "fmu/in/"),
)
RANGE_FIELD = re.compile(
    r"(?!.*(min|max|err|std|var|rssi))(.*_)?(dis|dist|distance|range|mm|cm)s?(_.*)?"
)
ID_FIELD = re.compile(
    r"(.*_)?(id|addr|address|mac|anchor|beacon|device|dest|destination|to)s?(_.*)?"
)
ID_COLUMN = re.compile(
    rf"{ID_FIELD.pattern}|.*(name|sensor|receiver|node|station)|id_?[a-z0-9]|.*(anchor|tag)id"
)
REMOTE_END = _words("anchor", "remote", "responder", "dest", "to", "beacon", "node")
OWN_END = _words("tag", "source", "src", "initiator", "from")


def unit_in(name: str) -> float | None:
    match = re.search(r"(?<![a-z])(mm|cm)(?![a-z])", name.lower())
    return {"mm": 1e-3, "cm": 1e-2}[match[1]] if match else None
