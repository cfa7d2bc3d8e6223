"""What a sensor's, a topic's or a field's name suggests."""

import re


def _words(*words: str) -> re.Pattern[str]:
    """Any of them at the start of a word, where words are joined by anything but letters."""
    return re.compile(rf"(?<![a-z])({'|'.join(words)})", re.IGNORECASE)


PLACED_TYPES = ("range", "bearing", "tdoa", "rssi")

BAROMETER = _words("baro", "pressure")
ALTIMETER = _words(
    *("alt", "height", "down", "lidar", "laser_alt", "rangefinder", "range_finder"),
    *("distance_sensor", "hrlv", "baro"),
)
BEARING = _words("bearing", "azimuth", "aoa", "angle")
VELOCITY = _words("vel", "speed", "twist", "flow", "dvl", "wheel")
POSITION = _words("gps", "gnss", "rtk", "pos", "mocap", "vicon")
TDOA = re.compile("tdoa", re.IGNORECASE)
RSSI = re.compile(r"rssi|(?<![a-z])(rss|dbm|signal|(rx|fp)_?(power|pwr|level))", re.IGNORECASE)
DISTANCE = re.compile(r"dist|range|ranging|(?<![a-z])(dis|rng|twr|toa|tof)(?![a-z])", re.IGNORECASE)
READINGS = ("range", "tdoa", "bearing", "rssi")  # the most telling first
NO_SENSOR = re.compile(
    r"^t(_[a-z]|$)|stamp|time$|clock|counter|batt|volt|quality|status|nlos|error|pressure|(?<![a-z])("
    r"ts|seq|sequence|count|index|idx|id$|temp|temperature|snr|flags?|valid|err|std|stddev|sigma|"
    r"var|variance|cov|acc|accel|acceleration|gyro?|mag|quat|orientation|angular|euler|yaw|roll|"
    r"pitch|heading|[hvpg]dop|sats|satellites|channel|frequency|latency|time)(?![a-z])",
    re.IGNORECASE,
)
OWN_SOLUTION = _words(r"(tag_?)?(pos|pose|position|loc|location|est)$")  # beside a tag's ranges
VEHICLE_WORDS = "robot|vehicle|drone|uav|ugv|usv|auv|rover|agent|tag"
VEHICLE_COLUMN = _words(VEHICLE_WORDS)
VEHICLE = _words(rf"({VEHICLE_WORDS}|tb3?|turtlebot|husky|jackal|px4|cf)(_?\d+|_[a-z](?![a-z]))")
DEVICE = _words(
    *("gps", "gnss", "rtk", "ublox", "anchor", "beacon", "left", "right", "front", "rear", "back"),
    *("vicon", "mocap", "camera", "cam", "lidar", "slam", "vio", "wheel"),
)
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
    rf"(.*\.)?({ID_FIELD.pattern})|.*(name|sensor|receiver|node|station)|id[ab]|.*(anchor|tag)id"
)
REMOTE_END = _words("anchor", "remote", "responder", "dest", "to", "beacon", "node")
OWN_END = _words("tag", "source", "src", "initiator", "from")
LINK_END = _words("from", "to", "src", "dst", "dest", "initiator", "responder", "target", "beacon")


def is_id(key: str) -> bool:
    """Of a table's column."""
    return bool(
        ID_COLUMN.fullmatch(key)
        or re.fullmatch(rf"from|src|dst|ref|reference|{VEHICLE_WORDS}", key)
    )


def reading_in(name: str, unit: str = "") -> str:
    """The type of sensor that a name or a unit points to. Empty if none."""
    if NO_SENSOR.search(name):
        return ""
    if RSSI.search(name) or unit == "dbm":
        return "rssi"
    patterns = {"tdoa": TDOA, "bearing": BEARING, "range": DISTANCE}
    return next((kind for kind, pattern in patterns.items() if pattern.search(name)), "")


def unit_in(name: str) -> float | None:
    match = re.search(r"(?<![a-z])(mm|cm)(?![a-z])", name.lower())
    return {"mm": 1e-3, "cm": 1e-2}[match[1]] if match else None
