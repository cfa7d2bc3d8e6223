"""Flies PX4's simulator by our estimate, on eight UWB anchors, and applies a fault to them.

    python examples/px4_uwb/fly.py ~/PX4-Autopilot --fault all_lost

docs/how-to/steer.md says what it needs, and what to expect.
"""

import signal
import sys
from argparse import ArgumentParser
from pathlib import Path
from tempfile import mkdtemp

from anchors import FAULTS
from processes import Processes, find_build, isolate

from rsm_scheduler.config.load import load_config
from rsm_scheduler.errors import InputError

ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def fly(px4: Path, fault: str) -> None:
    build, config = find_build(px4.expanduser()), load_config("px4_uwb")
    from flight import Flight  # Only now is it certain that ROS is there.

    Path("runs").mkdir(exist_ok=True)
    folder = Path(mkdtemp(prefix=f"px4_uwb_{fault}_", dir="runs")).absolute()
    print(f"The logs go to {folder}. 'rsm report' draws its folder 'run'.")
    isolate()
    with Processes(build, folder) as processes:
        try:
            Flight(config, fault, processes).fly()
        finally:
            for number in ENDINGS:  # A second one must not cut the clean-up short.
                signal.signal(number, signal.SIG_IGN)


def main() -> int:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("px4", type=Path, help="PX4's source folder, after 'make px4_sitl'")
    parser.add_argument("--fault", choices=FAULTS, default="none")
    arguments = parser.parse_args()
    for number in ENDINGS:
        signal.signal(number, signal.default_int_handler)
    try:
        fly(arguments.px4, arguments.fault)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
