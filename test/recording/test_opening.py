"""Files that are not what they should be, or lie in odd places, and libraries that are broken."""

import bz2
import gzip
import io
import lzma
import os
import struct
import subprocess
import sys
import tarfile
import zipfile
from resource import RLIMIT_FSIZE, setrlimit

import numpy as np
import pytest
from support.runs import cycles
from support.sensors import point_sensors

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from rosbags.rosbag2 import CompressionMode, StoragePlugin, storage_mcap, storage_sqlite3
from rosbags.typesys.store import Typestore
from support.bags import write_points

from rsm_scheduler import resources
from rsm_scheduler.recording import message_types

TABLE = b"time,a.x,a.y\n0,1,2\n0.1,1,2\n"
GGA = b"$GNGGA,120000.00,4800.0000,N,01100.0000,E,1,10,0.9,500.0,M,47.0,M,,*4F\r\n"
NAV_PVT = b"\xb5\x62\x01\x07\x5c\x00" + bytes(94)
HEARTBEAT = struct.pack(">Q", 1_700_000_000 * 10**6) + b"\xfd\x09" + bytes(19)


def zipped(name):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(name, TABLE)
    return content.getvalue()


FOREIGN = [
    (GGA * 3, "NMEA"),
    (GGA[30:] + GGA, "NMEA"),
    (b"2025-01-31 12:00:00.5 " + GGA, "NMEA"),
    (b"NMEA," + GGA, "NMEA"),
    ((GGA + b"$GNVTG,12.5,T,,M,0.4,N,0.7,K,A*3D\r\n") * 3, "NMEA"),  # T is a name for time.
    (NAV_PVT[50:] + NAV_PVT + GGA + NAV_PVT, "UBX"),
    (HEARTBEAT * 3, "MAVLink"),
    (b"FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n", "ArduPilot log as text"),
    (b'\xef\xbb\xbf<?xml version="1.0"?>\n<gpx version="1.1"><trk>', "GPX"),
    (b'<?xml version="1.0"?>\n<kml>', "KML"),
    (b'[\n {"time": 0, "a": 1}]', "JSON"),
    (b"\n<!DOCTYPE html>", "web page"),
    (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    (zipped("xl/workbook.xml"), "spreadsheet"),
    (zipped("ranges.csv"), "zip archive"),
    (zipped("ranges.npy"), "NumPy"),
    (tarfile.TarInfo("ranges.csv").tobuf(), "tar archive"),
    (gzip.compress(TABLE), "gzip"),
    (bz2.compress(TABLE), "bzip2"),
    (lzma.compress(TABLE), "xz"),
    (b"MATLAB 5.0 MAT-file, Platform: GLNXA64", "MATLAB"),
    (b"\x89MCAP0\r\n", "must end in .mcap"),
]


@pytest.fixture
def replay(rsm, write_config, tmp_path):
    config = write_config(sensors=point_sensors())
    return lambda *arguments: rsm("replay", config, *arguments, "--out", tmp_path / "out")


@pytest.mark.parametrize(("content", "name"), FOREIGN, ids=[name for _, name in FOREIGN])
def test_a_foreign_format_is_named_by_its_content(rsm, tmp_path, content, name):
    (tmp_path / "data.csv").write_bytes(content)
    status, _, errors = rsm("init", tmp_path / "data.csv", "--out", tmp_path / "v.yaml")
    assert status == 2 and name in errors.partition("data.csv")[2]


@pytest.mark.parametrize("name", ["flight.bag", "flight.mcap", "flight.db3", "flight.ulg"])
def test_it_is_named_under_a_recordings_suffix_too(replay, tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(TABLE))
    status, _, errors = replay(tmp_path / name)
    assert status == 2 and "compressed with gzip" in errors


def test_a_foreign_truth_is_named_and_a_table_that_quotes_a_sentence_is_read(replay, tmp_path):
    (tmp_path / "table.csv").write_bytes(b"# from " + GGA + TABLE)
    (tmp_path / "truth.gpx").write_text("<gpx></gpx>")
    assert "GPX track" in replay(tmp_path / "table.csv", "--truth", tmp_path / "truth.gpx")[2]
    assert replay(tmp_path / "table.csv")[0] == 0


@pytest.mark.parametrize("compression", [None, CompressionMode.FILE, CompressionMode.MESSAGE])
@pytest.mark.parametrize("name", ["flight #2", "why?", "50%25 wind", "Überflug 飞行"])
def test_a_healthy_sqlite_bag_is_healthy_under_any_name(
    replay, tmp_path, caplog, name, compression
):
    bag = write_points(tmp_path / "plain", 10, StoragePlugin.SQLITE3, compression=compression)
    bag = bag.rename(tmp_path / name)
    (file,) = bag.glob("plain.*")
    file.rename(bag / file.name.replace("plain", name))
    metadata = bag / "metadata.yaml"
    metadata.write_text(
        metadata.read_text().replace(file.name, repr(file.name.replace("plain", name)))
    )
    assert replay(bag)[0] == 0 and len(cycles(tmp_path / "out")) == 10
    assert not caplog.text


@pytest.mark.parametrize(
    ("storage", "owner", "part"),
    [
        (StoragePlugin.SQLITE3, storage_sqlite3.Sqlite3Reader, "open"),
        (StoragePlugin.MCAP, storage_mcap.McapReader, "messages"),
        (StoragePlugin.MCAP, Typestore, "deserialize_cdr"),
        (StoragePlugin.MCAP, message_types, "get_types_from_msg"),
    ],
)
def test_a_broken_rosbags_is_blamed_and_not_the_bag(
    replay, tmp_path, monkeypatch, caplog, storage, owner, part
):
    bag = write_points(tmp_path / "flight", 10, storage)
    monkeypatch.setattr(owner, part, lambda *_: np.removed_in_this_release)
    message_types.known_types.cache_clear()
    status, _, errors = replay(bag)
    assert status == 2 and "removed_in_this_release" in errors
    assert "--force-reinstall rosbags" in errors and "damaged" not in errors + caplog.text


def test_a_rosbags_that_does_not_import_is_blamed_too(replay, tmp_path, monkeypatch):
    bag = write_points(tmp_path / "flight", 10)
    monkeypatch.delitem(sys.modules, "rsm_scheduler.recording.bag", raising=False)
    monkeypatch.setitem(sys.modules, "rosbags.interfaces", None)
    status, _, errors = replay(bag)
    assert status == 2 and "--force-reinstall rosbags" in errors


def test_our_own_missing_files_are_blamed_too(replay, tmp_path, monkeypatch, caplog):
    bag = write_points(tmp_path / "flight", 10)
    monkeypatch.setattr(resources, "__file__", str(tmp_path / "lib/rsm_scheduler/resources.py"))
    message_types.known_types.cache_clear()
    status, _, errors = replay(bag)
    assert status == 2 and "install it again" in errors and "damaged" not in errors + caplog.text


def long_table(folder):
    rows = (f"{step / 10},1,2\n" for step in range(30_000))
    (path := folder / "log.csv").write_text("time,a.x,a.y\n" + "".join(rows))
    return path


def compressed_file(folder):
    return next(write_points(folder, 400, compression=CompressionMode.FILE).glob("*.zstd"))


def cut_file(folder):
    file = next(write_points(folder, 800).glob("*.mcap"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    return file


@pytest.mark.parametrize("write", [long_table, compressed_file, cut_file])
def test_a_full_folder_of_temporary_files_is_named(write, write_config, tmp_path):
    recording = write(tmp_path if write is long_table else tmp_path / "flight")
    config = write_config(sensors=point_sensors())
    (scratch := tmp_path / "scratch").mkdir()
    done = subprocess.run(
        ["rsm", "replay", config, recording, "--out", tmp_path / "out"],
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: setrlimit(RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 2 and f"{scratch}: no room for temporary files" in done.stderr
    assert not any(scratch.iterdir())
