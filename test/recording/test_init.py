"""rsm init, on generated recordings whose faults are known, and on real ones."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from pymap3d import geodetic2enu
from support.runs import cycles, summary

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from support import any_bag as bags
from support.bags import START

from rsm_scheduler.recording.opening import open_bag

ANCHORS = np.array([[-8, -6, 2.5], [9, -7, 2.0], [8, 7, 3.0], [-7, 8, 2.2]])
END = 40


def path(t):
    return np.array([5 * np.sin(0.3 * t), 4 * np.sin(0.47 * t + 1), 0.4])


def flight(t):
    return path(t) + np.array([0, 0, 4 + 3 * np.sin(0.2 * t)])


def rate_of(function):
    return lambda t: (function(t + 1e-3) - function(t - 1e-3)) / 2e-3


def heading(t):
    return np.arctan2(*rate_of(path)(t)[1::-1])


@pytest.fixture
def noisy():
    generator = np.random.default_rng(3)

    def noisy(signal, std, period):
        return [
            (t, signal(t) + generator.normal(0, std, np.shape(signal(t))))
            for t in np.arange(0, END, period)
        ]

    return noisy


@pytest.fixture
def init(rsm, tmp_path):
    """Drafts and replays, and returns the draft with its sensors by name."""

    def init(recording, truth=None, types=None, replays=True):
        if isinstance(recording, dict):
            rows = (
                f"{START / 1e9 + t:.3f},{name},{','.join(map(str, np.ravel(value)))}"
                for name, samples in recording.items()
                for t, value in samples
            )
            (recording := tmp_path / "log.csv").write_text(
                "\n".join(["time,sensor,value,value2,value3", *rows, ""])
            )
        elif isinstance(recording, list):
            recording = bags.write_bag(tmp_path / "bag", recording, types)
        options = []
        if truth:
            rows = (
                ",".join(map(str, [START / 1e9 + t, *truth(t)]))
                for t in np.arange(-1, END + 1, 0.05)
            )
            (tmp_path / "truth.csv").write_text("\n".join(["time,x,y,z", *rows, ""]))
            options = ["--truth", tmp_path / "truth.csv"]
        status, init.said, errors = rsm(
            "init", recording, "--out", tmp_path / "draft.yaml", *options
        )
        assert status == 0, errors
        status, _, init.errors = rsm(
            "replay", tmp_path / "draft.yaml", recording, "--out", tmp_path / "out", *options
        )
        assert (status == 0) == replays, init.errors
        draft = yaml.safe_load((tmp_path / "draft.yaml").read_text())
        return draft | {"sensors": {sensor["name"]: sensor for sensor in draft["sensors"]}}

    return init


def ranges(at, route=path):
    return lambda t: np.linalg.norm(route(t) - at)


def test_rates_and_noise_come_from_the_samples_and_nothing_needless_is_fitted(
    init, noisy, tmp_path
):
    recording = {
        "mocap": noisy(flight, 0.05, 0.05),
        "beacon": noisy(flight, 0.5, 0.5),
        "flow_vel": noisy(rate_of(flight), 0.2, 0.1),
        "sonar": noisy(lambda t: flight(t)[2], 0.1, 0.2),
    }
    for truth in (None, flight):
        sensors = init(recording, truth)["sensors"]
        (tmp_path / "draft.yaml").unlink()
        assert [it["type"] for it in sensors.values()] == [
            "position",
            "position",
            "velocity",
            "altitude",
        ]
        assert [it["period"] for it in sensors.values()] == [0.05, 0.5, 0.1, 0.2]
        stds = [np.mean(it["std"]) for it in sensors.values()]
        assert stds == pytest.approx([0.05, 0.5, 0.2, 0.1], rel=0.35)
        assert not any({"bias", "scale", "delay"} & set(it) for it in sensors.values())
        assert bags.errors_of(tmp_path / "out", flight).mean() < 0.06


def test_the_truth_gives_biases_scales_and_delays(init, noisy, tmp_path):
    recording = {
        "shifted": noisy(lambda t: flight(t) + np.array([3, -2, 1]), 0.1, 0.1),
        "late": noisy(lambda t: flight(t - 0.25), 0.1, 0.1),
        "unnamed": noisy(lambda t: 1.1 * rate_of(flight)(t), 0.05, 0.1),
        "height": noisy(lambda t: (flight(t)[2] + 0.4) / 0.9, 0.05, 0.1),
        "turned": noisy(lambda t: flight(t)[[1, 0, 2]], 0.1, 0.1),
    }
    sensors = init(recording, flight)["sensors"]
    assert sensors["shifted"]["bias"] == pytest.approx([3, -2, 1], abs=0.03)
    assert sensors["late"]["delay"] == pytest.approx(0.25, abs=0.02)
    assert (sensors["unnamed"]["type"], sensors["unnamed"]["scale"]) == (
        "velocity",
        pytest.approx(1 / 1.1, abs=0.01),
    )
    assert (sensors["height"]["scale"], sensors["height"]["bias"]) == pytest.approx(
        (0.9, 0.4), abs=0.02
    )
    assert "Left out turned: it strays" in init.said
    found = summary(tmp_path / "out")
    assert found["position_rmse"] < 0.08 and found["within_3_sigma"] > 0.95


@pytest.mark.parametrize("route", [path, flight])
def test_the_truth_places_anchors_in_a_vendors_message(init, noisy, tmp_path, route):
    types = {
        "radio/Link": "uint16 id\nint32 dis\nfloat32 rssi",
        "radio/Frame": "uint16 id\nradio/Link[] nodes",
    }
    samples = noisy(lambda t: np.array([ranges(at, route)(t - 0.1) for at in ANCHORS]), 0.03, 0.1)
    rows = [(0, "tag", "radio/Frame", {"nodes": []})]
    for t, metres in samples:
        rows.append(
            (
                t,
                "tag",
                "radio/Frame",
                {"nodes": [{"id": 7 + i, "dis": 1000 * it} for i, it in enumerate(metres)]},
            )
        )
    sensors = init(rows, route, types)["sensors"]
    assert [it["match"] for it in sensors.values()] == [{"nodes[].id": 7 + i} for i in range(4)]
    assert np.array([it["position"] for it in sensors.values()]) == pytest.approx(ANCHORS, abs=0.25)
    assert [(it["scale"], round(it["delay"], 1)) for it in sensors.values()] == [(0.001, 0.1)] * 4
    assert summary(tmp_path / "out")["horizontal_rmse"] < 0.1


def test_the_truth_places_a_bearing_sensor(init, noisy):
    recording = {
        "gps": noisy(path, 1, 0.2),
        "bearing": noisy(lambda t: np.arctan2(*(path(t) - ANCHORS[1])[1::-1]), 0.01, 0.1),
    }
    assert init(recording, path)["sensors"]["bearing"]["position"] == pytest.approx(
        ANCHORS[1, :2], abs=0.1
    )


@pytest.mark.parametrize(
    "truth", [None, lambda t: np.array([t / 4 - 5, 0, 0.4]), lambda _: path(0)]
)
def test_anchors_that_cannot_be_placed_wait_for_the_user(init, noisy, caplog, truth):
    recording = {
        f"a{i}": noisy(ranges(at, truth or path), 0.05, 0.1) for i, at in enumerate(ANCHORS)
    }
    assert init(recording, truth, replays=False)["sensors"]["a0"]["position"] == ["X", "Y", "Z"]
    assert "cannot be replayed yet" in caplog.text and "position" in init.errors
    assert ("--truth" in caplog.text) == (truth is None)


def test_a_bag_with_tf_and_one_topic_for_all_anchors(init, noisy, tmp_path):
    rows = [bags.static(*(("map", f"a{i}", [*at[:2], 0.0]) for i, at in enumerate(ANCHORS[:3])))]
    for i, at in enumerate(ANCHORS * [1, 1, 0] + [0, 0, 0.4]):
        rows += [
            bags.ranging(t, "uwb", metres, f"a{i}") for t, metres in noisy(ranges(at), 0.05, 0.1)
        ]
    assert (
        list(init(rows)["sensors"]) == ["a0", "a1", "a2"]
        and "a3: range, 10 Hz; needs a position" in init.said
    )
    assert bags.errors_of(tmp_path / "out", lambda t: path(t) * [1, 1, 0]).mean() < 0.1


@pytest.mark.parametrize("topic", ["uwb", "uwb/a{}/range"])
def test_a_file_of_anchors_places_a_bags_sensors(rsm, noisy, tmp_path, topic):
    rows = [
        bags.ranging(t, topic.format(i), metres, f"a{i}")
        for i, at in enumerate(ANCHORS)
        for t, metres in noisy(ranges(at), 0.05, 1)
    ]
    lines = [f"A{i},{x},{y},{z}" for i, (x, y, z) in enumerate(ANCHORS)]
    (surveyed := tmp_path / "anchors.csv").write_text("\n".join(["name,x,y,z", *lines]))
    bag, draft = bags.write_bag(tmp_path / "bag", rows), tmp_path / "draft.yaml"
    assert rsm("init", bag, "--anchors", surveyed, "--out", draft)[0] == 0
    sensors = yaml.safe_load(draft.read_text())["sensors"]
    assert [it["position"] for it in sensors] == ANCHORS.tolist()


@pytest.mark.parametrize("offset", [-2.0, 0.7])
def test_wheel_odometry_is_aligned_and_other_filters_are_left_out(init, noisy, tmp_path, offset):
    rows = [
        bags.fix(t, topic, at) for t, at in noisy(path, 0.5, 0.2) for topic in ("fix", "gps/copy")
    ]
    for t, speed in noisy(lambda t: np.linalg.norm(rate_of(path)(t)), 0.02, 0.05):
        rows.append(bags.odometry(t, "odom", [t, 0, 0], heading(t) - offset, [speed, 0]))
        rows.append(bags.point(t, "ekf/point", path(t) + 0.01))
        rows.append(bags.twist(t, "cmd_vel", [speed, 0]))
    draft = init(rows)
    assert draft["attitude"]["yaw_offset"] == pytest.approx(offset, abs=0.05)
    assert list(draft["sensors"]) == ["fix", "odom_velocity"] and draft["motion"]["dimensions"] == 2
    assert "it repeats fix" in init.said and "another filter's" in init.said


@pytest.mark.parametrize(
    ("gain", "period", "objection"),
    [
        (1, 0.02, ""),
        (1, 0.1, "too slow"),
        (1 / 9.81, 0.02, "gravity"),
        (np.array([-1, -1, 1]), 0.02, ""),
    ],
)
def test_the_imu_is_used_only_if_it_matches_the_path(init, noisy, gain, period, objection):
    force = noisy(lambda t: rate_of(rate_of(flight))(t) + np.array([0, 0, 9.81]), 0.05, period)
    rows = [bags.imu(t, "imu", bags.turn(yaw=1e-6 * t), gain * it) for t, it in force]
    draft = init(rows + [bags.point(t, "mocap", at) for t, at in noisy(flight, 0.02, 0.1)])
    assert ("imu" in draft) != bool(objection) and objection in init.said
    assert abs(draft["attitude"].get("yaw_offset", 0)) == pytest.approx(
        np.pi * np.ndim(gain), abs=0.05
    )


def test_a_second_datum_and_a_wrong_clock_are_allowed_for(init, noisy, tmp_path):
    rows = [bags.point(t, "a", at) for t, at in noisy(flight, 0.1, 0.1)]
    rows += [(t, *bags.point(t - 3600, "b", at + 4)[1:]) for t, at in noisy(flight, 0.1, 0.1)]
    second = init(rows)["sensors"]["b"]
    assert second["stamp"] == "arrival" and second["bias_std"] > 4
    assert bags.errors_of(tmp_path / "out", flight).mean() < 0.15


def test_a_table_with_a_column_for_each_sensor(init, noisy, tmp_path):
    rows = [f"{t:.1f};{x:.3f};{y:.3f};ok" for t, (x, y, _) in noisy(path, 0.3, 0.2)]
    (tmp_path / "wide.csv").write_text("\n".join(["Time;GPS.x;GPS.y;note", *rows, ""]))
    draft = init(tmp_path / "wide.csv")
    assert draft["motion"]["dimensions"] == 2 and draft["sensors"]["gps"]["std"] == pytest.approx(
        0.3, rel=0.3
    )


def anchor_rows(noisy):
    rows = [bags.static(*(("map", f"a{i}", at) for i, at in enumerate(ANCHORS)))]
    for i, at in enumerate(ANCHORS):
        rows += [bags.ranging(t, "uwb", it, f"a{i}") for t, it in noisy(ranges(at), 0.03, 0.5)]
    return rows


def test_placed_anchors_align_odometry_and_give_the_antennas_height(init, noisy, tmp_path):
    rows = anchor_rows(noisy)
    for t, speed in noisy(lambda t: np.linalg.norm(rate_of(path)(t)), 0.02, 0.2):
        rows.append(bags.odometry(t, "odom", [t, 0, 0], heading(t) - 0.7, [speed, 0]))
        rows.append(bags.point(t, "turned", path(t)[[1, 0, 2]]))
        rows.append(bags.point(t, "unplugged", [0, 0, 0]))
    draft = init(rows)
    assert draft["attitude"]["yaw_offset"] == pytest.approx(0.7, abs=0.03)
    assert draft["motion"]["height"] == pytest.approx(0.4, abs=0.1)
    assert "turned: it strays" in init.said and "unplugged: it never changes" in init.said
    assert bags.errors_of(tmp_path / "out", lambda t: path(t) * [1, 1, 0]).mean() < 0.1


def test_a_beam_that_tf_points_down_is_an_altimeter(init, noisy):
    rows = [bags.static(("base_link", "beam", [0, 0, 0], 0, np.pi / 2, 0))]
    rows += [bags.point(t, "mocap", at) for t, at in noisy(path, 0.02, 1)]
    rows += [bags.ranging(t, "tof", it, "beam") for t, it in noisy(lambda _: 0.4, 0.02, 1)]
    assert init(rows)["sensors"]["tof"]["type"] == "altitude"


@pytest.mark.parametrize(
    ("kind", "fields", "keys"),
    [
        ("radio/Camel", lambda i: {"anchorId": i, "range": 5}, {"match": {"anchorId": 1}}),
        ("radio/Device", lambda i: {"device": f"0x{i}", "range": 5}, {"match": {"device": "0x1"}}),
        (
            "radio/Tags",
            lambda i: {"tag_id": i // 2, "id": i % 2, "range": 5},
            {"match": {"id": 1, "tag_id": 0}},
        ),
        (
            "radio/Ranges",
            lambda i: {"all": [bags.header(0, f"a{i}") | {"range": 5}]},
            {"field": "all[].range", "match": {"all[].header.frame_id": "a1"}},
        ),
        ("std_msgs/Float32MultiArray", lambda _: {"data": [5, 6]}, {"field": "data[1]"}),
    ],
)
def test_anchors_are_told_apart_in_each_shape_of_message(init, kind, fields, keys):
    types = {
        "radio/Camel": "uint8 tagId\nuint8 anchorId\nfloat32 range",
        "radio/Device": "string device\nfloat32 range",
        "radio/Tags": "uint8 tag_id\nuint8 id\nfloat32 range",
        "radio/Ranges": "sensor_msgs/Range[] all",
    }
    rows = [(i / 10, "uwb/distances", kind, fields(i % 4)) for i in range(24)]
    second = list(init(rows, types=types, replays=False)["sensors"].values())[1]
    assert {key: second[key] for key in keys} == keys


def test_transforms_are_positions_and_like_namespaces_are_pointed_out(init, noisy, tmp_path):
    rows = [
        (t, f"{it}/vicon", "geometry_msgs/TransformStamped", bags.header(t) | {"transform": place})
        for it in ("uav1", "uav2")
        for t, at in noisy(flight, 0.01, 0.5)
        for place in [{"translation": bags.xyz(at)}]
    ]
    assert len(init(rows)["sensors"]) == 2 and "Took uav1, uav2 for one vehicle" in init.said
    assert bags.errors_of(tmp_path / "out", flight).mean() < 0.05


@pytest.mark.parametrize(
    ("topic", "names", "apart"),
    [
        ("{}/pose", ("robot1", "robot2"), lambda t: path(t) + 2),
        ("{}/pose", ("alice", "bob"), lambda t: -3 * path(t)),
        ("vicon/{}/point", ("uav_1", "uav_2"), lambda t: -path(t)),
    ],
)
def test_of_two_robots_it_asks_which(rsm, noisy, tmp_path, topic, names, apart):
    rows = [
        bags.point(t, topic.format(name), at)
        for name, route in zip(names, (path, apart), strict=True)
        for t, at in noisy(route, 0.05, 1)
    ]
    command = "init", bags.write_bag(tmp_path / "bag", rows), "--out", tmp_path / "draft.yaml"
    status, _, errors = rsm(*command)
    assert status == 2 and f"several vehicles ({', '.join(names)})" in errors
    assert rsm(*command, "--namespace", names[1])[0] == 0
    (sensor,) = yaml.safe_load((tmp_path / "draft.yaml").read_text())["sensors"]
    assert names[1] in sensor["topic"]


@pytest.mark.parametrize(("lag", "kept"), [(0.03, 1), (7.0, 0.7)])
def test_a_link_on_two_topics_is_one_sensor(init, noisy, lag, kept):
    generator, rows = np.random.default_rng(0), []
    for i, at in enumerate(ANCHORS):
        for t, metres in noisy(ranges(at), 0.03, 0.4):
            rows.append(bags.ranging(t, f"a{i}/range", metres, f"a{i}"))
            if i == 1 and generator.random() < kept:
                rows.append(bags.ranging(t + lag, "tag/range", metres, f"a{i}"))
    rows.append(bags.static(*(("map", f"a{i}", at) for i, at in enumerate(ANCHORS))))
    assert list(init(rows)["sensors"]) == [f"a{i}_range" for i in range(4)]
    assert "tag_range: it repeats a1_range" in init.said


def test_anchors_as_far_from_a_parked_tag_are_no_copies(init):
    generator = np.random.default_rng(0)
    recording = {
        f"a{i}": [(t, round(generator.normal(5, 0.01), 2)) for t in np.arange(0, END, 0.02)]
        for i in range(3)
    }
    assert len(init(recording, replays=False)["sensors"]) == 3


@pytest.mark.parametrize(
    ("names", "offsets"),
    [
        (("gps_a", "gps_b", "gps_c", "gps_d"), (40, 0, 0, 0)),
        (("gps", "bow", "stern"), (-12, 0, 0)),
        (("e", "d", "c", "b", "a"), (30, 60, 0, 0, 0)),
    ],
)
def test_the_receivers_that_agree_set_the_frame(init, noisy, tmp_path, names, offsets):
    recording = {
        name: noisy(lambda t, off=off: (path(t) + np.array([off, 0, 0]))[:2], 0.5, 0.5)
        for name, off in zip(names, offsets, strict=True)
    }
    sensors = init(recording)["sensors"]
    assert ["bias_std" in sensors[name] for name in names] == [bool(it) for it in offsets]
    assert bags.errors_of(tmp_path / "out", lambda t: path(t) * [1, 1, 0]).mean() < 1


def test_a_jump_of_the_leading_sensor_is_no_manoeuvre(init, noisy):
    gps = noisy(lambda t: path(t) + 100 * (15 < t < 25), 0.3, 0.5)
    draft = init({"gps": gps, "flow": noisy(rate_of(path), 0.05, 0.5)})
    assert "flow" in draft["sensors"] and draft["motion"]["acceleration_noise"] < 2


def test_a_drifting_position_and_a_saturated_lidar_are_allowed_for(init, noisy):
    recording = {
        "wheels": noisy(lambda t: flight(t) + np.array([0.03 * t, 0, 0]), 0.01, 0.5),
        "gps": noisy(flight, 0.1, 0.5),
        "lidar": [(t, z if z < 6 else 7) for t, z in noisy(lambda t: flight(t)[2], 0.02, 0.5)],
    }
    sensors = init(recording)["sensors"]
    assert sensors["wheels"]["type"] == "position" and 0.1 < sensors["wheels"]["drift"] < 0.5
    assert 5.7 < sensors["lidar"]["max_range"] <= 6 and "drift" not in sensors["gps"]


def test_a_reading_that_is_held_until_the_next_counts_once(init, noisy, tmp_path):
    held = [(t + lag, at) for t, at in noisy(path, 0.5, 1) for lag in np.arange(0, 1, 0.2)]
    std = np.max(init({"gps": held}, path)["sensors"]["gps"]["std"])
    assert std == pytest.approx(0.5 * np.sqrt(5), rel=0.25)
    assert summary(tmp_path / "out")["within_3_sigma"] > 0.9


def test_a_2d_draft_allows_for_the_height_that_it_ignores(init, noisy, tmp_path):
    def bumpy(t):
        return path(t) + np.array([0, 0, 0.45 * np.sin(0.9 * t)])

    recording = {f"a{i}": noisy(ranges(at, bumpy), 0.01, 0.5) for i, at in enumerate(ANCHORS)}
    assert init(recording, bumpy)["motion"]["dimensions"] == 2
    assert summary(tmp_path / "out")["within_3_sigma"] > 0.95


@pytest.mark.parametrize(
    ("header", "rows", "types"),
    [
        ("gps_1,gps_2,lat", ["{x},{y},47.{x:.0f}"], ["position"]),
        ("gps.x,gps.y,fix.x,fix.y", ["{x},{y},8.000{x:.0f},47.000{y:.0f}"], ["position"]),
        ("sensor,x,y,z", ["gps,{x},{y},{z}", "baro,,,{z}"], ["position", "altitude"]),
        ("sensor,x,y,z", ["gps,{x},{y},", "slam,{x},{y},{z}"], ["position", "position"]),
    ],
)
def test_each_form_of_table_is_drafted_but_not_degrees(init, noisy, tmp_path, header, rows, types):
    lines = [
        f"{t},{row.format(x=x + 15, y=y + 15, z=z)}"
        for t, (x, y, z) in noisy(flight, 0.1, 1)
        for row in rows
    ]
    (tmp_path / "log.csv").write_text("\n".join([f"time,{header}", *lines, ""]))
    assert [it["type"] for it in init(tmp_path / "log.csv")["sensors"].values()] == types
    assert ("looks like degrees" in init.said) == ("47" in rows[0])


def test_it_never_overwrites_and_says_why_it_refuses(rsm, tmp_path):
    (table := tmp_path / "log.csv").write_text("time,sensor,x,y\n0,gps,1,2\n1,gps,1,2\n")
    (far := tmp_path / "far.csv").write_text(
        "time,x,y\n" + "".join(f"{900 + t},0,0\n" for t in range(9))
    )
    talk = bags.write_bag(tmp_path / "talk", [(0, "chat", "std_msgs/String", {"data": "hello"})])
    (link := tmp_path / "link.yaml").symlink_to(tmp_path / "new.yaml")
    for arguments, cause in (
        ((table, "--out", table), "never overwritten"),
        ((table, "--out", link), "never overwritten"),
        ((table,), "too few usable samples"),
        ((table, "--truth", far), "covers none"),
        ((far,), "found no sensor"),
        ((talk,), "found no sensor; one in another type of message needs a 'field'"),
        ((tmp_path / "absent.csv",), "no such file"),
    ):
        status, _, errors = rsm("init", "--out", tmp_path / "new.yaml", *arguments)
        assert status == 2 and cause in errors
    assert not (tmp_path / "new.yaml").exists() and table.read_text().startswith("time")


def test_the_husky_draft_bridges_outages_as_well_as_the_example(rsm, shared_data, tmp_path):
    bag, draft = shared_data / "bags/husky_ros1/test1.bag", tmp_path / "draft.yaml"
    assert rsm("init", bag, "--out", draft)[0] == 0
    with open_bag(bag) as log:
        fixes = np.array([(t / 1e9, m.latitude, m.longitude) for _, t, m in log.messages(["/fix"])])
    places = geodetic2enu(*fixes[:, 1:].T, 0, *fixes[0, 1:], 0)
    errors = []
    for file in (draft, Path(__file__).parents[2] / "examples/husky.yaml"):
        keys = yaml.safe_load(file.read_text())
        gps = keys["sensors"][0]["name"]
        keys["faults"] = [
            {"sensor": gps, "start": at, "end": at + 10, "loss": 1} for at in range(20, 390, 30)
        ]
        (tmp_path / "gaps.yaml").write_text(yaml.safe_dump(keys))
        assert rsm("replay", tmp_path / "gaps.yaml", bag, "--out", tmp_path / "out")[0] == 0
        times, *ours = np.array(
            [[float(r[k]) for k in ("time", "x", "y")] for r in cycles(tmp_path / "out")]
        ).T
        withheld = (fixes[:, 0] - times[0]) % 30 > 20
        gaps = [np.interp(fixes[:, 0], times, ours[axis]) - places[axis] for axis in (0, 1)]
        errors.append(np.sqrt(np.square(gaps).sum(axis=0)[withheld].mean()))
    print(f"{errors[0]:.2f} m from the withheld fixes, and the example {errors[1]:.2f} m")
    assert errors[0] <= 1.05 * errors[1]
