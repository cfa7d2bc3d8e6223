"""Replaying real runs beside the release, and a recording beside one ten times as large."""

import csv
import os
import sys
from pathlib import Path
from subprocess import DEVNULL, check_output

import graphs  # noqa: F401  (keeps the recording on loopback)
import numpy as np
from measuring import at_least, at_most, fresh_folder, run_watched
from release import release_command

from rsm_scheduler.cycle.inertial import GRAVITY

CONFIG = """
rate: 10
alpha: 2
beta: 1
policy: ram
motion: {dimensions: 2, acceleration_noise: 1}
imu: {}
sensors:
"""
DATA = Path(os.environ.get("RSM_DATA", Path(__file__).parents[2] / "shared/data"))


def bag(cycles: int) -> list[Path]:
    out = fresh_folder(f"bag_{cycles}")
    arguments = f"cycles:={cycles}", "speed:=0", "record:=true", f"out:={out}"
    run_watched(["rsm", "launch", "navigation", *arguments])
    return [out / "config.yaml", out / "bag"]


def table(cycles: int, sensors: int = 2) -> list[Path]:
    """Of a vehicle at rest, with its sensors at 20 Hz and its IMU at 100 Hz, in no order."""
    out, generator = fresh_folder(f"table_{cycles}_{sensors}"), np.random.default_rng(0)
    names = [f"s{number}" for number in range(sensors)]
    listed = (f"- {{name: {it}, type: position, std: {1 + n % 2}}}\n" for n, it in enumerate(names))
    (out / "config.yaml").write_text(CONFIG + "".join(listed))
    with (out / "samples.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", "sensor", "x", "y", "ax", "ay", "az", "qw", "qx", "qy", "qz"])
        for step in generator.permutation(10 * cycles):
            force = generator.normal([0, 0, GRAVITY], 0.1)
            writer.writerow([step / 100, "imu", "", "", *force, 1, 0, 0, 0])
            for name in names if step % 5 == 0 else ():
                writer.writerow([step / 100, name, *generator.standard_normal(2)])
    return [out / "config.yaml", out / "samples.csv"]


def real_run(name: str) -> None:
    data = DATA / name
    if not data.is_dir():
        print(f"  {name} is skipped: it is not in {DATA}; set RSM_DATA")
        return
    script = Path(__file__).with_name("timed_replay.py")
    words = [script, "replay", data / "config.yaml", data / "measurements.csv"]
    words += ["--truth", data / "truth.csv", "--alpha=3", "--beta=1", "--out"]

    def seconds(command: list[str]) -> float:
        return float(check_output([*command, fresh_folder("real_run")], stderr=DEVNULL))

    commands = [sys.executable, *map(str, words)], release_command("python", *words)
    ours, theirs = np.median([[seconds(it) for it in commands] for _ in range(3)], axis=0)
    detail = f"{ours:.2f} s beside {theirs:.2f}"
    at_least(f"{name}, faster than the release", theirs / ours, 4, detail=detail)


def main() -> None:
    for name in "uwb_trolley", "uwb_outdoor", "wifi_office/office3":
        real_run(name)
    for name, smaller, larger, most_memory in (
        ("bag, 10× the cycles", bag(1_000), bag(10_000), 1.1),
        ("table, 10× the cycles", table(1_000), table(10_000), 1.1),
        ("table, 10× the sensors", table(300, 100), table(300, 1_000), 12),
    ):
        (short, small), (long, large) = (
            run_watched(["rsm", "replay", *map(str, files)]) for files in (smaller, larger)
        )
        at_most(f"{name}: time", long / short, 12, detail=f"{long:.1f} s beside {short:.1f}")
        detail = f"{large:.0f} MB beside {small:.0f}"
        at_most(f"{name}: memory", large / small, most_memory, detail=detail)
