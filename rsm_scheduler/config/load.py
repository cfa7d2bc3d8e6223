"""From a file, and the options that override it, to a checked configuration."""

import logging
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config import message_kinds, options, wiring
from rsm_scheduler.config import scenario as scenarios
from rsm_scheduler.config.faults import read_faults
from rsm_scheduler.config.model import (
    ATTACKER_NAMES,
    JAMMER,
    Config,
    Layout,
    Scenario,
    Source,
    Wiring,
)
from rsm_scheduler.config.rules import read_groups, read_limits, read_threat
from rsm_scheduler.config.section import Section
from rsm_scheduler.config.sensors import read_sensor, sensor_section, table_sections
from rsm_scheduler.config.topic_checks import check_topics, twin_sensors
from rsm_scheduler.cycle.system import (
    MAX_OFFSET_STATES,
    MAX_SENSORS,
    SensorSpec,
    System,
)
from rsm_scheduler.errors import InputError, located, unknown
from rsm_scheduler.estimation.checks import as_covariance
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.files.yaml_file import Entry, entry_of, read_yaml
from rsm_scheduler.objectives import OBJECTIVES
from rsm_scheduler.resources import share_folder
from rsm_scheduler.scheduling.scheduler import MAX_HORIZON
from rsm_scheduler.selection.attacks import check_attacker
from rsm_scheduler.selection.budget import DEFAULT_EFFORT
from rsm_scheduler.selection.policies import POLICIES

logger = logging.getLogger("rsm_scheduler")

VERSION = 1
RESOLVED_HEADING = "# The resolved configuration of this run, written by rsm_scheduler.\n"
KEYS = (
    *("version", "rate", "alpha", "beta", "objective", "policy", "horizon", "effort", "deadline"),
    *("accuracy", "integrity", "threat", "limits"),
    *("escalate_below", "attacker", "seed", "motion", "sensors", "sensors_file", "filter"),
    *("health", "attitude", "imu", "origin", "survey_yaw", "external_vision"),
    *("columns", "vehicle", "faults", "simulation", "study"),
)
MOTION_KEYS = (
    *("dimensions", "process_noise", "acceleration_noise", "height"),
    *("initial_state", "initial_covariance"),
)

# What the command line and the launch files can override.
OVERRIDES = {
    "policy": f"how to choose: {', '.join(POLICIES)}",
    "alpha": "sensors to activate in each cycle",
    "beta": "failures to plan for in each cycle",
    "accuracy": "metres: choose the cheapest sensors whose worst position std is within it",
    "attacker": f"failures to inject: {', '.join(ATTACKER_NAMES)}",
    "seed": "seed of every random draw",
    "cycles": "cycles to run",
}


def find_config(name_or_path: str | Path) -> Path:
    """A file, or the name of one of the configurations that ship in config/."""
    path = Path(name_or_path).expanduser()
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    shipped = {file.stem: file for file in sorted((share_folder() / "config").glob("*.yaml"))}
    if path.name not in shipped:
        raise unknown("scenario or file", str(name_or_path), shipped)
    return shipped[path.name]


def load_config(name_or_path: str | Path, overrides: Mapping[str, object] | None = None) -> Config:
    """`overrides` replace top-level keys, or `cycles`. Those that are None are left out."""
    path = find_config(name_or_path)
    config = config_from(_overridden(read_yaml(path), overrides or {}), path)
    if twins := twin_sensors(config):
        if not is_resolved(path):
            raise InputError(f"{path}: {twins}")
        logger.warning("%s: %s", path, twins)  # A run that was made with it must still open.
    return config


def config_of_mapping(keys: Mapping[str, object]) -> Config:
    """The files that it names are found from the working folder."""
    name = "the configuration"
    return config_from(_overridden(entry_of(keys, name), {}), Path(name))


def is_resolved(path: Path) -> bool:
    """Whether it is the configuration that a run wrote."""
    return path.is_file() and path.read_bytes().startswith(RESOLVED_HEADING.encode())


def config_from(document: Entry, path: Path) -> Config:
    top = Section(document, KEYS)
    simulation = top.section("simulation", scenarios.KEYS) if "simulation" in top else None
    lockstep = simulation is not None and simulation.flag("lockstep", True)
    top.integer("version", VERSION, least=1)
    seed = top.integer("seed", 0)
    motion_keys = top.section("motion", MOTION_KEYS)
    motion = _read_motion(motion_keys, period=1 / top.number("rate", least=0.01, most=1000))
    health_keys, filter_keys = (
        top.section("health", options.HEALTH_KEYS),
        top.section("filter", options.FILTER_KEYS),
    )
    sections = list(
        islice(_sensor_sections(top, path, simulation, motion.dimensions, seed), MAX_SENSORS + 1)
    )
    ideal = lockstep and not _departs_from_the_paper(top, sections)
    health = options.read_health(health_keys, ideal)
    sensors, wirings = _read_sensors(top, sections, motion, health.timeout)
    if simulation and (unplaced := [name for name, it in sensors.items() if not it.is_placed]):
        raise InputError(f"{top.place}: in a simulation, sensor {unplaced[0]!r} needs a position")
    scenario = scenarios.read_scenario(simulation, motion, sensors, seed) if simulation else None

    start_is_known = "initial_state" in motion_keys or scenario is not None
    imu_keys = top.section("imu", wiring.IMU_KEYS) if "imu" in top else None
    threat, limits = read_threat(top, sections, sensors), read_limits(top, sections)
    accuracy = top.number("accuracy", least=1e-9, most=1e9) if "accuracy" in top else 0.0
    filter_options = options.read_filter(filter_keys, ideal)
    system = System(
        motion,
        _read_initial(motion_keys, 2 * motion.dimensions, scenario, seed),
        sensors,
        alpha=top.integer(
            "alpha", len(sensors) if accuracy or "limits" in top else None, most=MAX_SENSORS
        ),
        beta=top.integer("beta", 0 if threat else None, most=MAX_SENSORS),
        objective=top.choice("objective", OBJECTIVES, "trace"),
        policy=top.choice("policy", POLICIES, "refined"),
        horizon=top.integer("horizon", 1, least=1, most=MAX_HORIZON),
        effort=top.integer("effort", DEFAULT_EFFORT),
        escalate_below=top.number("escalate_below", 0.0, most=1),
        seed=seed,
        health=health,
        filter=filter_options,
        ideal_delivery=ideal,
        start_is_known=start_is_known,
        imu=options.read_imu_options(imu_keys) if imu_keys else None,
        threat=threat,
        limits=limits,
        accuracy=accuracy,
        integrity=options.read_integrity(top, filter_options),
        fails_with=read_groups(sections),
        altimeters=_altimeters(sensors, wirings, has_origin="origin" in top),
    )
    if not start_is_known:
        del motion_keys.resolved["initial_state"]  # Written out, the placeholder would be believed.
    attacker = top.choice("attacker", ATTACKER_NAMES, "none")
    with located(top.place_of("beta")):
        system.check_policy(system.policy, system.alpha, system.beta)
        check_attack(system, attacker, system.alpha, system.beta, len(sensors))

    attitude, external, vision = None, None, None
    if "attitude" in top:
        attitude = wiring.read_attitude(top.section("attitude", wiring.ATTITUDE_KEYS))
        if simulation:  # A stored study knows its configuration by a digest, with these in it.
            usual = {"frame": attitude.source.frame or "enu", "mount": [0.0] * 3, "yaw_offset": 0.0}
            top.resolved["attitude"] = usual | top.resolved["attitude"]
    if system.filter.external:
        external = Source(
            wiring.read_ros_name(filter_keys, "external_odometry"), message_kinds.ODOMETRY
        )
    if "external_vision" in top:
        vision = wiring.read_external_vision(top.section("external_vision", wiring.VISION_KEYS))
    imu = wiring.read_imu(imu_keys, attitude) if imu_keys else None
    study = top.section("study", ("betas", "policies"))
    config = Config(
        path,
        system,
        attacker,
        wirings,
        attitude,
        imu,
        faults=read_faults(top, sensors),
        origin=_read_origin(top),
        external_odometry=external,
        external_vision=vision,
        diagnostics_topic=wiring.read_ros_name(health_keys, "diagnostics_topic", "diagnostics"),
        deadline=top.number("deadline", motion.period / 2, least=1e-6),
        world_frame=filter_keys.text("world_frame", "map"),
        body_frame=filter_keys.text("body_frame", ""),
        odom_frame=filter_keys.text("odom_frame") if "odom_frame" in filter_keys else "",
        publish_tf=filter_keys.flag("publish_tf", True),
        scenario=scenario,
        study_betas=study.integers("betas"),
        study_policies=study.texts("policies"),
        layout=_read_layout(top),
        resolved={key: top.resolved[key] for key in KEYS if key in top.resolved},
    )
    with located(path):
        check_topics(config)
        _check_outputs(config)
    return config


def check_attack(system: System, attacker: str, alpha: int, beta: int, sensors: int) -> None:
    if attacker != JAMMER:
        check_attacker(attacker, min(alpha, sensors), min(beta, sensors))
    elif not (system.threat and system.threat.jammer_radius):
        raise InputError("attacker 'jammer' needs a 'threat' with a jammer_radius")


def _check_outputs(config: Config) -> None:
    if config.odom_frame in (config.world_frame, config.body_frame or "base_link"):
        raise InputError(f"odom_frame {config.odom_frame!r} is the world's or the body's frame")
    if config.external_odometry and (config.odom_frame or config.external_vision):
        raise InputError(
            "with external_odometry our own estimate is not published, so there can be no "
            "odom_frame or external_vision"
        )


def count_of(name: str, text: object, least: int = 1) -> int:
    """A whole number from an option."""
    option = Entry({name: Entry(text, f"the option {name}={text}")}, name)
    return Section(option, [name]).integer(name, least=least)


def _overridden(document: Entry, overrides: Mapping[str, object]) -> Entry:
    entries = document.value
    if not isinstance(entries, dict):
        return document
    # Before the keys are checked: a newer format's would only look misspelt.
    version = entries.get("version")
    if version and str(version.value).isdecimal() and int(version.value[:9]) > VERSION:
        raise InputError(
            f"{version.place}: format version {version.value} needs a newer rsm_scheduler; "
            f"this one reads up to {VERSION}"
        )
    for key, value in overrides.items():
        parent = entries.get("simulation", Entry(None, "")).value if key == "cycles" else entries
        if value is not None and isinstance(parent, dict):
            parent[key] = Entry(value, f"{document.place}, with the option {key}={value}")
    return document


def _read_motion(section: Section, period: float) -> DoubleIntegrator:
    dimensions = section.integer("dimensions", 3, least=2, most=3)
    if ("process_noise" in section) == ("acceleration_noise" in section):
        raise InputError(
            f"{section.place}: motion needs either process_noise or acceleration_noise"
        )
    height = None
    if "height" in section:
        if dimensions == 3:
            raise InputError(f"{section.place_of('height')}: height needs 'dimensions: 2'")
        height = section.number("height", least=-1e9, most=1e9)
    if "process_noise" in section:
        noise = _read_covariance(section, "process_noise", 2 * dimensions, singular_ok=True)
        return DoubleIntegrator(dimensions, period, process_noise=noise, height=height)
    noise = _read_covariance(section, "acceleration_noise", dimensions, singular_ok=True)
    return DoubleIntegrator(dimensions, period, acceleration_noise=noise, height=height)


def _read_initial(section: Section, size: int, scenario: Scenario | None, seed: int) -> Belief:
    covariance = _read_covariance(section, "initial_covariance", size, 1 if scenario else 100)
    guess = scenarios.first_guess(scenario.start, covariance, seed) if scenario else np.zeros(size)
    return Belief(wiring.read_vector(section, "initial_state", size, guess.tolist()), covariance)


def _read_covariance(
    section: Section, key: str, size: int, default: float | None = None, singular_ok: bool = False
) -> Array:
    given = section.array(key, default)
    with located(section.place_of(key)):
        return as_covariance(key, given, size, singular_ok=singular_ok)


def _departs_from_the_paper(top: Section, sensors: list[Section]) -> bool:
    """The paper's sensors answer at the end of each cycle, with their stated noise alone."""
    keys = ("period", "delay", "warmup", "min_range", "bias_std", "drift", "differential")
    if "integrity" in top and "alert_limit" in top.section("integrity", options.INTEGRITY_KEYS):
        return True  # Only the planning for real sensors keeps it.
    return bool(top.entries("faults")) or any(
        any(key in sensor for key in keys) or ("max_range" in sensor and "position" not in sensor)
        for sensor in sensors
    )


def _altimeters(
    sensors: Mapping[str, SensorSpec], wirings: Mapping[str, Wiring], *, has_origin: bool
) -> frozenset[str]:
    """None unless the world frame touches the Earth at an origin."""
    messages = {name: it.source.message for name, it in wirings.items() if it.source}
    if not has_origin and set(message_kinds.FIXES).isdisjoint(messages.values()):
        return frozenset()
    in_the_world = (*message_kinds.FIXES, *message_kinds.WORLD_POSITIONS)
    heights = (name for name, spec in sensors.items() if spec.type == "altitude")
    return frozenset(name for name in heights if messages.get(name) not in in_the_world)


def _read_layout(top: Section) -> Layout:
    columns = top.pairs("columns") if "columns" in top else {}
    if columns:  # As a key, 'time [ms]' has become time_[ms].
        top.resolved["columns"] = columns = {
            re.sub(r"_(?=[(\[])", " ", role): heading for role, heading in columns.items()
        }
    return Layout(columns, top.text("vehicle") if "vehicle" in top else "")


def _read_origin(top: Section) -> Array | None:
    if "origin" not in top:
        return None
    origin = wiring.read_vector(top, "origin", 3)
    if abs(origin[0]) > 90 or abs(origin[1]) > 180:
        raise InputError(
            f"{top.place_of('origin')}: origin must be [latitude, longitude, altitude]"
        )
    return origin


def _sensor_sections(
    top: Section, path: Path, simulation: Section | None, dimensions: int, seed: int
) -> Iterator[Section]:
    yield from map(sensor_section, top.entries("sensors"))
    if "sensors_file" in top:
        table = top.text("sensors_file").replace("\\", "/")
        del top.resolved["sensors_file"]  # Its rows are written out under `sensors` instead.
        yield from table_sections(path.parent / Path(table).expanduser())
    if simulation:
        yield from scenarios.random_sensors(simulation, dimensions, seed)


def _read_sensors(
    top: Section, sections: list[Section], motion: DoubleIntegrator, default_timeout: float
) -> tuple[dict[str, SensorSpec], dict[str, Wiring]]:
    sensors: dict[str, SensorSpec] = {}
    wirings, resolved = {}, []
    yaw = top.number("survey_yaw", least=-6.3, most=6.3) if "survey_yaw" in top else 0.0
    for section in sections:
        spec = read_sensor(section, motion, default_timeout, yaw)
        name = spec.model.name
        if name in sensors:
            raise InputError(f"{section.place}: the sensor name {name!r} is repeated")
        if len(sensors) == MAX_SENSORS:
            raise InputError(f"{section.place}: more than the limit of {MAX_SENSORS:,} sensors")
        sensors[name] = spec
        wirings[name] = wiring.read_wiring(section, name, spec.type, has_attitude="attitude" in top)
        resolved.append(section.resolved)
    if not sensors:
        raise InputError(f"{top.place}: there are no sensors; give 'sensors' or 'sensors_file'")
    if sum(spec.model.rows for spec in sensors.values() if spec.has_offset) > MAX_OFFSET_STATES:
        raise InputError(
            f"{top.place}: bias_std, drift and differential are limited to {MAX_OFFSET_STATES} "
            "axes in all"
        )
    top.resolved["sensors"] = resolved
    return sensors, wirings
