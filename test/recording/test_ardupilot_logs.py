import os
import sys
from functools import cache

import numpy as np
import pytest
import yaml
from support.dataflash import BOOT, FIRMWARE, description, east_north_up, flight
from support.runs import cycles, summary

from rsm_scheduler.drivers.standard import vector
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.opening import has_topics, open_bag

pytest.importorskip("pymavlink", reason="ArduPilot's logs need the pymavlink library")
from pymavlink.DFReader import DFReader_binary

NEWEST = FIRMWARE["4.6"]
RECEIVERS = {"gps", "gps_velocity", "gps2", "gps2_velocity"}


@cache
def short_flight():
    return flight(NEWEST, 4)


@pytest.fixture
def read(tmp_path):
    def read(content):
        """Each topic's messages."""
        (tmp_path / "log.bin").write_bytes(content)
        with open_bag(tmp_path / "log.bin") as log:
            return {it: [message for *_, message in log.messages([it])] for it in log.types}

    return read


def errors_in(folder):
    rows = np.array([[float(row[key]) for key in ("time", *"xyz")] for row in cycles(folder)])
    return np.array([np.linalg.norm(row[1:] - east_north_up(row[0] - BOOT)) for row in rows])


@pytest.mark.parametrize("version", FIRMWARE)
def test_a_log_of_any_age_becomes_a_track_with_no_edit(rsm, tmp_path, caplog, version):
    log, config, out = tmp_path / "00000007", tmp_path / "v.yaml", tmp_path / "out"
    log.write_bytes(flight(FIRMWARE[version]))
    assert rsm("init", log, "--out", config)[0] == rsm("replay", config, log, "--out", out)[0] == 0
    draft = yaml.safe_load(config.read_text())
    wanted = RECEIVERS | {"barometer"} | ({"rangefinder"} if "RFND" in FIRMWARE[version] else set())
    assert {it["name"] for it in draft["sensors"]} == wanted
    assert draft["imu"]["topic"] == "imu" and draft["attitude"].keys() == {"topic", "message"}
    assert errors_in(out)[5:].max() < 0.3 and not summary(out)["suspects"]
    assert "damaged" not in caplog.text


def test_the_imu_carries_the_estimate_round_a_bend_without_a_fix(rsm, tmp_path):
    def jammed(name, seconds, values):
        return values | {"Status": 1} if 16 < seconds < 19 else values

    log, config = tmp_path / "log.BIN", tmp_path / "v.yaml"
    log.write_bytes(flight(NEWEST, change=jammed))
    rsm("init", log, "--out", config)
    rsm("replay", config, log, "--out", tmp_path / "with")
    draft = yaml.safe_load(config.read_text())
    del draft["imu"]
    config.write_text(yaml.safe_dump(draft))
    rsm("replay", config, log, "--out", tmp_path / "without")
    assert errors_in(tmp_path / "with")[5:].max() < 0.5 < 8 < errors_in(tmp_path / "without").max()


def test_the_fixes_are_those_that_pymavlinks_own_reader_finds(read, tmp_path):
    ours = [(it.latitude, it.longitude, it.altitude) for it in read(short_flight())["/gps2"]]
    reader = DFReader_binary(str(tmp_path / "log.bin"))
    fixes = iter(lambda: reader.recv_match(type="GPS"), None)
    theirs = [(it.Lat, it.Lng, it.Alt) for it in fixes if it.I == 1]
    reader.filehandle.close()
    assert len(ours) == 20 and np.allclose(ours, theirs, rtol=0, atol=1e-9)


def test_each_fix_has_its_own_receivers_accuracy_or_none(read):
    def change(name, seconds, values):
        is_lost = name == "GPA" and seconds == 0.2
        return None if is_lost else values | {"HAcc": 1 + values["I"] + seconds, "VV": 0}

    topics = read(flight(NEWEST, 0.6, change=change))
    for topic, stds in (("/gps", [1, 0, 1.4]), ("/gps2", [2, 0, 2.4])):
        assert [it.position_covariance[0] ** 0.5 for it in topics[topic]] == pytest.approx(stds)
        assert [it.position_covariance_type for it in topics[topic]] == [2, 0, 2]
    variances = topics["/gps_velocity"][0].twist.covariance[[0, 14]]
    assert variances == pytest.approx([0.04, 1e6])


def test_what_the_autopilot_calls_bad_is_not_passed_on(read):
    bad = {"Status": 2, "H": 0, "AH": 0, "Stat": 3}
    topics = read(flight(NEWEST, 1, change=lambda _, at, it: it | bad if at >= 0.4 else it))
    assert [len(topics[it]) for it in ("/gps_velocity", "/barometer", "/imu")] == [2, 4, 20]
    assert np.isnan([topics["/gps"][-1].altitude, topics["/rangefinder"][-1].range]).all()
    assert "/rangefinder" not in read(flight(NEWEST, 1, change=lambda *it: it[2] | {"Orient": 0}))


@pytest.mark.parametrize("prefix", ["GPS_POS2_", "GPS2_POS_"])
def test_an_antenna_is_where_the_parameters_put_it(tmp_path, prefix):
    offset = {f"{prefix}X": 0.5, f"{prefix}Y": 0.25, f"{prefix}Z": -0.125}
    (tmp_path / "log.bin").write_bytes(flight(NEWEST, 1, offset))
    with open_bag(tmp_path / "log.bin") as log:
        ((link,),) = (it.transforms for it in log.static_transforms())
        assert link.child_frame_id == next(log.messages(["/gps2"]))[2].header.frame_id
    assert vector(link.transform.translation).tolist() == [0.5, -0.25, 0.125]


DAMAGE = {
    "cut": lambda it: it[:-10],
    "zeros": lambda it: it[:5000] + bytes(512) + it[5512:],
    "erased end": lambda it: it + b"\xff" * 4096,
    "lost block": lambda it: it[:5000] + it[5512:],
    "noise first": lambda it: np.random.default_rng(0).bytes(700) + it,
    "unknown record": lambda it: it.replace(b"\xa3\x95\x0f", b"\xa3\x95\x63", 1),
    "length of 0": lambda it: description(99, "NONE", "", "", 0) + b"\xa3\x95\x63" + it,
    "marks alone": lambda it: it + b"\xa3\x95" * 5000,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_log_gives_what_it_has_with_one_warning(read, caplog, capfd, damage):
    topics = read(damage(short_flight()))
    assert len(topics["/gps"]) >= 19 and len(topics["/imu"]) >= 190
    assert all(it.linear_acceleration.z == pytest.approx(10.22, abs=0.01) for it in topics["/imu"])
    assert len(caplog.records) == 1 and "cut short or damaged" in caplog.text
    assert capfd.readouterr().out == ""


@pytest.mark.filterwarnings("error")
def test_no_damage_to_the_descriptions_or_the_records_raises(read):
    rng, whole = np.random.default_rng(1), np.frombuffer(flight(NEWEST, 0.5), np.uint8)
    for _ in range(100):
        content = whole.copy()
        content[rng.integers(len(content), size=12)] = rng.integers(256, size=12)
        assert sum(map(len, read(content.tobytes()).values())) >= 5


@pytest.mark.parametrize("stamp", [2**63, 5_000_000, 42_900_000])
@pytest.mark.parametrize("when", [0, 1.0])
def test_a_damaged_stamp_is_skipped(read, caplog, stamp, when):
    def change(name, seconds, values):
        return values | {"TimeUS": stamp} if (name, seconds) == ("BARO", when) else values

    assert len(read(flight(NEWEST, 3, change=change))["/barometer"]) == 29
    assert "damaged stamp: 1 on /barometer" in caplog.text


@pytest.mark.parametrize(("fields", "lacking"), [("TimeUS,I", "Press"), ("Time,Press", "TimeUS")])
def test_a_missing_field_is_named_and_the_rest_is_read(read, caplog, fields, lacking):
    topics = read(flight(NEWEST | {"BARO": ("Qf", fields)}, 1))
    assert {it[1:] for it in topics} == {*RECEIVERS, "rangefinder", "imu", "attitude"}
    assert f"barometer: its BARO records lack the field '{lacking}'" in caplog.text


def test_an_empty_log_and_one_beyond_the_limit_are_refused(rsm, read, tmp_path):
    with pytest.raises(InputError, match="holds no messages"):
        read(flight(NEWEST, 0))
    os.truncate(tmp_path / "log.bin", 2**32 + 1)
    status, _, errors = rsm("init", tmp_path / "log.bin", "--out", tmp_path / "v.yaml")
    assert status == 2 and "larger than the limit of 4,096 MiB" in errors


def test_another_file_called_bin_is_no_log(tmp_path):
    (tmp_path / "ranges.bin").write_text("time,a\n0,1\n")
    assert not has_topics(tmp_path / "ranges.bin")


def test_without_pymavlink_the_message_says_how_to_get_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymavlink", None)
    with pytest.raises(InputError, match=r"need the pymavlink library: .*pip install.* pymavlink"):
        read(short_flight())
