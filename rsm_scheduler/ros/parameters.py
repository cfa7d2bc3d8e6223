"""The parameters that the nodes share."""

from typing import Any

from rcl_interfaces.msg import IntegerRange, ParameterDescriptor
from rclpy.parameter import Parameter

from rsm_scheduler.config.load import OVERRIDES, load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.system import MAX_SENSORS
from rsm_scheduler.errors import InputError, unknown

UNSET = -1
TUNABLE = ("alpha", "beta", "policy", "accuracy")
# Of all our nodes, since one file often serves them all.
PARAMETERS = (
    *("config", *OVERRIDES, "replaying", "autostart", "wait_for", "datum_file", "speed"),
    *("out", "last_time", "prepared", "use_sim_time"),
)


def fixed(node: Any, name: str, default: Any, description: str) -> Any:
    """Declare a parameter that is read once, and return its value. A whole number suits a float."""
    lenient = isinstance(default, float)
    descriptor = ParameterDescriptor(
        description=description, read_only=True, dynamic_typing=lenient
    )
    value = node.declare_parameter(name, default, descriptor).value
    if lenient and not (isinstance(value, int | float) and value >= 0):
        raise InputError(f"the parameter {name} must be a number, 0 or more, not {value!r}")
    return float(value) if lenient else value


def read_config(node: Any, *, tunable: bool = False) -> Config:
    """The `config` file with its overrides. If `tunable`, those of TUNABLE can be set."""
    _warn_of_unknown(node)
    path = fixed(node, "config", "", "the YAML file, or the name of one that ships in config/")
    overrides = {}
    for name, purpose in OVERRIDES.items():
        is_text = name in ("policy", "attacker")
        if name == "accuracy":
            value = _accuracy(node, f"{purpose}; 0 at the start keeps the file's", tunable) or ""
        elif tunable and name in TUNABLE:
            limits = [] if is_text else [IntegerRange(from_value=0, to_value=MAX_SENSORS, step=1)]
            kind = Parameter.Type.STRING if is_text else Parameter.Type.INTEGER
            descriptor = ParameterDescriptor(description=purpose, integer_range=limits)
            value = node.declare_parameter(name, kind, descriptor).value
        else:
            unset = "" if is_text else UNSET
            value = fixed(node, name, unset, f"{purpose}; {unset!r} keeps the file's")
        overrides[name] = None if value in ("", UNSET) else value
    if not path:
        raise InputError("the parameter 'config' must name a YAML file: --ros-args -p config:=FILE")
    config = load_config(path, overrides)
    if tunable:
        node.set_parameters([Parameter(n, value=getattr(config.system, n)) for n in TUNABLE])
    return config


def _warn_of_unknown(node: Any) -> None:
    """No error, since a file's /** section may be meant for other packages too."""
    # rclpy has no public list of what was given and not declared. Without this one, we say nothing.
    for name in getattr(node, "_parameter_overrides", ()):
        if not (name in PARAMETERS or node.has_parameter(name) or name.startswith("qos_overrides")):
            node.get_logger().warning(f"ignoring the {unknown('parameter', name, PARAMETERS)}")


def _accuracy(node: Any, description: str, tunable: bool) -> Any:
    """Of any type, so that a whole number of metres suits it."""
    descriptor = ParameterDescriptor(
        description=description, read_only=not tunable, dynamic_typing=True
    )
    return node.declare_parameter("accuracy", 0.0, descriptor).value


def read_replaying(node: Any) -> bool:
    return bool(fixed(node, "replaying", False, "repeat the cycles played on filter/inputs"))
