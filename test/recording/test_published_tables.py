"""Tables as data sets publish them, read with --column and --anchors."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from support.runs import cycles, summary

ANCHORS = np.array([[-8, -6, 2.5], [9, -7, 2.0], [8, 7, 2.9], [-7, 8, 2.2]])
TIMES = np.arange(0, 12, 0.2)


def path(t):
    return np.array([5 * np.sin(0.3 * t), 4 * np.sin(0.47 * t + 1), 0.4])


def ranges(route=path, seed=0):
    """The time, the anchor's number and the metres of each sample."""
    generator = np.random.default_rng(seed)
    return [
        (round(t, 1), n, round(np.linalg.norm(route(t) - at) + generator.normal(0, 0.02), 3))
        for t in TIMES
        for n, at in enumerate(ANCHORS)
    ]


def wide_ranges():
    return [(t, *(r for when, _, r in ranges() if when == t)) for t in np.round(TIMES, 1)]


def write(name, header, rows, between=","):
    lines = [header] * bool(header) + [between.join(map(str, row)) for row in rows]
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def anchors(pattern="A{}"):
    return "--anchors", write(
        "anchors.csv", "name,x,y,z", [(pattern.format(n), *at) for n, at in enumerate(ANCHORS)]
    )


def columns(*roles):
    return [word for role in roles for word in ("--column", role)]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tracked(rsm, tmp_path):
    """Drafts, replays with no flag, and returns the sensors once it has checked the track."""

    def tracked(recording, *options, within=0.15):
        recording = [recording] if isinstance(recording, str) else recording
        status, tracked.said, errors = rsm("init", *recording, *options, "--out", "v.yaml")
        assert status == 0, errors
        status, _, errors = rsm("replay", "v.yaml", *recording, "--out", "run")
        assert status == 0, errors
        rows = [
            [float(it[key]) for key in ("time", "x", "y")] for it in cycles(tmp_path / "run")[10:]
        ]
        assert np.mean([np.hypot(*(path(t)[:2] - at)) for t, *at in rows]) < within
        return {
            it["name"]: it for it in yaml.safe_load((tmp_path / "v.yaml").read_text())["sensors"]
        }

    return tracked


@pytest.fixture
def refusal(rsm, tmp_path):
    def refusal(*arguments):
        status, _, errors = rsm("init", *arguments, "--out", "refused.yaml")
        assert status == 2 and not (tmp_path / "refused.yaml").exists()
        return errors

    return refusal


@pytest.mark.parametrize(
    ("header", "row", "roles"),
    [
        (
            "Local Time,id,range",
            lambda t, n, r: (round(1000 * t), f"a{n}", r),
            ("time [ms]=Local Time", "sensor=id", "value=range"),
        ),
        (
            "time,value,uptime,Anchor,Dist,x,y",
            lambda t, n, r: (7, 8, t, f"A{n}", 1000 * r, t, t),
            ("Time (s) = UPTIME", "sensor=anchor", "value [mm]=dist"),
        ),
        (
            "time,anchor,range [cm]",
            lambda t, n, r: (t, f"A{n}", 100 * r),
            ("sensor=anchor", "value=range"),
        ),
        ("", lambda t, n, r: (t, "tag", f"A{n}", r), ("time [s]=1", "sensor=3", "value=4")),
        ("when,who,far", lambda t, n, r: (t, f"A{n}", r), ("time [s]=1", "sensor=2", "value=3")),
    ],
)
def test_a_row_for_each_sample(tracked, rsm, header, row, roles):
    log = write("log.csv", header, [row(*it) for it in ranges()])
    sensors = tracked(log, *anchors(), *columns(*roles))
    assert [it["position"] for it in sensors.values()] == ANCHORS.tolist()
    assert not any("scale" in it for it in sensors.values())
    assert rsm("replay", "run/config.yaml", log)[0] == 0


@pytest.mark.parametrize(
    ("heading", "anchor"),
    [
        ("Distance {}", "Distance {}"),
        ("dis_arr[{}]", "dis_arr[{}]"),
        ("range_a{} (m)", "A{}"),
        ("{}", "{}.0"),
    ],
)
def test_a_column_for_each_sensor(tracked, caplog, heading, anchor):
    header = ",".join(["Local Time", *map(heading.format, range(4)), "note"])
    log = write("log.csv", header, [(round(1000 * t), *it, "ok") for t, *it in wide_ranges()])
    sensors = tracked(log, *anchors(anchor), *columns("time [ms]=Local Time"))
    assert [it["position"] for it in sensors.values()] == ANCHORS.tolist() and not caplog.text


def test_a_role_may_be_a_sensors_name(tracked):
    log = write(
        "log.csv", "time,p,q,r,s", [(t, 100 * p, q, r, s) for t, p, q, r, s in wide_ranges()]
    )
    roles = columns("A0 [cm]=p", "A1=q", "A2=r", "A3=s")
    assert list(tracked(log, *anchors(), *roles)) == ["a0", "a1", "a2", "a3"]


@pytest.mark.parametrize("recording", [["logs"], [f"logs/A{n}.csv" for n in range(4)]])
def test_a_file_for_each_anchor(tracked, refusal, tmp_path, recording):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/notes.txt").write_text("Recorded in the hall.\n")
    for n, at in enumerate(ANCHORS):
        rows = [(t, *at, r) for t, whose, r in ranges() if whose == n]
        write(f"logs/A{n}.csv", "time,x,y,z,distance", rows)
    assert "--column value=distance" in refusal(*recording)
    sensors = tracked(recording, *columns("value=distance"))
    assert [it["position"] for it in sensors.values()] == ANCHORS.tolist()


def test_the_truth_may_have_other_headings_and_share_the_table(tracked, rsm):
    rows = [(round(1000 * t), f"A{n}", r + 0.3, *100 * path(t)) for t, n, r in ranges()]
    log = write("log.csv", "ms,sensor,r,east,north,up", rows)
    truth = "truth.x [cm]=east", "truth.y [cm]=north", "truth.z [cm]=up"
    sensors = tracked(log, *anchors(), "--truth", log, *columns("time [ms]=ms", "value=r", *truth))
    assert sensors["A0"]["bias"] == pytest.approx(0.3, abs=0.02)
    assert rsm("replay", "v.yaml", log, "--truth", log)[0] == 0


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        (
            ("sensor=id", "value=rnage"),
            "no heading 'rnage' for the role 'value' (did you mean 'Range'?)",
        ),
        (("time=stmp",), "no heading 'stmp' for the role 'time'"),
        (("id=sensor",), "the role comes first, as in sensor=id"),
        (("sensor=id", "vlaue=range"), "unknown role 'vlaue' (did you mean 'value'?)"),
        (("anchor=id", "value=range"), "write sensor= for it"),
        (("sensor=id", "value=id"), "'id' cannot be both 'sensor' and 'value'"),
        (("value=id", "value [m]=range"), "'value' is given twice"),
        (("sensor=id", "value [yd]=range"), "unknown unit 'yd'"),
        (("time [h]=time", "sensor=id", "value=range"), "unknown unit of time 'h'"),
        (("sensor=time", "value=3"), "no column is left for the time"),
        (("range",), "write ROLE=HEADING"),
    ],
)
def test_a_wrong_column_is_named(refusal, roles, message):
    assert message in refusal(write("log.csv", "time,id,Range", ranges()), *columns(*roles))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y,z\n0,1,2,3\n1,4,5,6\n0.0,7,8,9", "line 4: the anchor '0.0' is repeated"),
        ("name,x,y,z\n0,1,,3", "line 2, y of '0': '' is not a number"),
        ("name,x,y,z\n0,1,nan,3", "must be finite"),
        ("name,x,y,z\n,1,2,3", "line 2: the anchor has no name"),
        ("name,x,y,z", "holds no anchor"),
        ("x,y,z\n1,2,3", "the column 'name' is missing"),
        ("name,x (deg),y (deg)\n0,8,47", "unknown unit 'deg'"),
        (
            "name,x,y,z\nB7,1,2,3",
            "none of its anchors (B7) is in the recording, whose sensors are 0, 1",
        ),
        ("name,x,y\n" + "".join(f"{n},{n},0\n" for n in range(10_001)), "limit of 10,000 anchors"),
        ("name,x,y\n" + "\n" * 2**23, "larger than the limit of 8 MiB"),
    ],
    ids=lambda it: repr(it[-20:]),
)
def test_a_wrong_file_of_anchors_is_named(refusal, text, message):
    log = write("log.csv", "time,sensor,value", ranges())
    assert message in refusal(log, "--anchors", write("anchors.csv", text, []))


def test_anchors_that_only_one_side_knows_are_named(tracked, caplog):
    rows = [(n, *1000 * at) for n, at in zip((0, 1, 2, 9), ANCHORS, strict=True)]
    surveyed = write("anchors.csv", "Anchor ID;X [mm];Y [mm];Z [mm]", rows, ";")
    sensors = tracked(
        write("log.csv", "time,sensor,value", ranges()), "--anchors", surveyed, within=0.3
    )
    assert [it["position"] for it in sensors.values()] == ANCHORS[:3].tolist()
    assert "the recording has no 9" in caplog.text and "gives no place for 3" in caplog.text


@pytest.mark.parametrize(
    ("header", "row", "advice"),
    [
        (
            "time,from_id,to_id,range",
            lambda t, n, r: (t, 10, n, r),
            "sensor=to_id --column value=range",
        ),
        (
            "time,to_id,from_id,range",
            lambda t, n, r: (t, 10, n, r),
            "sensor=from_id --column value=range",
        ),
        (
            "time,rssi,Anchor,dist_m",
            lambda t, n, r: (t, -80, n, r),
            "sensor=Anchor --column value=dist_m",
        ),
        ("time,sensor,range", lambda t, n, r: (t, n, r), "like --column value=range"),
        ("time,sensor,range,x,y", lambda t, n, r: (t, n, r, n, 2), "like --column value=range"),
        ("time,x,y,z,distance", lambda t, n, r: (t, 1, 2, 3, r), "like --column value=distance"),
        ("time,id,x,y", lambda t, n, r: (t, n, r, t), "like --column sensor=id;"),
        (
            "time,idA,idB,tdoa",
            lambda t, n, r: (t, n, 3 - n, r),
            "reference=idB --column sensor=idA",
        ),
        ("Local Time,a,b", lambda t, n, r: (t, r, r), "--column 'time=Local Time'"),
        ("", lambda t, n, r: (t, n, r), "--column time=1"),
    ],
)
def test_without_roles_it_suggests_them(refusal, header, row, advice):
    assert advice in refusal(write("log.csv", header, [row(*it) for it in ranges()]))


def test_of_two_tags_it_asks_which_and_remembers(tracked, refusal):
    rows = [(t, 10, n, r) for t, n, r in ranges(lambda t: -path(t))]
    rows += [(t, 11, n, r) if n else (t, n, 11, r) for t, n, r in ranges()]  # A0 begins its own.
    log, options = (
        write("log.csv", "time,from_id,to_id,range", rows),
        (*anchors("{}"), *columns("sensor=to_id", "value=range")),
    )
    assert "several vehicles (0, 10, 11)" in refusal(log, *options)
    assert "unknown vehicle '12'" in refusal(log, *options, "--namespace", 12)
    assert len(tracked(log, *options, "--namespace", 11)) == 4


def test_tags_and_anchors_may_have_the_same_numbers(tracked, rsm, caplog):
    rows = [(t, 2, n, r) for t, n, r in ranges(lambda t: -path(t))]
    log = write("log.csv", "time,tag,anchor,range", rows + [(t, 1, n, r) for t, n, r in ranges()])
    sensors = tracked(
        log, *anchors("{}"), *columns("sensor=anchor", "value=range"), "--namespace", 1
    )
    assert all(it["std"] < 0.1 for it in sensors.values())

    keys = yaml.safe_load(Path("v.yaml").read_text())
    del keys["columns"]["vehicle"]
    Path("v.yaml").write_text(yaml.safe_dump(keys))
    assert rsm("replay", "v.yaml", log, "--namespace", 1, "--cycles", 2)[0] == 0
    assert "--namespace leaves out no row" in caplog.text


def test_a_file_that_states_its_unit_is_believed(tracked, caplog):
    early = [(1000 * t, f"A{n}", 100 * r) for t, n, r in ranges() if t < 6]
    late = [(t, f"A{n}", r) for t, n, r in ranges() if t >= 6]
    logs = write("a.csv", "time,id,range", early), write("b.csv", "time (s),id,range (m)", late)
    tracked(logs, *anchors(), *columns("time [ms]=time", "sensor=id", "value [cm]=range"))
    assert "reading 'range (m)' in m, as it says, and not in cm" in caplog.text


@pytest.mark.parametrize("order", ["v.yaml --alpha 1 2 log.csv", "--beta 0 1 v.yaml log.csv"])
def test_what_the_last_release_replayed_still_replays(rsm, write_config, order):
    anchor = {"name": "vehicle", "type": "range", "position": [0, 0], "std": 1}
    write_config("v.yaml", sensors=[anchor])
    write("log.csv", '{"logger": "v1"}\ntime,vehicle', [(t, 2) for t in TIMES[:5]])
    assert rsm("replay", *order.split(), "--out", "runs")[0] == 0
    assert [summary(it)["samples_used"] for it in Path("runs").glob("ram_*")] == [5, 5]


def test_of_two_robots_in_the_sensors_names_it_asks_which(tracked, refusal):
    rows = [
        (t, f"robot{n}_gps", *np.round(sign * path(t)[:2], 2))
        for t in TIMES
        for n, sign in enumerate((-1, 1))
    ]
    log = write("log.csv", "time,sensor,x,y", rows)
    assert "several vehicles (robot0, robot1)" in refusal(log)
    assert list(tracked(log, "--namespace", "robot1")) == ["robot1_gps"]


@pytest.mark.parametrize(("factor", "placeholder"), [(1, 0), (100, -1), (1000, 0)])
def test_a_tags_own_log(tracked, caplog, factor, placeholder):
    """Its solution and its state are no sensors, and its ranges have no unit."""
    rows = [
        (
            t,
            7,
            k,
            *path(t) + 1,
            0.1,
            0.2,
            9.8,
            4.1 - t / 100,
            *(factor * r + 0.001 for r in metres[:3]),
            factor * metres[3] if k % 5 else placeholder,
        )
        for k, (t, *metres) in enumerate(wide_ranges())
    ]
    header = "time,id,n,pos.x,pos.y,pos.z,ax,ay,az,voltage,dist0,dist1,dist2,dist3"
    sensors = tracked(write("log.csv", header, rows), *anchors())
    assert list(sensors) == ["dist0", "dist1", "dist2", "dist3"]
    assert [it.get("scale", 1) * factor for it in sensors.values()] == [1] * 4
    assert "min_range" in sensors["dist3"] and "gives no place" not in caplog.text


@pytest.mark.parametrize(
    ("header", "types"),
    [
        ("time,rssi_a,tdoa_0_1,devicetimestamp,mode,far", ["rssi", "tdoa", "range"]),
        ("time,a,b,c,d,e", ["rssi", "range"]),
        ("time,dist_a,dist_b,dist_c,dist_d,dist_e", ["range"]),
    ],
)
def test_only_what_may_be_a_distance_is_drafted_as_one(rsm, header, types):
    generator = np.random.default_rng(0)
    rows = [
        (t, round(generator.normal(-80, 4)), np.sin(t), 90_000 + 100 * k, k // 7 % 2, r)
        for k, (t, r, *_) in enumerate(wide_ranges())
    ]
    assert rsm("init", write("log.csv", header, rows), "--out", "v.yaml")[0] == 0
    assert [it["type"] for it in yaml.safe_load(Path("v.yaml").read_text())["sensors"]] == types


def truth():
    return "--truth", write(
        "truth.csv", "time,x,y,z", [(t, *path(t)) for t in np.arange(-2, 14, 0.1)]
    )


@pytest.mark.parametrize(("name", "has_truth"), [("A{}", True), ("rssi_a{}", False)])
def test_signal_strengths(tracked, name, has_truth):
    generator, levels = np.random.default_rng(0), [-58, -66, -61, -55]
    rows = [
        (
            t + lag,
            name.format(n),
            round(
                levels[n]
                - 27 * np.log10(r)
                + generator.normal(0, 1)
                - 25 * (generator.random() < 0.03)
            ),
        )
        for t, n, r in ranges()
        for lag in (0, 0.05, 0.1, 0.15)
    ]
    log = write("log.csv", "time,sensor,value", rows)
    # No guess can know levels that are 11 dB apart.
    within = 1 if has_truth else np.inf
    sensors = tracked(log, *anchors(), *truth() * has_truth, within=within).values()
    assert [it["type"] for it in sensors] == ["rssi"] * 4
    assert ("are guesses" in tracked.said) != has_truth
    if has_truth:
        assert [it["at_one_metre"] for it in sensors] == pytest.approx(levels, abs=1.5)
        (common,) = {(it["exponent"], it["std"]) for it in sensors}
        assert common == pytest.approx((2.7, 1.1), abs=0.2)


@pytest.mark.parametrize(
    ("name", "pairs", "factor", "has_truth"),
    [
        ("tdoa_{}_{}", "01 12 23 30", 1, False),
        ("a{}-a{}", "01 12 23 30", -1, False),
        ("a{}_{}", "10 20 30 21", -1000, True),
        ("tdoa_a{}", "10 20 30", 1, False),
        ("", "01 12 23 30", 1, True),
    ],
)
def test_differences_of_ranges(tracked, name, pairs, factor, has_truth):
    pairs = [tuple(map(int, pair)) for pair in pairs.split()]
    rows = [
        (t, *(factor * (metres[a] - metres[b]) for a, b in pairs)) for t, *metres in wide_ranges()
    ]
    options = [*anchors(), *truth() * has_truth]
    if name:
        log = write("log.csv", ",".join(["time", *(name.format(*it) for it in pairs)]), rows)
    else:
        rows = [
            (t, float(b), float(a), it)
            for t, *row in rows
            for (a, b), it in zip(pairs, row, strict=True)
        ]
        log = write("log.csv", "time,idA,idB,meas", rows)
        options += columns("sensor=idB", "reference=idA", "value=meas")
    sensors = tracked(log, *options, within=0.4).values()
    ends = [[it["position"], it["reference"]][:: np.sign(factor)] for it in sensors]
    assert ends == ANCHORS[np.array(pairs)].tolist()


def test_reflections_spoil_neither_the_bias_nor_the_std_of_a_difference(tracked):
    rows = [
        (t, p - q + 0.3 + 4 * (2 < t < 5), q - r, r - s, s - p) for t, p, q, r, s in wide_ranges()
    ]
    log = write("log.csv", "time,a0-a1,a1-a2,a2-a3,a3-a0", rows)
    first = tracked(log, *anchors(), *truth(), within=0.4)["a0_a1"]
    assert (first["bias"], first["std"]) == pytest.approx((0.3, 0.03), abs=0.02)


def test_without_a_truth_the_std_covers_how_far_the_anchors_disagree(tracked):
    rows = [(t, f"A{n}", r + 0.2 * (-1) ** n) for t, n, r in ranges()]
    sensors = tracked(write("log.csv", "time,sensor,value", rows), *anchors(), within=0.5)
    assert all(0.15 < it["std"] < 0.6 for it in sensors.values())


@pytest.mark.parametrize(("bias", "height"), [(0.3, 2.4), (-0.2, 2.4), (0, 0.4)])
def test_without_a_truth_a_bias_that_all_ranges_share_is_told_from_the_height(
    tracked, bias, height
):
    measured = ranges(lambda t: np.array([*path(t)[:2], height]))
    log = write("log.csv", "time,sensor,value", [(t, f"A{n}", r + bias) for t, n, r in measured])
    biases = [it.get("bias", 0) for it in tracked(log, *anchors()).values()]
    assert biases == pytest.approx([bias] * 4, abs=0.03)


def test_the_truths_columns_are_no_sensor(tracked):
    rows = [(t, *metres, 7, *path(t)) for t, *metres in wide_ranges()]
    log = write("log.csv", "time,A0,A1,A2,A3,A1_0,vicon_x,vicon_y,vicon_z", rows)
    roles = columns(*(f"truth.{axis}=vicon_{axis}" for axis in "xyz"))
    assert list(tracked(log, *anchors(), "--truth", log, *roles)) == ["a0", "a1", "a2", "a3"]
