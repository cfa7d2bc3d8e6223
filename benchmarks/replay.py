"""Replaying a recording, and one ten times as long."""

import csv
from pathlib import Path

import graphs  # noqa: F401  (keeps the recording on loopback)
import numpy as np
from measuring import at_most, fresh_folder, run_watched

CONFIG = """
rate: 10
alpha: 2
beta: 1
policy: ram
motion: {dimensions: 2, acceleration_noise: 1}
sensors: [{name: a, type: position, std: 1}, {name: b, type: position, std: 2}]
"""


def bag(cycles: int) -> list[Path]:
    out = fresh_folder(f"bag_{cycles}")
    arguments = f"cycles:={cycles}", "speed:=0", "record:=true", f"out:={out}"
    run_watched(["rsm", "launch", "navigation", *arguments])
    return [out / "config.yaml", out / "bag"]


def table(cycles: int) -> list[Path]:
    out, generator = fresh_folder(f"table_{cycles}"), np.random.default_rng(0)
    (out / "config.yaml").write_text(CONFIG)
    with (out / "samples.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", "sensor", "x", "y"])
        for step in generator.permutation(2 * cycles):
            writer.writerows([step / 20, name, *generator.standard_normal(2)] for name in "ab")
    return [out / "config.yaml", out / "samples.csv"]


def main() -> None:
    for record in (bag, table):
        (short, small), (long, large) = (
            run_watched(["rsm", "replay", *map(str, record(cycles))]) for cycles in (1_000, 10_000)
        )
        name = record.__name__
        at_most(f"{name}: time", long / short, 12, detail=f"{long:.1f} s beside {short:.1f}")
        at_most(f"{name}: memory", large / small, 1.1, detail=f"{large:.0f} MB beside {small:.0f}")
