"""Reading what a run wrote."""

import csv
import json


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def cycles(folder):
    """Every column that does not depend on the machine's speed."""
    rows = table(folder / "cycles.csv")
    return [{key: row[key] for key in row if key != "decision_seconds"} for row in rows]
