from pathlib import Path

import numpy as np
import pytest
import yaml

from rsm_scheduler import InputError
from rsm_scheduler.config.load import load_config

GOOD = """rate: 10
alpha: 2
beta: 1
motion:
  dimensions: 2
  acceleration_noise: 1e-3
sensors:
  - name: gps
    type: position
    std: 2
  - {name: no, type: range, position: [1, 2, 3], covariance: 0.5}
"""
FIX = "std: 2\n    topic: fix\n    message: sensor_msgs/NavSatFix"
FAULTS = "rate: 10\nfaults: ["


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "my.yaml").write_text(text, encoding=encoding)
        return load_config(tmp_path / "my.yaml", overrides)

    return load


def test_values_take_the_type_of_their_key(load):
    system = load(GOOD).system
    assert system.motion.period == 0.1
    assert system.motion.acceleration_noise == pytest.approx(1e-3 * np.eye(2))
    assert system.sensors["gps"].model.covariance == pytest.approx(4 * np.eye(2))
    assert system.sensors["no"].model.position.tolist() == [1, 2]
    assert (system.policy, system.horizon) == ("refined", 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("alpha: 2", "alpha: 2.5", "line 2: alpha must be a whole number, not 2.5"),
        ("beta: 1", "beta: 3", "line 3: beta (3) is larger than alpha (2)"),
        ("beta: 1", "betta: 1", "line 3: unknown key 'betta' (did you mean 'beta'?)"),
        ("beta: 1", "beta: 1\nBeta: 0", "line 4: the key 'beta' is repeated"),
        ("beta: 1", "", "my.yaml: beta is missing"),
        ("rate: 10", "rate: fast", "line 1: rate: 'fast' is not a number"),
        ("rate: 10", "rate: 1,000", "'1,000' is ambiguous"),
        ("rate: 10", "rate: nan", "rate must be finite"),
        ("rate: 10", "rate: [1", "not valid YAML"),
        ("rate: 10", "version: 2\nnovelty: 1", "format version 2 needs a newer"),
        ("std: 2", "sdt: 2", "line 10: unknown key 'sdt' (did you mean 'std'?)"),
        ("std: 2", "std: -2", "line 10: std of sensor 'gps' must be positive"),
        ("std: 2", "std: [1, 2, 3]", "line 8: covariance of sensor 'gps' must be a number, 2 var"),
        ("std: 2", "covariance: [[1, 2], [2, 1]]", "'gps' must be positive definite"),
        ("std: 2", "covariance: [[1, 2], [2]]", "rows of equal length"),
        ("std: 2", "std: 2\n    covariance: 4", "needs either std or covariance"),
        ("std: 2", "std: 2\n    max_range: 4", "takes no max_range"),
        ("std: 2", "std: 2\n    relay_topic: x", "relay_topic needs a 'topic'"),
        ("std: 2", FIX + "\n    relay_topic: fix", "'fix' is used for something else"),
        ("std: 2", FIX + "\n    lever_arm: [1, 0, 0]", "needs an 'attitude' topic"),
        ("std: 2", FIX.replace("fix", "my fix"), "'my fix' is not a valid ROS name"),
        ("std: 2", FIX.replace("NavSatFix", "Range"), "type range or altitude, not position"),
        ("std: 2", FIX.replace("NavSatFix", "Image"), "unknown message"),
        ("std: 2", "std: 2\n    period: 0", "line 11: period must be finite and from 1e-06"),
        ("std: 2", "std: 2\n    delay: 110", "line 11: delay must be finite and from 0 to 5"),
        ("rate: 10", FAULTS + "{sensor: gps}]", "a fault needs one of period, latency, loss"),
        ("rate: 10", FAULTS + "{sensor: gsp, loss: 1}]", "unknown sensor 'gsp'"),
        (
            "rate: 10",
            FAULTS + "{sensor: gps, loss: 20}]",
            "loss must be finite and from 0 to 1",
        ),
        ("rate: 10", FAULTS + "{sensor: gps, offset: [1, 2, 3]}]", "must be one number or 2"),
        ("std: 2", "std: 2\n    scale: 0", "line 11: scale of sensor 'gps' must not be 0"),
        ("std: 2", "std: 2\n    min_range: 1", "takes no min_range"),
        ("std: 2", "std: 2\n    bias_std: [1, -1]", "line 11: bias_std of sensor 'gps' must be"),
        ("std: 2", "std: 2\n    drift: 1\n    differential: true", "remove bias_std and drift"),
        ("covariance: 0.5", "std: 1, min_range: 5, max_range: 4", "must be above its min_range"),
        ("dimensions: 2", "height: 1", "line 5: height needs 'dimensions: 2'"),
        ("rate: 10", "rate: 10\nimu: {topic: imu, message: Imu}", "needs an 'attitude' topic"),
        ("name: no", "name: gps", "line 11: the sensor name 'gps' is repeated"),
        ("name: gps", "name: a;b", "without ';'"),
        ("type: position", "type: altitude", "needs 3 dimensions"),
        ("type: position", "type: sonar", "unknown type 'sonar'"),
        ("1e-3", "-1", "line 6: acceleration_noise must be positive semidefinite"),
        ("1e-3", "1\n  process_noise: 1", "either process_noise or acceleration_noise"),
        ("1e-3", "1\n  initial_state: [0, 0]", "line 7: initial_state must be a list of 4"),
        ("rate: 10", "rate: 10\nsensors_file: gone.csv", "gone.csv: no such file"),
        ("rate: 10", "rate: " + "[" * 50 + "]" * 50, "nested deeper than the limit"),
        ("rate: 10", "rate: " + "[" * 50_000, "line 1"),
        ("rate: 10", "rate: &a [*a]", "contains itself"),
        (GOOD, "", "the file is empty"),
        (GOOD, "- 1", "expected keys"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_gets_one_message_with_file_place_and_cause(load, tmp_path, old, new, message):
    with pytest.raises(InputError) as caught:
        load(GOOD.replace(old, new))
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(tmp_path)) and "\n" not in str(caught.value)


def test_an_explosion_of_aliases_is_refused_unexpanded(load):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 30)}]" for n in range(1, 9)]
    with pytest.raises(InputError, match="500,000 values"):
        load("\n".join(["a0: &a0 x", *levels]))


def test_a_huge_file_is_refused_unread(load):
    with pytest.raises(InputError, match="larger than the limit of 8 MiB"):
        load(GOOD + "#" * 2**23)


def test_overrides_are_checked_like_the_file(load):
    assert load(GOOD, alpha="1", policy="RAM", seed=None).system.alpha == 1
    with pytest.raises(InputError, match="option beta=5: beta"):
        load(GOOD, beta=5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_letter_case_give_the_same(load, encoding):
    text = GOOD.replace("gps", "Höhe")
    saved = text.replace("rate", "Rate").replace("type: position", "TYPE: Position")
    assert load(saved.replace("\n", "\r\n"), encoding).resolved == load(text).resolved


def test_a_sensor_table_as_a_spreadsheet_saves_it(load, tmp_path):
    (tmp_path / "s.csv").write_text(
        "Survey;;\n\nName;Type;X (m);Y (m);Std;Max Range;Remarks\n"
        "007;Range;1,5;-2,250;0,1;;on the mast\n;;;;;\n"
    )
    model = load(GOOD + "sensors_file: s.csv").system.sensors["007"].model
    assert (model.position.tolist(), model.max_range) == ([1.5, -2.25], np.inf)
    (tmp_path / "s.csv").write_text("name,type,x,y,std,bais\n")
    with pytest.raises(InputError, match=r"s.csv, line 1: unknown column 'bais'"):
        load(GOOD + "sensors_file: s.csv")


@pytest.mark.parametrize(
    "name", ["navigation", "tracking", "tracking_range", "mavros_uwb", "field"]
)
def test_a_resolved_configuration_resolves_to_itself(load, name):
    resolved = load_config(name, {"seed": 5}).resolved
    assert load(yaml.safe_dump(resolved)).resolved == resolved


def test_the_scenarios_have_the_papers_numbers():
    for name, numbers in (("navigation", (12, 8, "logdet")), ("tracking", (100, 10, "trace"))):
        system = load_config(name).system
        assert (len(system.sensors), system.alpha, system.objective) == numbers
        assert (system.horizon, system.policy) == (5, "ram")
        assert np.array_equal(system.motion.per_cycle.process_noise, np.eye(6))


def test_exact_searches_that_are_too_large_are_refused_on_loading():
    with pytest.raises(InputError, match="use 'refined'"):
        load_config("tracking", {"policy": "optimal"})
    with pytest.raises(InputError, match="use 'greedy'"):
        load_config("tracking", {"alpha": 40, "beta": 20})


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000", " \u200b"])
def test_spaces_pasted_from_a_page_are_spaces(load, space):
    assert load(GOOD.replace(" ", space)).resolved == load(GOOD).resolved


def test_both_sides_of_the_robot_localization_example_agree():
    ours = load_config("robot_localization")
    file = Path(__file__).parents[2] / "examples/robot_localization_ekf.yaml"
    theirs = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    inputs = {key: topic for key, topic in theirs.items() if key[:-1] == "pose"}
    assert set(inputs.values()) == {wiring.relay_topic for wiring in ours.wiring.values()}
    assert all(len(theirs[f"{key}_config"]) == 15 for key in inputs)
    assert theirs["world_frame"] == ours.world_frame
