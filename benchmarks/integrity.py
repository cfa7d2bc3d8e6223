"""The protection level with one random liar, false alarms, and the filter's cost by sensors."""

import json
import logging
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from measuring import at_most

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.load import load_config
from rsm_scheduler.cycle.filtering.estimator import Estimator
from rsm_scheduler.cycle.loop import ControlLoop
from rsm_scheduler.cycle.messages import SECOND, Activation, CycleInputs, CycleResult, Sample
from rsm_scheduler.cycle.system import IntegrityOptions, System

LIARS, HEALTHY, CYCLES, RATE = 200, 100, 300, 10
LIES = ("step", "ramp", "noise", "frozen", "spikes")


@dataclass(frozen=True)
class Run:
    errors: Array  # (cycles, axes), since the first fix
    stds: Array
    levels: Array  # (cycles, 2)
    liar: str
    suspects: set[str]


def system_of(document: dict[str, Any]) -> System:
    with TemporaryDirectory() as folder:
        (path := Path(folder, "config.yaml")).write_text(json.dumps(document))
        return load_config(path).system


def random_system(random: np.random.Generator) -> System:
    """Anchors, receivers and velocity sensors, which measure every direction without any one."""
    axes, anchors = int(random.integers(2, 4)), int(random.choice([0, 6, 12]))
    sensors: list[dict[str, Any]] = [
        {
            "name": f"anchor_{number}",
            "type": "range",
            "position": random.uniform(-40, 40, axes).tolist(),
        }
        for number in range(anchors)
    ]
    for kind, least in (("position", 0 if anchors else 2), ("velocity", 0)):
        sensors += [
            {"name": f"{kind}_{n}", "type": kind} for n in range(least + random.integers(3))
        ]
    for sensor in sensors:
        sensor["std"] = 10 ** random.uniform(-1.5, 0 if sensor["type"] == "position" else -0.5)
    motion = {"dimensions": axes, "acceleration_noise": 10 ** random.uniform(-1.5, 0)}
    alpha = min(int(random.integers(axes + 1, 8)), len(sensors))
    return system_of(
        {"rate": RATE, "alpha": alpha, "beta": 1, "motion": motion, "sensors": sensors}
    )


def honest_values(system: System, states: Array, name: str, random: np.random.Generator) -> Array:
    """Every stated std is true. For half of the sensors, half or most of it changes slowly."""
    sensor = system.sensors[name].model
    white, slow = random.standard_normal((2, len(states), sensor.rows))
    kept, share = np.exp(-1 / RATE / random.uniform(3, 30)), random.choice([0, 0, 0.5, 0.95])
    for cycle in range(1, len(slow)):
        slow[cycle] = kept * slow[cycle - 1] + np.sqrt(1 - kept**2) * slow[cycle]
    errors = np.sqrt(share) * slow + np.sqrt(1 - share) * white
    return np.asarray(sensor.observe(states)[0] + np.sqrt(sensor.covariance[0, 0]) * errors)


def falsify(values: Array, std: float, random: np.random.Generator) -> None:
    """From a random time on, by anything from too little to notice to a hundred sigma."""
    lied = values[random.integers(CYCLES // 4, CYCLES // 2) :]
    way = random.standard_normal(values.shape[1])
    way *= std * 10 ** random.uniform(0, 2) / np.linalg.norm(way)
    lied += {
        "step": way,
        "ramp": np.outer(np.arange(len(lied)) / RATE / 10, way),
        "noise": random.standard_normal(lied.shape) * way / 3,
        "frozen": lied[0] - lied,
        "spikes": np.outer(random.random(len(lied)) < 0.15, way),
    }[random.choice(LIES)]


def flown(
    system: System, values: dict[str, Array], random: np.random.Generator
) -> Iterator[CycleResult]:
    """A twentieth of the samples are lost."""
    loop = ControlLoop(system, certify=False)
    for cycle in range(CYCLES):
        end = (cycle + 1) * system.period
        heard = (name for name in loop.begin_cycle().active if random.random() > 0.05)
        samples = tuple(Sample(end, 0, name, values[name][cycle]) for name in heard)
        yield loop.end_cycle(CycleInputs(end, cycle + 1, samples=samples))


def run(seed: int) -> Run:
    """The first LIARS seeds have a liar. In half of those it is the most precise sensor."""
    logging.disable()
    random = np.random.default_rng(seed)
    system = random_system(random)
    axes, motion = system.motion.dimensions, system.motion.per_cycle
    states = random.multivariate_normal(np.zeros(2 * axes), motion.process_noise, CYCLES)
    for cycle in range(1, CYCLES):
        states[cycle] += motion.transition @ states[cycle - 1]
    values = {name: honest_values(system, states, name, random) for name in system.sensors}
    stds = {it.name: float(np.sqrt(it.covariance[0, 0])) for it in system.models}
    liar = ""
    if seed < LIARS:
        liar = min(stds, key=stds.__getitem__) if seed % 2 else str(random.choice(list(stds)))
        falsify(values[liar], stds[liar], random)
    results = list(flown(system, values, random))
    reports = [it.report for it in results]
    integrities = [it.integrity for it in results if it.integrity]
    first = next((cycle for cycle, it in enumerate(integrities) if it.usable), CYCLES)
    levels = [(it.horizontal_protection_level, it.vertical_protection_level) for it in integrities]
    return Run(
        (np.array([it.state for it in reports]) - states)[first:, :axes],
        np.sqrt([it.covariance.diagonal()[:axes] for it in reports])[first:],
        np.array(levels)[first:],
        liar,
        {name for it in reports for name in it.suspects},
    )


def show_levels(runs: list[Run]) -> None:
    for column, (name, axes) in enumerate((("horizontal", slice(2)), ("vertical", slice(2, 3)))):
        some = [it for it in runs if it.errors.shape[1] >= axes.stop]
        errors = np.concatenate([np.linalg.norm(it.errors[:, axes], axis=1) for it in some])
        levels = np.concatenate([it.levels[:, column] for it in some])
        detail = (
            f"of {len(levels)} cycles; finite in {np.isfinite(levels).mean():.1%}; median level "
            f"{np.median(levels):.2f} m, median error {np.median(errors):.2f} m"
        )
        beyond = float((errors > levels).mean())
        at_most(
            f"one liar: share beyond the {name} level", beyond, IntegrityOptions.risk, "", detail
        )
    named, wronged = (
        sum(it.liar in it.suspects for it in runs),
        sum(bool(it.suspects - {it.liar}) for it in runs),
    )
    print(f"  of {len(runs)} runs, {named} name the liar, and {wronged} name another sensor")


def seconds_per_cycle(count: int, alpha: int = 10, cycles: int = 600) -> float:
    """Of the filter alone. The anchors speak when asked, and take turns, its worst case."""
    random = np.random.default_rng(0)
    places = random.uniform(-50, 50, (count, 3))
    sensors = [
        {"name": str(n), "type": "range", "position": at, "std": 0.1}
        for n, at in enumerate(places.tolist())
    ]
    motion = {"acceleration_noise": 0.5}
    estimator = Estimator(
        system_of({"rate": RATE, "alpha": alpha, "beta": 1, "motion": motion, "sensors": sensors})
    )
    taken = []
    for cycle in range(cycles):
        end, turn = cycle * SECOND // RATE, (alpha * cycle + np.arange(alpha)) % count
        ranges = np.linalg.norm(places[turn], axis=1, keepdims=True) + random.normal(
            0, 0.1, (alpha, 1)
        )
        samples = tuple(
            Sample(end, 0, str(n), value) for n, value in zip(turn, ranges, strict=True)
        )
        activation = Activation(end, cycle, tuple(it.sensor for it in samples))
        started = time.perf_counter()
        estimator.step(CycleInputs(end, cycle, (activation,), samples))
        taken.append(time.perf_counter() - started)
    return float(np.mean(taken[cycles // 2 :]))


def main() -> None:
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(run, range(LIARS + HEALTHY)))
    show_levels(runs[:LIARS])
    healthy = runs[LIARS:]
    within = np.concatenate([(np.abs(it.errors) <= 3 * it.stds).all(axis=1) for it in healthy])
    accusing = sum(bool(it.suspects) for it in healthy)
    detail = f"{within.mean():.1%} of their cycles are within 3 sigma"
    at_most(f"of {HEALTHY} healthy runs, those that name a suspect", accusing, 1, "", detail)
    few, many = np.median(
        [[seconds_per_cycle(it) for it in (100, 1_000)] for _ in range(3)], axis=0
    )
    at_most(
        "the filter, 1,000 sensors beside 100",
        many / few,
        3,
        detail=f"{1e3 * many:.1f} ms beside {1e3 * few:.1f}",
    )
