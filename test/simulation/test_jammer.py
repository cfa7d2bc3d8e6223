"""The jammer scenario, and what planning for a threat or an accuracy is worth."""

import numpy as np
import pytest
import yaml
from support.runs import cycles, summary, table

from rsm_scheduler import Scheduler
from rsm_scheduler.config.load import find_config, load_config
from rsm_scheduler.cycle.messages import Activation
from rsm_scheduler.errors import InputError
from rsm_scheduler.simulation.attacker import Attacker


@pytest.fixture
def scenario(tmp_path):
    def scenario(**keys):
        document = yaml.safe_load(find_config("jammer").read_text())
        document["simulation"] |= keys.pop("simulation", {})
        (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(document | keys))
        return tmp_path / "scenario.yaml"

    return scenario


def test_the_jammer_keeps_to_its_speed_and_takes_just_what_it_reaches(rsm, tmp_path):
    assert rsm("simulate", "jammer", "--cycles", 40, "--out", tmp_path)[0] == 0
    rows, sensors = cycles(tmp_path), load_config("jammer").system.sensors
    places = np.array([[float(row["jammer_x"]), float(row["jammer_y"])] for row in rows])
    assert 4 < np.linalg.norm(np.diff(places, axis=0), axis=1).max() <= 5 + 1e-6
    for row, place in zip(rows, places, strict=True):
        reached = [
            n
            for n in row["active"].split(";")
            if np.linalg.norm(sensors[n].model.position - place) < 20.001
        ]
        assert row["failed"] == ";".join(reached)
    found = summary(tmp_path)
    assert found["failures"] > 20 and found["energy"] == 240 and not found["problems"]
    assert rsm("report", tmp_path)[0] == 0


def test_the_study_compares_the_policies_under_the_hunting_jammer_too(rsm, tmp_path):
    assert rsm("study", "jammer", "--runs", 1, "--jobs", 1, "--beta", 0, "--out", tmp_path)[0] == 0
    rows = (row for row in table(tmp_path / "results.csv") if row["step"] == "5")
    costs = {(row["policy"], row["attacker"]): float(row["mean_cost"]) for row in rows}
    assert len(costs) == 16 and costs["refined", "worst"] < min(
        costs[it, "worst"] for it in ("ram", "greedy", "round_robin")
    )


def worst_jammer_error(system, jammed):
    """The RMS position std along a crossing, with the jammer wherever it hurts most."""
    scheduler, attacker, variances = system.make_scheduler(Scheduler), Attacker(jammed, "worst"), []
    covariance = system.initial.covariance
    for cycle, x in enumerate(np.linspace(-50, 50, 25), start=1):
        state = np.array([x, x / 3, 0, 0])
        active = scheduler.select(state=state).active
        left = scheduler.observe(
            attacker.strike(Activation(0, cycle, active, state=state, covariance=covariance))
        )
        covariance = system.motion.per_cycle.spread(left.covariance)
        variances.append(left.covariance.diagonal()[:2].sum())
    return np.sqrt(np.mean(variances))


def test_planning_for_the_disc_beats_the_best_beta(scenario):
    planned, counted = [], []
    for seed in range(3):
        jammed = load_config("jammer", {"seed": seed}).system
        planned.append(worst_jammer_error(jammed, jammed))
        configs = (
            load_config(scenario(threat=None, attacker="none", beta=b, seed=seed)) for b in range(6)
        )
        counted.append([worst_jammer_error(config.system, jammed) for config in configs])
    print(f"{np.mean(planned):.2f} m, and by beta {np.round(np.mean(counted, axis=0), 2)}")
    assert np.mean(planned) <= 0.4 * np.mean(counted, axis=0).min()


def test_an_accuracy_needs_fewer_sensors_than_the_alpha_that_it_matches(rsm, scenario, tmp_path):
    field = {
        "random_sensors": {"count": 40, "type": "bearing", "variance": [0.0004, 0.0016]},
        "cycles": 40,
    }
    counts = []
    for seed in range(3):
        file = scenario(
            threat=None, attacker="worst", rate=1, alpha=8, beta=2, seed=seed, simulation=field
        )
        rsm("simulate", file, "--out", tmp_path / "fixed")
        target = max(float(row["worst_position_std"]) for row in cycles(tmp_path / "fixed"))
        rsm("simulate", file, "--alpha", 40, "--accuracy", target, "--out", tmp_path / "thrifty")
        assert max(float(it["worst_position_std"]) for it in cycles(tmp_path / "thrifty")) <= target
        counts.append(summary(tmp_path / "thrifty")["mean_active_sensors"])
    print(f"{np.mean(counts):.2f} sensors for the worst case of 8; each: {counts}")
    assert np.mean(counts) <= 5.5


def test_a_simulated_sensor_is_silent_while_it_warms_up_and_is_not_blamed(
    rsm, write_config, tmp_path
):
    sensors = [{"name": "slow", "type": "position", "std": 0.1, "warmup": 1, "timeout": 0.2}]
    config = write_config(alpha=1, sensors=sensors, simulation={"mission": "cross", "cycles": 30})
    rsm("simulate", config, "--out", tmp_path / "out")
    assert [bool(row["fix_x"]) for row in cycles(tmp_path / "out")] == [False] * 9 + [True] * 21
    assert summary(tmp_path / "out")["failures"] == 0


@pytest.mark.parametrize(
    ("sensor", "keys", "cause"),
    [
        ({"cost": -1}, {}, "cost must be finite and from 0"),
        ({"cost": 3}, {"limits": {"total": 2}}, "allow no sensor to run: the total is 2"),
        ({"shares": "radio"}, {"limits": {"shares": {"radio": 0}}}, "allow no sensor to run"),
        (
            {"shares": "radio"},
            {"limits": {"shares": {"raido": 1}}},
            "'raido' .did you mean 'radio'",
        ),
        ({"shares": "radio"}, {}, "limits must say how many"),
        ({}, {"threat": {"lost_groups": 1}}, "no sensor names a group in fails_with"),
        ({"fails_with": "bus"}, {"threat": {"lost_groups": 2}}, "there are 1 groups"),
        ({}, {"threat": {"jammer_radius": 20}}, "sensors that have a position"),
        ({}, {"attacker": "jammer"}, "needs a 'threat' with a jammer_radius"),
        ({"warmup": -1}, {}, "warmup must be"),
        ({}, {"accuracy": 0}, "accuracy must be"),
    ],
)
def test_bad_keys_get_one_message(write_config, sensor, keys, cause):
    with pytest.raises(InputError, match=f"system.yaml.*{cause}"):
        load_config(
            write_config(sensors=[{"name": "a", "type": "position", "std": 1} | sensor], **keys)
        )


def test_groups_and_shares_survive_a_run_folder(rsm, write_config, tmp_path):
    (tmp_path / "sensors.csv").write_text(
        "name,type,std,fails_with,shares,cost\n"
        "a,position,1,bus mast,Radio-1,2\nb,position,1,mast,radio-1,\n"
    )
    keys = {"threat": {"lost_groups": 1}, "limits": {"total": 3, "shares": {"Radio-1": 1}}}
    config = write_config(
        sensors=None,
        sensors_file="sensors.csv",
        simulation={"mission": "cross", "cycles": 2},
        **keys,
    )
    assert rsm("simulate", config, "--out", tmp_path / "out")[0] == 0
    system = load_config(tmp_path / "out/config.yaml").system
    assert system.threat.groups == {"bus": ("a",), "mast": ("a", "b")}
    assert (system.limits.costs, system.limits.total, system.limits.caps) == (
        {"a": 2},
        3,
        ((("a", "b"), 1),),
    )
