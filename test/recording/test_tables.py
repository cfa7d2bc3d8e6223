from contextlib import closing
from decimal import Decimal

import numpy as np
import pytest
from support.runs import cycles, summary, table

from rsm_scheduler.config.load import load_config
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.tables import as_samples, read_samples, read_truth

ROWS = [
    (step / 10 + 0.003, name, step / 4 + n, 1 - step / 8)
    for step in range(12)
    for n, name in enumerate("ab")
]
HEADER = "time,sensor,value,value2"


def lines(time=lambda t: f"{t:.3f}", rows=ROWS):
    return [f"{time(t)},{name},{x},{y}" for t, name, x, y in rows]


CLEAN = "\n".join([HEADER, *lines()]) + "\n"
WIDE = [
    f"{a[0]:.3f},{b[3]},{b[2]},{a[2]},{a[3]}" for a, b in zip(ROWS[::2], ROWS[1::2], strict=True)
]
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page and title": ("Flug über Köln\n\n" + CLEAN).encode("cp1252"),
    "semicolons": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",")).encode(),
    "pasted from Markdown": f"```csv\n{CLEAN}```\n".encode(),
    "no units in their row": CLEAN.replace("\n", "\n-,,-,-\n", 1).encode(),
    "capitals": CLEAN.upper().encode(),
    "blank rows": CLEAN.replace("\n", "\r\n,,,\r\n\r\n").encode(),
    "unsorted": "\n".join([HEADER, *reversed(lines())]).encode(),
    "column per sensor": "\n".join(["Time (s),b.y,b.x,a_x,a_y", *WIDE]).encode(),
    "milliseconds": "\n".join(["time [ms],sensor,x,y", *lines(lambda t: round(1000 * t))]).encode(),
    "iso dates": "\n".join(
        [HEADER, *lines(lambda t: f"2025-03-04T10:00:{t:06.3f}+01:00")]
    ).encode(),
    "dotted dates": "\n".join([HEADER, *lines(lambda t: f"04.03.2025 10:00:{t:06.3f}")]).encode(),
    "time of day": "\n".join([HEADER, *lines(lambda t: f"10:00:{t:06.3f}")]).encode(),
}


@pytest.fixture
def replay(rsm, write_config, tmp_path):
    def replay(content, *options):
        (tmp_path / "log.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return rsm(
            "replay", write_config(), tmp_path / "log.csv", "--out", tmp_path / "out", *options
        )

    return replay


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it_gives_the_clean_result(replay, tmp_path, form):
    results = []
    for content in (CLEAN, SAVED[form]):
        assert replay(content)[0] == 0
        results.append([row | {"time": ""} for row in cycles(tmp_path / "out")])
    assert len(results[0]) == 12 and results[1] == results[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", "abc", 1), "log.csv, line 4: 'abc' is not a number"),
        (HEADER + "\n03/04/2025 10:00:00,a,1,2", "either the day or the month is first"),
        (HEADER.replace(",", ";") + "\n0,5;a;1.234;2", "use one decimal mark"),
        (HEADER + '\n0,a,"1,234",2', "'1,234' is ambiguous"),
        (HEADER + "\n#DIV/0!,a,1,2", "line 2, time: '#DIV/0!' is not a number"),
        (HEADER + "\n0,5,a,1,5,2", "decimal commas need ';'"),
        (HEADER + "\n0,a,1", "line 2: sensor 'a' needs 2 values, not 1"),
        (HEADER + "\n1e30,a,1,2", "is not a time"),
        (HEADER + "\n3025-01-31 12:00:01,a,1,2", "up to the year 2262"),
        (HEADER + "\n23:59:59,a,1,2\n00:00:00,a,1,2", "line 3, time: '00:00:00' may be on"),
        (HEADER + "\n0,z,1,2", "holds no sample of a configured sensor"),
        ("time,sensor,x (deg),y (deg)\n0,a,1,2", "column 'x (deg)': unknown unit 'deg'"),
        ("when,sensor,value\n0,a,1", "no header with a 'time' column"),
        (HEADER + "\n" + "1" * 2**21, "characters long"),
        (HEADER + "\n0,a,1," + "9" * 200_000, "(200,000 characters) is too long to be a number"),
        (CLEAN.replace(",a,", ',"a,', 1), "line 2: a quotation mark is never closed"),
        (HEADER + "\ns,,hPa,hPa\n0,a,1,2", "column 'value': unknown unit 'hpa'"),
        ("time,a.x,a.z\n0,1,2", "sensor 'a' needs a column for each axis"),
        ("time,a.vx,a.vy\n0,1,2", "sensor 'a' measures position"),
        ("time,sensor,x,y,vx,vy\n0,a,,,1,2", "sensor 'a' measures position"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: repr(value[-25:]),
)
def test_an_ambiguous_or_broken_table_is_refused_before_anything_is_written(
    replay, tmp_path, content, message
):
    status, _, errors = replay(content)
    assert status == 2 and message in errors and len(errors) < 500
    assert not (tmp_path / "out").exists()


def test_the_error_is_measured_against_interpolated_truth(replay, tmp_path):
    (tmp_path / "truth.csv").write_text("time,x,y,z\n0.5,3,4,9\n-0.5,3,4,9\n")
    replay(
        HEADER + "\n" + "\n".join(f"{n / 10},a,0,0" for n in range(10)),
        "--truth",
        tmp_path / "truth.csv",
    )
    found = summary(tmp_path / "out")
    assert (found["position_rmse"], found["cycles_with_truth"], found["missing_samples"]) == (
        5,
        6,
        10,
    )


def test_a_huge_gap_in_time_restarts_the_filter_instead_of_being_stepped_through(
    replay, tmp_path, caplog
):
    replay(HEADER + "\n0,a,1,2\n1700000000,a,5,6\n")
    assert [round(float(row["x"])) for row in cycles(tmp_path / "out")] == [1, 5]
    assert "starts afresh" in caplog.text


def test_several_policies_are_compared(replay, tmp_path):
    _, output, _ = replay(CLEAN, "--policy", "ram,random", "refined", "--beta", 1, "--cycles", 7)
    assert [row["policy"] for row in table(tmp_path / "out/comparison.csv")] == [
        "ram",
        "random",
        "refined",
    ]
    assert (
        output.splitlines()[-1].startswith("refined")
        and summary(tmp_path / "out/random")["cycles"] == 7
    )


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        ("--alpha 8 --beta 0", 0, 0.07),
        ("--alpha 4 --beta 3 --attacker worst", 0, 0.118),
        ("--alpha 4 --beta 3 --attacker worst --policy greedy", 0.14, 1000),
    ],
)
def test_real_uwb_ranges(rsm, shared_data, tmp_path, options, least, most):
    data = shared_data / "uwb_trolley"
    files = data / "config.yaml", data / "measurements.csv", "--truth", data / "truth.csv"
    rsm("replay", *files, *options.split(), "--out", tmp_path)
    assert least < summary(tmp_path)["position_rmse"] <= most


def test_several_budgets_are_compared_and_drawn(replay, tmp_path):
    asked = "--alpha", 1, 2, "--beta", "0,2", "--policy", "refined", "round_robin"
    for _ in range(2):  # The second replaces the first.
        assert replay(CLEAN, *asked)[0] == 0
    rows = table(tmp_path / "out/comparison.csv")
    assert [row["alpha"] + row["beta"] for row in rows] == ["10", "10", "20", "20", "22", "22"]
    assert rows[3]["run"] == "round_robin_alpha2_beta0"
    assert [row["active"] for row in cycles(tmp_path / "out" / rows[3]["run"])[:2]] == [
        "a;b",
        "c;a",
    ]
    assert (tmp_path / "out/comparison.png").read_bytes().startswith(b"\x89PNG")
    assert "beta (3) is larger than alpha (2)" in replay(CLEAN, "--alpha", 1, 2, "--beta", 3)[2]


@pytest.fixture
def result_of(replay, tmp_path):
    def result_of(content):
        status, _, errors = replay(content)
        assert status == 0, errors
        return cycles(tmp_path / "out")

    return result_of


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,a.x,a.y,a.vx", "{t},{x},{y},9"),
        ("time,a_vy,a_vx,a_y,a_x", "{t},8,9,{y},{x}"),
        ("time,sensor,vx,x,y", "{t},a,9,{x},{y}"),
        ("time,sensor,value,x,y", "{t},a,,{x},{y}"),
        ("time,sensor,x (km),y [Kilometres]", "{t},a,{x}e-3,{y}e-3"),
        ("time a.x  a.y", " {t}  {x} {y}"),
        ("time,sensor,x,y\ns,,m,m", "{t},a,{x},{y}"),
        ("time,sensor,x,y\n[ms],-,[m],[m]", "{t}e3,a,{x},{y}"),
        ("time,sensor,x,y,snr\nmilliseconds,,m,m,dB", "{t}e3,a,{x},{y},7"),
        ("time,sensor,x,y,note", "{t},a,{x},{y}," + "n" * 200_000),
    ],
    ids=lambda text: text[:30],
)
def test_columns_go_by_their_names_and_units(result_of, header, row):
    def text(header, row):
        return "\n".join([header, *(row.format(t=t, x=x, y=y) for t, _, x, y in ROWS[::2])]) + "\n"

    assert result_of(text(header, row)) == result_of(text(HEADER, "{t},a,{x},{y}"))


def test_one_table_holds_ranges_positions_heights_and_velocities(rsm, write_config, tmp_path):
    kinds = {"uwb": "range", "gps": "position", "baro": "altitude", "flow": "velocity"}
    sensors = [{"name": name, "type": kind, "std": 0.01} for name, kind in kinds.items()]
    sensors[0]["position"] = [0, 0, 12]
    config = write_config(alpha=4, sensors=sensors, motion={"acceleration_noise": 1})
    rows = "0,uwb,5,,,,,,", "0,gps,,3,4,12,9,9,9", "0,baro,,,,12,,,", "0,flow,,7,7,7,1,2,3"
    (tmp_path / "log.csv").write_text("\n".join(["time,sensor,value,x,y,z,vx,vy,vz", *rows]))
    assert rsm("replay", config, tmp_path / "log.csv", "--out", tmp_path / "out")[0] == 0
    (row,) = cycles(tmp_path / "out")
    state = [float(row[key]) for key in ("x", "y", "z", "vx", "vy", "vz")]
    assert state == pytest.approx([3, 4, 12, 1, 2, 3], abs=0.01)
    assert not summary(tmp_path / "out")["sample_problems"]


FIXED = "\n".join([HEADER, *(f"{t:.3f},{name},{x:.3f},{y:.3f}" for t, name, x, y in ROWS)]) + "\n"


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        *((cut, "cut off") for cut in ("1.", "1.203,a", "1.203,a,3.0", "1.203,a,3.000,")),
        *((cut, "cut off") for cut in ("1.203,a,3.000,-", "1.203,a,3.000,-0.", "1.203,a,3.000,1")),
        ("1.203,a,3.000,-0.5" + "\0" * 500, "cut off"),
        ("1.203,ä".encode()[:-1], "cut off"),
        ("\0" * 2**21, ""),
        ("94608000.000,a,50.000,50.000\n", "far from all others"),
        ("-94608000.000,a,50.000,50.000\n-94608000.000,b,50.000,50.000\n", "far from all others"),
        ("1700000000000000000,a,50.000,50.000\n", "its time is 17"),
        ("NaN,a,50.000,50.000\n", "its time is NaN"),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_damaged_row_is_skipped_with_a_warning(result_of, caplog, extra, warning):
    clean = result_of(FIXED.rstrip())
    assert len(clean) == 12 and not caplog.text
    assert (
        result_of(FIXED.encode() + (extra.encode() if isinstance(extra, str) else extra)) == clean
    )
    assert not warning or ("log.csv, line 26: skipping" in caplog.text and warning in caplog.text)


@pytest.mark.parametrize(("options", "most"), [("", 0.8), ("--alpha 2 --beta 1", 0.9)])
def test_real_outdoor_ranges_with_spikes(rsm, shared_data, tmp_path, options, most):
    data = shared_data / "uwb_outdoor"
    files = data / "config.yaml", data / "measurements.csv", "--truth", data / "truth.csv"
    rsm("replay", *files, *options.split(), "--out", tmp_path)
    found = summary(tmp_path)
    assert found["horizontal_rmse"] <= most and found["within_3_sigma"] >= 0.9


@pytest.mark.parametrize(
    ("content", "stds"),
    [
        ("time,sensor,x,y,std\n0,a,1,2,3", [3, 3]),
        ("time,sensor,x,y,std_y,std_x\n0,a,1,2,3,2", [2, 3]),
        ("time,a.x,a.y,a.std\n0,1,2,3", [3, 3]),
        ("time,a_x,a_y,a_std_x,a_std_y\n0,1,2,2,3", [2, 3]),
        ("time,sensor,x,y,std\n0,a,1,2,", [0.1, 0.1]),
        ("time,sensor,x,y,std\n0,a,1,2,-3", [0.1, 0.1]),
    ],
)
def test_a_sample_may_have_its_own_std(result_of, content, stds):
    (row,) = result_of(content)
    assert [float(row["std_x"]), float(row["std_y"])] == pytest.approx(stds, rel=1e-3)


def test_a_replay_asks_what_if_a_sensor_were_spoofed_late_or_lossy(rsm, write_config, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, (150, 3, 2))
    rows = (
        f"{5 + k / 10},{n},{x},{y}"
        for k in range(150)
        for n, (x, y) in zip("abc", noise[k], strict=True)
    )
    (tmp_path / "log.csv").write_text("\n".join([HEADER, *rows]) + "\n")
    faults = [
        {"sensor": "a", "start": 5, "ramp": [0.5, 0]},
        {"sensor": "b", "latency": 0.2},
        {"sensor": "c", "period": 0.5},
    ]
    rsm(
        "replay",
        write_config(alpha=3, faults=faults),
        tmp_path / "log.csv",
        "--out",
        tmp_path / "o",
    )
    found = summary(tmp_path / "o")
    assert list(found["suspects"]) == ["a"] and abs(found["final_position"][0]) < 0.6
    assert found["problems"][0].startswith("Suspects, which kept disagreeing with the others: a")
    assert (found["delivery"]["b"]["age"], found["delivery"]["c"]["period"]) == pytest.approx(
        (0.2, 0.5), rel=0.05
    )
    assert cycles(tmp_path / "o")[-1]["suspect"] == "a" and rsm("report", tmp_path / "o")[0] == 0


UNIX, BOOT = 1_700_000_000 * 10**9, 5 * 10**9  # first stamps, in nanoseconds
S, MS, US, NS = 10**9, 10**6, 10**3, 1


def timed_table(heading, start, unit, step=10**8, rows=30):
    """Both a recording and a truth table, and its times in nanoseconds."""
    times = [start + row * step for row in range(rows)]
    body = (f"{Decimal(time) / unit:f},a,1,2" for time in times)
    return "\n".join([f"{heading},sensor,x,y", *body]) + "\n", times


@pytest.fixture(params=["recording", "truth"])
def times_in(request, write_config, tmp_path):
    def times_in(text):
        (path := tmp_path / "log.csv").write_text(text, encoding="utf-8")
        if request.param == "truth":
            return [time for time, _ in read_truth(path, 2)]
        with closing(read_samples(path, load_config(write_config()).system)) as rows:
            return [it.time for it in as_samples(rows)]

    return times_in


@pytest.mark.parametrize(
    ("heading", "start", "unit"),
    [
        *((name, BOOT, S) for name in ("t", "ts", "stamp", "time_s", "Time/s", "# Timestamp")),
        *((name, BOOT, MS) for name in ("time_ms", "Time [ms]", "time_boot_ms", "t in ms")),
        *((name, BOOT, US) for name in ("timestamp_us", "TimeUS", "time_usec", "stamp (µs)")),
        *((name, BOOT, NS) for name in ("#timestamp [ns]", "%time", "header.stamp_ns")),
        *((name, UNIX, unit) for name in ("timestamp", "%time") for unit in (S, MS, US, NS)),
        ("%time", 1_700_000_000, NS),  # simulated time with the size of Unix seconds
        ("%time", BOOT, S),  # a MATLAB comment
        ("timestamp_us", 1_700 * S, US),
        ("Timestamp (UTC)", UNIX, MS),
    ],
)
def test_a_time_column_has_many_names_and_units(times_in, heading, start, unit):
    text, times = timed_table(heading, start, unit)
    assert times_in(text) == times


@pytest.mark.parametrize(
    ("heading", "start", "unit", "step"),
    [
        ("timestamp", BOOT, US, 4 * MS),  # PX4
        ("timestamp", 1_700 * S, US, 4 * MS),  # with the size of Unix seconds
        ("timestamp", 1_700 * S, NS, 4 * MS),  # of Unix milliseconds
        ("timestamp", 1_700_000 * S, NS, 100 * MS),  # of Unix microseconds
        ("ts", BOOT, MS, 100 * MS),
        ("t", BOOT + 123 * US, MS, MS),
        ("t", BOOT, S, S),  # or a row's number
        ("%time", BOOT, MS, 100 * MS),
        ("timestamp", 45_000 * 86_400 * S, 86_400 * S, S),  # a spreadsheet's days
    ],
)
def test_an_unclear_unit_of_time_is_asked_for(times_in, heading, start, unit, step):
    with pytest.raises(InputError, match=rf"line 1: the unit of '{heading}' .* '{heading} \(s\)'"):
        times_in(timed_table(heading, start, unit, step)[0])


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("timestamp,sensor,x,y\nus,,m,m\n2000000,a,1,2", [2]),
        ("timestamp,sensor,x,y\n1970-01-01 00:00:02,a,1,2", [2]),
        ("timestamp,time,t,sensor,x,y\n7,2,9,a,1,2", [2]),
        ("Timestamp,today\ntime,sensor,x,y\n2,a,1,2", [2]),
        ("time,sensor,x,y\n0,a,1,2\n100,a,1,2", [0, 100]),
        ("t;sensor;x;y\n0,2;a;1;2\n0,1;a;1;2\n;a;1;2\nNaN;a;1;2", [0.1, 0.2]),
    ],
)
def test_the_time_column_among_units_dates_titles_and_rivals(times_in, text, seconds):
    assert times_in(text + "\n") == [round(each * S) for each in seconds]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("t,timestamp", "both 't' and 'timestamp' may hold the time"),
        ("stamp_sec,nanosec", "both 'stamp_sec' and 'nanosec' may hold the time"),
        ("time_ms (s),note", "'time_ms' is also said to be in s"),
        ("t (min),note", "unknown unit of time 'min'"),
        ("timestamp,note", "cannot be told from times such as '1700000000'.*PX4 writes us"),
    ],
)
def test_a_time_column_in_doubt_is_refused(times_in, header, message):
    with pytest.raises(InputError, match=f"line 1: .*{message}"):
        times_in(f"{header},sensor,x,y\n1700000000,5,a,1,2\n")


def test_a_long_log_with_a_stray_stamp_and_a_cut_row_keeps_its_unit(result_of, caplog):
    text, _ = timed_table("timestamp", UNIX, MS, step=MS, rows=1_500)
    plain, _ = timed_table("time", UNIX, S, step=MS, rows=1_500)
    assert result_of(text.replace("\n", "\n0,a,9,9\n", 1) + "17000") == result_of(plain)
    assert "line 2: skipping" in caplog.text and "line 1503: skipping" in caplog.text


def test_a_column_for_each_sensor_beside_a_timestamp(result_of, caplog):
    rows = "\n".join(WIDE) + "\n"
    assert result_of("stamp,b.y,b.x,a.x,a.y\n" + rows) == result_of(CLEAN) and not caplog.text


def test_a_table_with_tens_of_thousands_of_columns(rsm, write_config, tmp_path):
    others = [f"other{number}" for number in range(40_000)]
    rows = "".join(f"{time / 10},{'0,' * len(others)}1,2\n" for time in range(5))
    command = "replay", write_config(), tmp_path / "wide.csv", "--out", tmp_path / "out"
    (tmp_path / "wide.csv").write_text(f"time,{','.join(others)},a.x,a.y\n{rows}")
    assert rsm(*command)[0] == 0
    assert summary(tmp_path / "out")["final_position"] == pytest.approx([1, 2], abs=0.01)
    (tmp_path / "wide.csv").write_text(f"time,{','.join(others)},a.x,other39999\n{rows}")
    assert "the column 'other39999' is repeated" in rsm(*command)[2]
