"""The paper's Monte Carlo comparison: many trials in parallel, resumable, then their statistics."""

import csv
import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path

import joblib
import numpy as np
from scipy.special import stdtrit

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.load import check_attack, load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.errors import InputError, pip
from rsm_scheduler.files.replacing import replace_text, replacing
from rsm_scheduler.simulation.field import require_scenario
from rsm_scheduler.simulation.trial import CERTIFIED_POLICIES, MEASURES, Grid, run_trial

FORMAT_VERSION = 1
RESULTS = ("results.csv", "bounds.csv", "costs.png")
CASE_COLUMNS = ("policy", "attacker", "alpha", "beta", "step")


@dataclass(frozen=True)
class Study:
    """Run n draws its instance from the configuration's seed + n, whoever computes it."""

    config: Config
    grid: Grid
    runs: int
    folder: Path

    def __post_init__(self) -> None:
        require_scenario(self.config)
        size = len(self.config.system.sensors)
        for policy, attacker, (alpha, beta) in self.grid.cases():
            self.config.system.check_policy(policy, alpha, beta)
            check_attack(self.config.system, attacker, alpha, beta, size)

    def prepare(self) -> list[int]:
        """Claim the folder, and return the runs that it still lacks."""
        described = json.dumps(self.config.resolved, sort_keys=True).encode()
        identity = {
            "format_version": FORMAT_VERSION,
            "configuration_sha256": hashlib.sha256(described).hexdigest(),
            **asdict(self.grid),
        }
        text, manifest = json.dumps(identity, indent=2) + "\n", self.folder / "study.json"
        if not manifest.exists():
            written = [
                *(self.folder / name for name in RESULTS),
                *map(self._file, range(self.runs)),
            ]
            for path in filter(Path.exists, written):
                raise InputError(f"{path} would be overwritten; choose another --out")
        elif manifest.read_bytes() != text.encode():
            raise InputError(f"{self.folder} holds a different study; choose another --out")
        (self.folder / "runs").mkdir(parents=True, exist_ok=True)
        replace_text(manifest, text)
        return [run for run in range(self.runs) if self._saved(run) is None]

    def compute(self, runs: Sequence[int], jobs: int = -1, cluster: str = "") -> Iterator[int]:
        """Yields each run when it is saved."""
        if not runs:
            return
        with ExitStack() as stack:
            if cluster:
                _join_cluster(stack, cluster)
            parallel = stack.enter_context(joblib.Parallel(n_jobs=jobs))
            # In waves, which every joblib can do. An interruption loses one wave at most.
            size = 2 * joblib.effective_n_jobs(jobs)
            for wave in (runs[start : start + size] for start in range(0, len(runs), size)):
                instances = [self._instance(run) for run in wave]
                results = parallel(
                    joblib.delayed(run_trial)(instance.system, instance.scenario, self.grid)
                    for instance in instances
                )
                for run, result in zip(wave, results, strict=True):
                    replace_text(self._file(run), json.dumps(result))
                    yield run

    def measure(self, name: str) -> Array:
        """One measure, indexed by run, case and step."""
        saved = np.array([self._saved(run) for run in range(self.runs)])
        return saved[..., MEASURES.index(name)]

    def write_tables(self) -> None:
        mean, half_width = mean_and_ci95(self.measure("cost"))
        self._write_table(
            "results.csv", {"mean_cost": mean, "ci95": half_width}, self.grid.policies
        )
        bounds = {}
        for name in MEASURES[1:]:
            values = self.measure(name)
            if name == "estimated":
                bounds[name] = values.max(axis=0)
            else:
                for statistic in (np.mean, np.min, np.max):
                    label = statistic.__name__.removeprefix("a")  # amin and amax in numpy 1
                    bounds[f"{label}_{name}"] = statistic(values, axis=0)
        self._write_table("bounds.csv", bounds, CERTIFIED_POLICIES)

    def _write_table(self, name: str, columns: dict[str, Array], policies: Sequence[str]) -> None:
        with replacing(self.folder / name) as aside, aside.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow([*CASE_COLUMNS, *columns])
            for case, (policy, attacker, budget) in enumerate(self.grid.cases()):
                for step in range(self.grid.steps if policy in policies else 0):
                    values = (column[case, step] for column in columns.values())
                    cells = ("" if np.isnan(value) else f"{value:.10g}" for value in values)
                    writer.writerow([policy, attacker, *budget, step + 1, *cells])

    def _instance(self, run: int) -> Config:
        # The grid sets the budget, so the file's own must not get in the way.
        seed = (self.config.system.seed + run) % 2**32
        neutral = {"beta": 0, "policy": "ram", "accuracy": self.config.system.accuracy or None}
        return load_config(self.config.path, {"seed": seed, **neutral})

    def _file(self, run: int) -> Path:
        return self.folder / "runs" / f"{run:05d}.json"

    def _saved(self, run: int) -> Array | None:
        try:
            saved = np.array(json.loads(self._file(run).read_text()), dtype=float)
        except (FileNotFoundError, ValueError, TypeError):
            return None
        return saved if saved.shape[1:] == (self.grid.steps, len(MEASURES)) else None


def mean_and_ci95(values: Array) -> tuple[Array, Array]:
    """The mean over the first axis, and the half-width of its 95% interval by Student's t."""
    count = len(values)
    if count == 1:
        return values[0], np.full_like(values[0], np.nan)
    return values.mean(axis=0), stdtrit(count - 1, 0.975) * values.std(axis=0, ddof=1) / count**0.5


def _join_cluster(stack: ExitStack, address: str) -> None:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f"--cluster needs Dask: {pip(repr('dask[distributed]'))}") from None
    try:
        client = stack.enter_context(Client(address, timeout=10))
        client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask cluster with a worker answers at {address}: {error}") from None
    stack.enter_context(joblib.parallel_backend("dask"))
