"""`refined` beside the release, on the same problems."""

import json
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
from measuring import at_least, at_most
from release import release_command

from rsm_scheduler.arrays import Array

SCRIPT = str(Path(__file__).with_name("refined_timing.py"))


def ask(worker: "subprocess.Popen[str]", *case: object) -> Array:
    assert worker.stdin and worker.stdout
    print(json.dumps(case), file=worker.stdin, flush=True)
    return np.array(json.loads(worker.stdout.readline()))


def start(command: list[str]) -> "subprocess.Popen[str]":
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def main() -> None:
    cases = [(100, 10, beta, 30) for beta in (3, 5, 7)] + [(1_000, 50, 25, 6)]
    with start([sys.executable, SCRIPT]) as new, start(release_command("python", SCRIPT)) as old:
        for objective in ("logdet", "trace"):
            for count, alpha, beta, seeds in cases:
                case = "measure", count, alpha, beta, objective
                turns = np.array([[ask(it, *case, n) for it in (new, old)] for n in range(seeds)])
                times, gains = turns[:, :, 0], turns[:, :, 1].mean(axis=0)
                label = f"{objective}, {alpha} of {count:,}, beta {beta}"
                detail = "{:.3g} ms beside {:.3g}".format(*1000 * np.median(times, axis=0))
                ratio = float(np.median(times[:, 0] / times[:, 1]))
                at_most(f"{label}: time", ratio, 1.1, detail=detail)
                at_least(f"{label}: mean guarantee", 100 * gains[0] / gains[1], 100, "%")
        for variance, alpha in product((0.01, 1), (20, 50, 100)):
            ours, theirs = (
                float(np.mean([ask(it, "ratio", alpha, variance, n) for n in range(3)]))
                for it in (new, old)
            )
            label = f"trace, alpha {alpha}, prior {variance}: certified ratio"
            at_least(label, ours, round(theirs, 2), "", "the release's")
