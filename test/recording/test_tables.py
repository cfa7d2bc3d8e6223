import pytest
from support.runs import cycles, summary, table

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
        ("time,sensor,x (cm),y (cm)\n0,a,1,2", "must be in m, s or rad"),
        ("stamp,sensor,value\n0,a,1", "no header with a 'time' column"),
        (HEADER + "\n" + "1" * 2**21, "characters long"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: repr(value[-25:]),
)
def test_an_ambiguous_or_broken_table_is_refused_before_anything_is_written(
    replay, tmp_path, content, message
):
    status, _, errors = replay(content)
    assert status == 2 and message in errors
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
    assert len(output.splitlines()) == 4 and summary(tmp_path / "out/random")["cycles"] == 7


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        ("--alpha 8 --beta 0", 0, 0.07),
        ("--alpha 4 --beta 3 --attacker worst", 0, 0.11),
        ("--alpha 4 --beta 3 --attacker worst --policy greedy", 1, 1000),
    ],
)
def test_real_uwb_ranges(rsm, shared_data, tmp_path, options, least, most):
    data = shared_data / "uwb_trolley"
    files = data / "config.yaml", data / "measurements.csv", "--truth", data / "truth.csv"
    rsm("replay", *files, *options.split(), "--out", tmp_path)
    assert least < summary(tmp_path)["position_rmse"] <= most
