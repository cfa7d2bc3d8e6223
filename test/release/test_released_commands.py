"""Every flag, launch argument and message field of the releases, and the paper's results."""

import re
from pathlib import Path

import pytest
from support.runs import cycles, summary, table

from rsm_scheduler.resources import share_folder

HERE = Path(__file__).parent
OVERRIDES = "policy alpha beta accuracy attacker seed cycles"
FLAGS = {
    "init": "out truth namespace",
    "check": OVERRIDES,
    "simulate": f"{OVERRIDES} out",
    "replay": f"{OVERRIDES} out truth namespace raw",
    "study": f"{OVERRIDES} out runs jobs cluster",
    "launch": "show-args",
    "record": "out namespace",
    "play": "rate topics remap wait-for",
}
SHARED_ARGUMENTS = f"config {OVERRIDES} out record rviz namespace use_sim_time log_level"
LAUNCH_ARGUMENTS = {
    "navigation": "speed",
    "tracking": "speed",
    "jammer": "speed",
    "deploy": "autostart composed",
    "replay": "bag speed",
}
MESSAGES = dict(line.split(": ") for line in (HERE / "messages.txt").read_text().splitlines())
# Drivers are compiled against the others, and rosbag2 plays CycleInputs as it was recorded.
MAY_GROW = ("Certificate", "FilterReport")


@pytest.mark.parametrize("verb", FLAGS)
def test_every_flag_is_offered(rsm, capsys, verb):
    with pytest.raises(SystemExit):
        rsm(verb, "--help")
    assert set(FLAGS[verb].split()) <= set(re.findall(r"--([\w-]+)", capsys.readouterr().out))


@pytest.mark.parametrize("graph", LAUNCH_ARGUMENTS)
def test_every_launch_argument_is_offered(rsm, graph):
    offered = re.findall(r"^(\w+):=", rsm("launch", graph, "--show-args")[1], re.MULTILINE)
    assert set(f"{SHARED_ARGUMENTS} {LAUNCH_ARGUMENTS[graph]}".split()) <= set(offered)


def test_flags_work_before_the_files_and_the_last_one_wins(
    rsm, write_config, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("2025").write_text("time,sensor,x,y\n" + "".join(f"{n / 10},a,1,2\n" for n in range(9)))
    Path("truth.csv").write_text("time,x,y,z\n0,1,2,0\n1,1,2,0\n")
    flags = "--policy greedy --attacker random --seed 4 --cycles 5 --alpha 2 --beta 1 --alpha 3"
    expected = {"policy": "greedy", "attacker": "random", "seed": 4, "alpha": 3, "beta": 1}
    assert "greedy: alpha 3, beta 1" in rsm("check", *flags.split(), "navigation")[1]
    assert rsm("simulate", "--out", "simulated", *flags.split(), "navigation")[0] == 0
    only_replay = "--truth", "truth.csv", "--namespace", "uav1", "--raw", "--out", "replayed"
    assert rsm("replay", write_config(), *only_replay, *flags.split(), "2025")[0] == 0
    for folder in ("simulated", "replayed"):
        found = summary(tmp_path / folder)
        assert expected.items() <= found.items() and found["cycles"] == 5
        assert summary(HERE.parent / "stored/version_1").keys() <= found.keys()
        columns = list(cycles(HERE.parent / "stored/version_1")[0])
        assert list(cycles(tmp_path / folder)[0])[: len(columns)] == columns
        assert rsm("report", folder)[0] == 0


@pytest.mark.parametrize("name", MESSAGES)
def test_messages_keep_their_fields(name):
    lines = (share_folder() / f"msg/{name}.msg").read_text().splitlines()
    fields = [field for line in lines if (field := line.partition("#")[0].strip())]
    released = MESSAGES[name].split(", ")
    assert (fields[: len(released)] if name in MAY_GROW else fields) == released


@pytest.mark.parametrize("scenario", ["navigation", "tracking", "tracking_range"])
def test_ram_keeps_its_picks_and_values_in_the_papers_scenarios(rsm, tmp_path, scenario):
    rsm("simulate", scenario, "--out", tmp_path)
    for released, row in zip(table(HERE / f"paper/{scenario}.csv"), cycles(tmp_path), strict=True):
        assert [released.pop(key) for key in ("active", "failed")] == [row["active"], row["failed"]]
        values = {key: float(row[key]) for key in released}
        assert values == pytest.approx({key: float(cell) for key, cell in released.items()})
