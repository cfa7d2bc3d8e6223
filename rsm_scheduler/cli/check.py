"""rsm check CONFIG"""

import logging
from argparse import ArgumentParser, Namespace
from collections import Counter
from math import isfinite, isnan

from rsm_scheduler.cli.options import add_overrides, overrides_of
from rsm_scheduler.config.fixability import position_warnings
from rsm_scheduler.config.load import load_config
from rsm_scheduler.config.steering import check_steering, steering_warnings
from rsm_scheduler.cycle.system import System
from rsm_scheduler.ros.installed import check_fields
from rsm_scheduler.simulation.availability import attainable_level
from rsm_scheduler.simulation.field import require_scenario

logger = logging.getLogger("rsm_scheduler")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", help="a YAML file, or the name of one that ships in config/")
    add_overrides(parser)


def run(arguments: Namespace) -> None:
    config = load_config(arguments.config, overrides_of(arguments))
    if config.scenario:
        require_scenario(config)
    check_fields(config)
    check_steering(config)
    system = config.system
    types = Counter(spec.type for spec in system.sensors.values())
    print(f"{config.path} is valid")
    print(f"  sensors   {', '.join(f'{count} {kind}' for kind, count in types.items())}")
    print(
        f"  schedule  {system.policy}: alpha {system.alpha}, beta {system.beta}, {system.objective}"
    )
    if system.accuracy:
        print(f"  accuracy  {system.accuracy:g} m, by the cheapest set")
    if threat := system.threat:
        jammer = f", a jammer of {threat.jammer_radius:g} m" if threat.jammer_radius else ""
        print(f"  threat    {threat.lost_groups} of {len(threat.groups)} groups{jammer}")
    print(f"  motion    {system.motion.dimensions}D at {1 / system.motion.period:g} Hz")
    for source in config.sources:
        print(f"  listens   {source.topic} ({source.message})")
    if unplaced := [name for name, spec in system.sensors.items() if not spec.is_placed]:
        print(
            f"  note      without a position, so /tf_static must place them: {', '.join(unplaced)}"
        )
    if len(system.sensors) < system.alpha:
        print("  note      there are fewer than alpha sensors, so protection is always reduced")
    if isfinite(system.integrity.alert_limit) and not unplaced:
        _check_alert_limit(system)
    for warning in (*position_warnings(system), *steering_warnings(config)):
        logger.warning("%s", warning)


def _check_alert_limit(system: System) -> None:
    (level, place), limit = attainable_level(system), system.integrity.alert_limit
    where = f"at rest at ({', '.join(f'{it:.1f}' for it in place)})"
    where += ", without the IMU" * bool(system.imu)
    if isnan(level):
        print("  integrity not checked: its rate is too high to simulate here; replay a recording")
        return
    if isfinite(level):
        found = f"the protection level is about {level:.2f} m {where}"
        advice = "raise alpha or rate, or add sensors"
    else:
        found = "there is no protection level"
        advice = "the active sensors must measure every direction even without any one of them"
    verdict = "can be met" if level <= limit else "cannot be met"
    print(f"  integrity the alert limit of {limit:g} m {verdict}: {found}")
    if level > limit:
        logger.warning("the estimate will not be usable within the alert limit; %s", advice)
