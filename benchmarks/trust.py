"""False alarms, and the honesty of the covariance, in 100 simulated runs with healthy sensors."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml

from rsm_scheduler.config.load import load_config
from rsm_scheduler.simulation.run import simulate

RUNS, CYCLES, SETTLING = 100, 300, 20


def healthy_system(seed: int) -> dict[str, Any]:
    """A random mix of anchors, receivers and velocity sensors, some of them slow or lossy."""
    generator = np.random.default_rng(seed)
    axes = 2 + seed % 2
    sensors: list[dict[str, Any]] = [
        {
            "name": f"anchor_{number}",
            "type": "range",
            "position": generator.uniform(-40, 40, axes).tolist(),
            "std": generator.uniform(0.05, 0.3),
        }
        for number in range(generator.choice([0, 6, 12]))
    ]
    for kind, least in (("position", 1), ("velocity", 0)):
        sensors += [
            {"name": f"{kind}_{number}", "type": kind, "std": 10 ** generator.uniform(-1.5, 0)}
            for number in range(generator.integers(least, 3))
        ]
    habits = [{"loss": 0.1}, {"period": 0.2}, {"latency": 0.03}]
    return {
        "version": 1,
        "seed": seed,
        "rate": 10,
        "alpha": min(int(generator.integers(2, 7)), len(sensors)),
        "beta": int(len(sensors) > 1),
        "policy": "refined",
        "motion": {"dimensions": axes, "acceleration_noise": 10 ** generator.uniform(-1.5, 0)},
        "sensors": sensors,
        "faults": [{"sensor": it["name"], **habits[generator.integers(3)]} for it in sensors],
        "simulation": {"mission": "land", "cycles": CYCLES},
    }


def main() -> None:
    accusing = 0
    squares: dict[str, list[float]] = {axis: [] for axis in "xyz"}
    with TemporaryDirectory() as folder:
        path = Path(folder, "config.yaml")
        for seed in range(RUNS):
            path.write_text(yaml.safe_dump(healthy_system(seed)))
            results = list(simulate(load_config(path), certify=False))
            accusing += any(result.report.suspects for result in results)
            for result in results[SETTLING:]:
                assert result.true_position is not None
                variances = result.report.covariance.diagonal()
                for axis, true in enumerate(result.true_position):
                    error = result.report.state[axis] - true
                    squares["xyz"[axis]].append(error**2 / variances[axis])
    print(f"runs that name a suspect: {accusing} of {RUNS}")
    print("mean NEES:", ", ".join(f"{axis} {np.mean(it):.2f}" for axis, it in squares.items()))
