"""Sensor models of other packages, found through real entry points."""

import numpy as np
import pytest
from support import plugins
from support.plugins import Doppler, Elevation, Radar, circling, track
from support.runs import summary

from rsm_scheduler import InputError, Localizer
from rsm_scheduler.config.load import load_config
from rsm_scheduler.estimation.sensors.plugins import GROUP, installed_plugins

MASTS = np.array([[0, 40, 2], [35, 20, 6], [35, -20, 2], [0, -40, 6], [-35, -20, 2], [-5, 5, 3]])
GPS = {"name": "gps", "type": "position", "std": 0.3}


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    (info := tmp_path / "site/test_models-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: test_models\nVersion: 1\n")
    lines = (f"{name} = {target}" for name, target in plugins.entry_points().items())
    (info / "entry_points.txt").write_text("\n".join([f"[{GROUP}]", *lines]))
    monkeypatch.syspath_prepend(info.parent)
    installed_plugins.cache_clear()
    yield
    installed_plugins.cache_clear()


def masts(places=MASTS):
    keys = {"type": "test_elevation", "std": 0.005}
    return [{"name": f"m{number}", "mast": at} | keys for number, at in enumerate(places)]


def elevation(sensor, time, position, velocity):
    return Elevation(sensor["mast"]).measure(position, velocity)


@pytest.mark.parametrize("centre", [(0, 0, 0), (150, -80, 0), (-900, 2000, 30)])
def test_the_first_fix_needs_no_hint_of_where_the_sensors_are(centre):
    estimates, errors = track(
        {"sensors": masts(MASTS + centre)}, elevation, lambda time: circling(time, centre), 4
    )
    assert estimates[-1].usable and errors[10:].max() < 1.5
    assert all(error < 2 for it, error in zip(estimates, errors, strict=True) if it.usable)


def test_a_liar_is_excluded_and_the_bound_holds():
    def read(sensor, time, *state):
        return elevation(sensor, time, *state) + 0.2 * (sensor["name"] == "m1" and time > 4)

    estimates, errors = track({"sensors": masts()}, read)
    assert estimates[-1].suspects == ("m1",) and errors[5:].max() < 1.5
    levels = np.array([it.horizontal_protection_level for it in estimates])
    assert (errors <= levels).all() and levels[-1] < 6


def test_the_scheduler_prefers_the_masts_that_tell_most():
    far = masts([*MASTS, *(100 * MASTS[:4] * [1, 1, 0])])
    asked = []

    def read(sensor, time, *state):
        asked.append(int(sensor["name"][1:]) * (time > 3))
        return elevation(sensor, time, *state)

    start = {"acceleration_noise": 0.3, "initial_state": [10, 0, 15, 0, 2, 0]}
    errors = track({"sensors": far, "alpha": 4, "beta": 1, "motion": start}, read)[1]
    assert np.mean(np.array(asked) >= len(MASTS)) < 0.1 and errors[10:].max() < 1.5


def test_an_angle_wraps_and_the_distance_beside_it_does_not():
    radar = {"name": "radar", "type": "test_radar", "position": [1, 1], "std": [0.1, 0.01]}
    estimates, errors = track(
        {"sensors": [radar], "motion": {"dimensions": 2, "acceleration_noise": 0.3}},
        lambda it, time, position, _: Radar(it["position"]).measure(position[:2], None),
        seconds=20,
    )
    assert all(it.usable for it in estimates[2:]) and errors[2:].max() < 0.5


@pytest.mark.parametrize("kind", ["test_doppler", "test_exactdoppler"])
def test_a_model_may_read_the_velocity(kind):
    def read(sensor, time, position, velocity):
        if sensor is GPS:
            return position
        return Doppler(sensor["position"]).measure(position, velocity)

    def speed_error(sensors):
        estimates = track({"sensors": sensors}, read)[0][10:]
        return np.mean([np.linalg.norm(it.velocity - circling(it.time)[1]) for it in estimates])

    radars = [{"name": f"d{n}", "type": kind, "position": MASTS[n], "std": 0.02} for n in (0, 2, 4)]
    assert speed_error([GPS, *radars]) < speed_error([GPS]) / 4


def test_a_given_jacobian_equals_the_numerical_one_in_a_turned_survey(write_config):
    kinds = "test_doppler", "test_exactdoppler"
    sensors = [{"name": it, "type": it, "position": [3, 4, 5], "std": 1} for it in kinds]
    motion = {"dimensions": 2, "acceleration_noise": 1, "height": 1}
    config = load_config(write_config(sensors=sensors, motion=motion, survey_yaw=np.pi / 2))
    numerical, given = config.system.models
    state = np.array([-4.0, 6, 1, 2])  # 3 m north of the radar, and 4 m below it
    assert given.position == pytest.approx([-4, 3]) and given.measure(state) == pytest.approx(1.2)
    assert given.jacobian(state) == pytest.approx(numerical.jacobian(state), abs=1e-4)


def test_a_models_size_and_its_use_of_the_velocity_are_found_out(write_config):
    sensors = [{"name": it, "type": f"test_{it}", "std": 1} for it in ("odometer", "camera")]
    odometer, camera = load_config(write_config(sensors=sensors)).system.models
    assert odometer.jacobian(np.array([0, 0, 3.0, 4]))[0] == pytest.approx([0, 0, 0.6, 0.8], 1e-3)
    assert camera.rows == 2 and not camera.fault


@pytest.mark.parametrize("keys", [{"type": "missing"}, {"type": "test_faulty", "how": "nan"}])
def test_a_model_that_fails_does_not_tell_the_sides_of_a_line_of_anchors(keys):
    def path(time):
        return np.array([abs(3 - min(time, 3)) - max(time - 6, 0), 3]), 0

    line = [{"name": f"a{y}", "type": "range", "position": [0, y], "std": 0.1} for y in (0, 4, 8)]
    motion = {"dimensions": 2, "acceleration_noise": 0.3, "initial_state": [3, 3, -1, 0]}
    estimates, _ = track(
        {"sensors": [*line, {"name": "bad", "std": 1} | keys], "motion": motion},
        lambda it, time, position, _: np.linalg.norm(position - it.get("position", 0)),
        path,
    )
    assert not estimates[-1].usable


FAULTS = [
    ({"type": "missing"}, "no_such_module:Model failed to load: ModuleNotFoundError"),
    ({"type": "missing", "mast": [1, 2]}, "failed to load"),
    ({"type": "missing", "bias": [1, 2, 3]}, "failed to load"),
    ({"how": "exits", "beyond": 2}, "no licence"),
    ({"type": "other"}, "math:sin is no subclass of SensorModel"),
    ({"how": "is not made"}, "no calibration file"),
    ({"how": "raises"}, "raised KeyError"),
    ({"how": "raises", "beyond": 2}, "raised KeyError"),
    ({"how": "nan"}, "gave [nan]"),
    ({"how": "nan", "beyond": 2}, "gave [nan]"),
    ({"how": "inf", "beyond": 2}, "gave [inf]"),
    ({"how": "none", "beyond": 2}, "gave [nan]"),
    ({"how": "text", "beyond": 2}, "could not convert"),
]


@pytest.mark.parametrize(("keys", "cause"), FAULTS)
def test_a_model_that_fails_is_named_and_the_others_go_on(
    rsm, write_config, tmp_path, caplog, keys, cause
):
    random = np.random.default_rng(0)
    rows = (f"{t},{t + random.normal(0, 0.3)},{random.normal(0, 0.3)},{t}" for t in np.r_[:5:0.1])
    (tmp_path / "log.csv").write_text("\n".join(["time,gps.x,gps.y,bad", *rows]))
    bad = {"name": "bad", "type": "test_faulty", "std": 0.1} | keys
    config = write_config(sensors=[GPS, bad])
    assert rsm("replay", config, tmp_path / "log.csv", "--out", tmp_path / "run")[0] == 0
    assert "bad: its model" in caplog.text and cause in caplog.text
    found = summary(tmp_path / "run")
    assert found["usable"] > 0.9 and found["mean_position_std"] < 0.4 and not found["suspects"]
    assert any("model" in it and "bad" in it for it in found["problems"])
    assert rsm("report", tmp_path / "run")[0] == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"type": "support.plugins:Elevation", "mast": 1}, "unknown type.*plugin to be installed"),
        ({"type": "test_elevaton", "mast": 1}, "did you mean 'test_elevation'"),
        ({"type": "test_elevation"}, "sensor 'a' needs mast"),
        ({"type": "test_elevation", "mats": 1}, "unknown key 'mats' .did you mean 'mast'"),
        ({"type": "test_elevation", "mast": [0, 0, 0], "position": [1, 1]}, "takes no position"),
        ({"type": "test_faulty", "how": "refuses"}, "sensor 'a': how must be something else"),
        ({"type": "test_clash", "scale": 2}, "must rename its argument 'scale'"),
        ({"type": "test_radar", "position": [0, 0], "std": [1, 2, 3]}, "covariance of sensor 'a'"),
        ({"type": "range"}, "sensor 'a' needs a position"),
    ],
)
def test_a_configuration_is_checked(write_config, keys, message):
    with pytest.raises(InputError, match=message):
        Localizer.from_file(write_config(sensors=[{"name": "a", "std": 1} | keys]))


def test_keys_arrive_typed_and_a_run_folder_keeps_them(rsm, write_config, tmp_path):
    (tmp_path / "sensors.csv").write_text("name,type,std,serial,gainDb\nb,test_keys,1,007,2.5\n")
    Localizer.from_file(write_config(sensors=[], sensors_file="sensors.csv"))
    assert plugins.Keys.last == {"serial": "007", "gainDb": 2.5, "count": 1}
    own = {"serial": "12", "gainDb": 1, "count": 3, "on_top": True, "map": {"a": [1, "b"]}}
    sensor = {"name": "a", "type": "test_keys", "std": 1} | own
    config = write_config(sensors=[GPS, sensor], simulation={"mission": "cross", "cycles": 3})
    assert rsm("simulate", config, "--out", tmp_path / "run")[0] == 0
    plugins.Keys.last = None
    load_config(tmp_path / "run/config.yaml")
    assert plugins.Keys.last == own and isinstance(plugins.Keys.last["count"], int)
