"""Both default studies, and what they say of `refined`."""

import csv
from pathlib import Path

from measuring import at_least, at_most, fresh_folder, run_watched


def rows_of(path: Path, **wanted: str) -> list[dict[str, str]]:
    with path.open() as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def main() -> None:
    folders = {name: fresh_folder(f"study_{name}") for name in ("navigation", "tracking")}
    runs = [run_watched(["rsm", "study", name, "--out", str(out)]) for name, out in folders.items()]
    at_most("both studies", sum(seconds for seconds, _ in runs), 180, " s")
    at_most("largest process", max(size for _, size in runs), 500, " MB")

    final = rows_of(folders["tracking"] / "results.csv", attacker="worst", step="5")
    costs = {(row["policy"], row["beta"]): float(row["mean_cost"]) for row in final}
    for beta, target in (("3", 0.78), ("5", 0.66), ("7", 0.66), ("9", 0.66)):
        share = costs["refined", beta] / costs["ram", beta]
        at_most(f"tracking error over RAM's, beta {beta}", share, target)
    for name, target in (("navigation", 0.85), ("tracking", 0.5)):
        rows = rows_of(folders[name] / "bounds.csv", policy="refined")
        for beta in dict.fromkeys(row["beta"] for row in rows):
            ratios = [float(row["mean_certified_ratio"]) for row in rows if row["beta"] == beta]
            at_least(f"certified ratio, {name}, beta {beta}", sum(ratios) / len(ratios), target, "")
