"""The UAV's side and the ground's in two namespaces, with 20% loss and a 5 s partition."""

import csv
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from graphs import free_running, node_command, running, variant
from lossy_link import Link, lossy_link
from measuring import at_least, at_most, fresh_folder

SIDES = {"air": ("uav", "filter", "monitor"), "ground": ("scheduler", "wsn")}
LOSS, PARTITION, CALM = 0.2, 5.0, 20.0


def cycles_in(out: Path) -> list[dict[str, str]]:
    path = out / "cycles.csv"
    return list(csv.DictReader(path.read_text().splitlines()))[:-1] if path.exists() else []


def uses_ground(row: dict[str, str]) -> bool:
    """Scheduled from the ground, and some of its sensors still deliver."""
    working = set(row["active"].split(";")) - set(row["failed"].split(";"))
    return row["fallback"] == "0" and any(name.startswith("ground") for name in working)


def fly(link: Link, out: Path) -> tuple[float, float]:
    """Returns when the partition began and ended."""
    config = variant("navigation", out / "scenario.yaml", **free_running(10))
    with ExitStack() as stack:
        for side, names in SIDES.items():
            for name in names:
                command = node_command(name, config, *[f"out:={out}"] * (name == "monitor"))
                stack.enter_context(running(link.command(side, command)))
        link.loss, give_up = LOSS, time.monotonic() + 120
        while sum(map(uses_ground, cycles_in(out))) < 50:
            if time.monotonic() > give_up:
                raise TimeoutError("the two sides never found each other")
            time.sleep(0.5)
        time.sleep(CALM)
        print(f"  the link dropped {link.dropped} of {link.dropped + link.passed} frames so far")
        link.loss, began = 1.0, time.time()
        time.sleep(PARTITION)
        link.loss, ended = LOSS, time.time()
        time.sleep(2 * CALM)
    return began, ended


def main() -> None:
    out = fresh_folder("network")
    with ExitStack() as stack:
        try:
            link = stack.enter_context(lossy_link())
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"  skipped: making network namespaces needs root and iproute2 ({error})")
            return
        began, ended = fly(link, out)

    rows = [row for row in cycles_in(out) if row["true_x"]]
    times = np.array([float(row["time"]) for row in rows])
    errors = np.array([[float(r[a]) - float(r[f"true_{a}"]) for a in "xyz"] for r in rows])
    grounded = np.array([uses_ground(row) for row in rows])

    def rmse(start: float, end: float) -> float:
        return float(np.sqrt((errors[(start <= times) & (times < end)] ** 2).sum(axis=1).mean()))

    before, after = rmse(began - CALM, began), rmse(ended + CALM, np.inf)
    cut_off = 100 * (~grounded[(began + 1 < times) & (times < ended)]).mean()
    recovery = times[grounded & (times > ended)].min(initial=np.inf) - ended
    at_least("cycles with a finite estimate", 100 * np.isfinite(errors).mean(), 100, "%")
    at_least("partition's cycles without the ground", cut_off, 100, "%")
    at_most("until the ground schedules again", recovery, 10, " s")
    detail = f"RMSE {before:.2f} m before, {rmse(began, ended):.2f} during, {after:.2f} after"
    at_most("error after, over error before", after / before, 1.5, detail=detail)
