"""What `frame_id` and a bag's /tf_static mean. The vehicle drives north, facing that way."""

from types import SimpleNamespace

import numpy as np
import pytest
from support.runs import summary
from transforms3d.euler import euler2mat

from rsm_scheduler.drivers.transforms import TransformTree

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from support.any_bag import ORIGIN, fix, imu, odometry, point, ranging, static, turn, twist

QUARTER = np.pi / 2
TIMES = np.arange(0, 5, 0.1)
ATTITUDE = {"attitude": {"topic": "imu", "message": "Imu"}}
FACING_NORTH = [imu(t, "imu", turn(yaw=QUARTER)) for t in TIMES]
PLACES = {"a0": [0, 0, 2], "a1": [9, 0, 2], "a2": [9, 9, 2], "a3": [0, 9, 2]}


def path(t):
    return np.array([3.0, t, 0])


def sensor(kind, message, name="s", **keys):
    return {"name": name, "type": kind, "std": 0.05, "topic": name, "message": message, **keys}


@pytest.fixture
def dead_reckon(replay):
    """Positions come only in the first half second."""

    def dead_reckon(rows, velocity, **keys):
        start = [point(t, "start", path(t)) for t in TIMES[:5]]
        return replay(
            start + rows, [sensor("position", "PointStamped", "start"), velocity], path, **keys
        )

    return dead_reckon


@pytest.mark.parametrize("frame", ["base_link", "/uav1/base_link", "base_footprint"])
def test_a_twist_in_the_bodys_frame_is_turned_or_the_clash_is_named(dead_reckon, caplog, frame):
    rows, twists = [twist(t, "s", [1, 0], frame) for t in TIMES], sensor("velocity", "TwistStamped")
    assert dead_reckon(FACING_NORTH + rows, twists, **ATTITUDE) < 0.02
    assert dead_reckon(rows, twists) < 0.5
    assert "is fixed to the vehicle, so it needs an 'attitude' topic" in caplog.text


def test_a_stated_frame_wins_over_a_twists_frame_id(dead_reckon):
    rows = FACING_NORTH + [twist(t, "s", [0, 1], "base_link") for t in TIMES]
    assert dead_reckon(rows, sensor("velocity", "TwistStamped", frame="enu"), **ATTITUDE) < 0.02


@pytest.mark.parametrize(
    ("link", "velocity"),
    [
        (("base_link", "dvl", [0, 0, 0], 0, 0, QUARTER), [0, -1]),
        (("map", "dvl", [5, 5, 0], 0, 0, QUARTER), [1, 0]),
    ],
)
def test_a_twist_in_a_frame_that_tf_places(dead_reckon, link, velocity):
    rows = [static(link), *FACING_NORTH, *(twist(t, "s", velocity, "dvl") for t in TIMES)]
    assert dead_reckon(rows, sensor("velocity", "TwistStamped"), **ATTITUDE) < 0.02


def test_a_frame_that_nothing_places_is_the_worlds_with_a_warning(dead_reckon, caplog):
    rows = [twist(t, "s", [0, 1], "dvl") for t in TIMES]
    assert dead_reckon(rows, sensor("velocity", "TwistStamped")) < 0.02
    assert caplog.text.count("s: its frame_id 'dvl' is not 'map'") == 1


def test_a_receivers_velocity_stays_in_the_world_under_its_antennas_frame(replay, caplog):
    rows = [static(("base_link", "antenna", [0.5, 0, 0])), *FACING_NORTH]
    rows += [fix(t, "gps", path(t + 0.5), "antenna") for t in TIMES[:5]]
    rows += [twist(t, "s", [0, 1], "antenna") for t in TIMES]
    sensors = [sensor("position", "NavSatFix", "gps"), sensor("velocity", "TwistStamped")]
    assert (
        replay(rows, sensors, path, origin=ORIGIN, **ATTITUDE) < 0.02
        and "frame_id" not in caplog.text
    )


@pytest.mark.parametrize(
    ("keys", "top", "shift"),
    [
        ({}, ATTITUDE, 0),
        ({"lever_arm": [0.2, 0, 0]}, ATTITUDE, 0.3),
        ({"lever_arm": [0, 0, 0]}, ATTITUDE, 0.5),
        ({"bias": [0, 0.5]}, ATTITUDE, 0),
        ({}, {}, 0.5),
    ],
)
def test_a_lever_arm_comes_from_tf_unless_the_configuration_has_settled_it(
    replay, keys, top, shift
):
    links = static(
        ("base_link", "mast", [0, 0, 1], 0, 0, QUARTER),
        ("mast", "antenna", [0, -0.5, 0]),
        seconds=4,
    )
    rows = [links, *FACING_NORTH, *(fix(t, "s", path(t + 0.5), "antenna") for t in TIMES)]
    sensors = [sensor("position", "NavSatFix", **keys)]
    assert replay(rows, sensors, lambda t: path(t + shift), origin=ORIGIN, **top) < 0.02


@pytest.mark.parametrize(("keys", "is_moved"), [({}, True), ({"frame": "enu"}, False)])
def test_a_position_is_moved_into_the_world_frame(replay, keys, is_moved):
    def in_room(t):
        return euler2mat(0, 0, 1.0).T @ (path(t) - [10, 20, 0])

    rows = [static(("map", "room", [10, 20, 0], 0, 0, 1.0))] + [
        point(t, "s", in_room(t), "room") for t in TIMES
    ]
    assert (
        replay(rows, [sensor("position", "PointStamped", **keys)], path if is_moved else in_room)
        < 0.02
    )


@pytest.mark.parametrize(
    ("link", "keys"), [((QUARTER, 0, 0), {}), ((0, 0, 1), {"mount": [QUARTER, 0, 0]})]
)
def test_an_imus_mount_comes_from_tf_unless_it_is_given(dead_reckon, link, keys):
    rows = [static(("base_link", "imu_link", [0, 0, 0], *link))]
    rows += [imu(t, "imu", turn(QUARTER, 0, QUARTER), frame="imu_link") for t in TIMES]
    rows += [twist(t, "s", [1, 0, 0.5], "base_link") for t in TIMES]
    attitude = ATTITUDE["attitude"] | keys
    assert dead_reckon(rows, sensor("velocity", "TwistStamped"), attitude=attitude) < 0.02


def test_a_yaw_offset_that_makes_up_for_a_mount_keeps_its_meaning(dead_reckon):
    rows = [static(("base_link", "imu_link", [0, 0, 0], 0, 0, 1))]
    rows += [imu(t, "imu", turn(yaw=QUARTER + 1), frame="imu_link") for t in TIMES]
    rows += [twist(t, "s", [1, 0], "base_link") for t in TIMES]
    attitude = ATTITUDE["attitude"] | {"yaw_offset": -1}
    assert dead_reckon(rows, sensor("velocity", "TwistStamped"), attitude=attitude) < 0.02


def test_an_odometry_of_a_camera_that_looks_sideways(replay):
    rows = [static(("base_link", "camera", [0.5, 0, 0], 0, 0, QUARTER))]
    rows += [odometry(t, "s", path(t + 0.5), np.pi, [0, -1], ("map", "camera")) for t in TIMES]
    sensors = [sensor("position", "Odometry"), sensor("velocity", "Odometry", "v", topic="s")]
    assert replay(rows, sensors, path) < 0.02


def anchor_rows(frame_of, height=0.0):
    return [
        ranging(t, name, np.linalg.norm(path(t) + np.array([0, 0, height]) - at), frame_of(name))
        for t in TIMES
        for name, at in PLACES.items()
    ]


@pytest.mark.parametrize(
    ("prefix", "frame_of"), [("uwb_", lambda name: f"uwb_{name}"), ("", lambda _: "map")]
)
def test_anchors_places_come_from_tf_by_frame_id_or_by_name(
    replay, rsm, tmp_path, prefix, frame_of
):
    links = [("hall", prefix + name, np.array(at) - 1) for name, at in PLACES.items()]
    rows = [static(("map", "hall", [1, 1, 1]), *links), *anchor_rows(frame_of, height=4)]
    sensors = [sensor("range", "Range", name, bias_std=0.001) for name in PLACES]
    assert replay(rows, sensors, lambda t: path(t) + np.array([0, 0, 4]), dimensions=3) < 0.05
    assert rsm("report", tmp_path / "out")[0] == 0
    attack = "--beta", 1, "--attacker", "worst", "--out", tmp_path / "attacked"
    rsm("replay", tmp_path / "out/config.yaml", tmp_path / "bag0", *attack)
    assert summary(tmp_path / "attacked")["failures"] >= len(TIMES) - 2


def test_an_anchor_that_nothing_places_is_named_and_not_used(replay, tmp_path):
    sensors = [sensor("range", "Range", name) for name in PLACES]
    assert "'a0': it needs a position" in replay(anchor_rows(str), sensors, path)
    rows = [static(*(("map", name, PLACES[name]) for name in ("a1", "a2"))), *anchor_rows(str, 2)]
    sensors[0]["position"] = PLACES["a0"]
    assert replay(rows, sensors, path) < 0.05
    assert "nor tf gave a position: a3" in " ".join(summary(tmp_path / "out")["problems"])


def test_a_loop_and_a_broken_link_in_tf_do_no_harm(replay):
    links = static(
        ("map", "a", [1, 0, 0]),
        ("a", "b", [0, 0, 0]),
        ("b", "a", [0, 0, 0]),
        ("map", "c", [np.nan, 0, 0]),
    )
    rows = [links, *(point(t, "s", path(t), "c") for t in TIMES)]
    assert replay(rows, [sensor("position", "PointStamped")], path) < 0.02


def test_the_root_above_a_frame_follows_static_links_alone():
    def tree_of(*links):
        tree = TransformTree()
        for parent, child, is_static in links:
            link = SimpleNamespace(header=SimpleNamespace(frame_id=parent), child_frame_id=child)
            tree.hear(SimpleNamespace(transforms=[link]), static=is_static)
        return tree

    rover = tree_of(("odom", "foot", False), ("foot", "hull", True), ("hull", "base_link", True))
    assert [rover.root_above(it) for it in ("base_link", "foot", "tag")] == ["foot", "foot", "tag"]
    assert tree_of(("a", "b", True), ("b", "a", True)).root_above("a") == "b"
