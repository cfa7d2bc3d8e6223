"""Stamps that jitter about a cycle's end are no loss."""

import numpy as np
import pytest
from support.runs import summary


@pytest.mark.parametrize(
    ("period", "jitter", "phases"),
    [(1, 0.001, (0, 0.5)), (0.1, 0.003, (0, 0)), (0.2, 0.01, (0, 0.3)), (0.02, 0.0005, (0, 0.9))],
)
def test_jitter_is_no_loss(rsm, write_config, tmp_path, period, jitter, phases):
    random = np.random.default_rng(0)
    rows = (
        f"{100 + period * (k + phase) + random.normal(0, jitter):.6f},{name},{x},{y}"
        for k in range(150)
        for name, phase in zip("ab", phases, strict=True)
        for x, y in [random.normal(0, 0.1, 2)]
    )
    (tmp_path / "log.csv").write_text("\n".join(["time,sensor,x,y", *rows]))
    sensors = [{"name": name, "type": "position", "std": 0.1} for name in "ab"]
    config = write_config(rate=1 / period, beta=1, sensors=sensors)
    assert rsm("replay", config, tmp_path / "log.csv", "--out", tmp_path / "run")[0] == 0
    found = summary(tmp_path / "run")
    assert found["cycles_without_guarantee"] <= 15 and not found["problems"]
