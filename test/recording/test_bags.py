import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support.runs import cycles, summary

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from rosbags.rosbag2 import CompressionMode, StoragePlugin
from support.bags import write_points
from support.sensors import point_sensors

from rsm_scheduler.recording.bag import Bag

STORAGES = [StoragePlugin.MCAP, StoragePlugin.SQLITE3]
ROOT = Path(__file__).parents[2]


@pytest.fixture
def replay(rsm, write_config, tmp_path):
    def replay(bag, *options, sensors=None):
        config = write_config(sensors=sensors or point_sensors())
        status, _, errors = rsm("replay", config, bag, "--out", tmp_path / "out", *options)
        return errors if status else cycles(tmp_path / "out")

    return replay


def follows_the_track(rows):
    return (float(rows[-1]["x"]), float(rows[-1]["y"])) == pytest.approx(
        ((len(rows) - 1) / 10, 2), abs=0.01
    )


@pytest.mark.parametrize(
    "options", [{}, {"storage": STORAGES[1]}, {"prefix": "/uav1/"}, {"clock": True}]
)
def test_standard_messages_replay_and_foreign_ones_are_skipped(replay, tmp_path, options):
    rows = replay(write_points(tmp_path / "flight", **options))
    assert len(rows) == 100 and follows_the_track(rows)


def test_a_split_bag_without_metadata_is_read_in_order(replay, tmp_path, caplog):
    (tmp_path / "split").mkdir()
    for part in range(12):
        written = write_points(tmp_path / f"flight_{part}", steps=5, first=5 * part)
        shutil.copy(next(written.glob("*.mcap")), tmp_path / "split")
    rows = replay(tmp_path / "split")
    assert len(rows) == 60 and follows_the_track(rows)
    assert "metadata.yaml is missing" in caplog.text


@pytest.mark.parametrize("keep_metadata", [False, True])
@pytest.mark.parametrize("storage", STORAGES)
def test_after_a_power_cut_the_intact_part_is_read(
    replay, tmp_path, caplog, storage, keep_metadata
):
    bag = write_points(tmp_path / "flight", 400, storage)
    file = next(bag.glob("flight.*"))
    file.write_bytes(cut := file.read_bytes()[: file.stat().st_size // 2 + 7])
    if not keep_metadata:
        (bag / "metadata.yaml").unlink()
    rows = replay(bag)
    assert 100 < len(rows) < 300 and follows_the_track(rows)
    assert "cut short" in caplog.text and file.read_bytes() == cut


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("mode", [CompressionMode.FILE, CompressionMode.MESSAGE])
def test_a_zstd_bag_is_read_without_its_metadata_and_as_one_file(replay, tmp_path, storage, mode):
    bag = write_points(tmp_path / "flight", storage=storage, compression=mode)
    whole = replay(bag)
    (bag / "metadata.yaml").unlink()
    (file,) = bag.iterdir()
    assert replay(bag) == replay(file) == whole and len(whole) == 100


def test_a_zstd_file_that_is_cut_short_gives_its_intact_part(replay, tmp_path, caplog):
    bag = write_points(tmp_path / "flight", 1200, STORAGES[1], compression=CompressionMode.FILE)
    file = next(bag.glob("*.zstd"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    rows = replay(bag, "--cycles", 150)
    assert len(rows) == 150 and follows_the_track(rows) and "cut short" in caplog.text


def test_a_bag_without_type_definitions_decodes(replay, tmp_path):
    bag = write_points(tmp_path / "flight", storage=STORAGES[1])
    with closing(sqlite3.connect(bag / "flight.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")
    assert follows_the_track(replay(bag))


def test_a_missing_or_mistyped_topic_is_explained(replay, tmp_path, caplog):
    bag = write_points(tmp_path / "flight", 3)
    assert len(replay(bag, sensors=point_sensors("az"))) == 3
    for said in (caplog.text, replay(bag, sensors=point_sensors("z"))):
        assert "no messages on 'z'" in said and "/b (geometry_msgs/msg/PointStamped, 3)" in said
    errors = replay(bag, sensors=point_sensors(message="NavSatFix"))
    assert "/a is geometry_msgs/msg/PointStamped, not sensor_msgs/msg/NavSatFix" in errors


@pytest.mark.parametrize("name", ["junk.mcap", "junk.db3", "junk.bag"])
def test_a_file_that_is_no_bag_is_refused(replay, tmp_path, name):
    (tmp_path / name).write_bytes(b"not a bag at all" * 100)
    assert replay(tmp_path / name).startswith(f"rsm: error: {tmp_path / name}: ")


def test_a_real_robots_bag_follows_its_fixes(rsm, shared_data, tmp_path):
    bag = shared_data / "bags/husky_ros1/test1.bag"
    assert rsm("replay", ROOT / "examples/husky.yaml", bag, "--out", tmp_path)[0] == 0
    fixed = [row for row in cycles(tmp_path) if row["fix_x"]]
    track, fixes = (
        np.array([[float(r[p + "x"]), float(r[p + "y"])] for r in fixed]) for p in ("", "fix_")
    )
    assert len(fixed) > 980 and np.ptp(fixes, axis=0).max() > 100
    assert np.sqrt(((track - fixes) ** 2).sum(axis=1).mean()) < 1.5
    assert summary(tmp_path)["failures"] == 0


@pytest.mark.parametrize(
    ("name", "count"),
    [("mcap_talker", 20), ("sqlite3_talker", 20), ("mcap_wbag", 6074), ("empty_bag", 0)],
)
def test_bags_from_rosbag2_open_and_say_what_they_hold(replay, shared_data, tmp_path, name, count):
    path = shutil.copytree(shared_data / "bags/rosbag2" / name, tmp_path / name)
    with Bag(path) as bag:
        assert sum(1 for _ in bag.messages(bag.types)) == count
    assert "no messages on 'a', 'b', 'c'; the bag has" in replay(path)
