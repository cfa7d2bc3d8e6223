import re
from base64 import b64decode
from html.parser import HTMLParser
from io import BytesIO

import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread
from support.runs import table

from rsm_scheduler.reporting.palette import STATE_COLOURS
from rsm_scheduler.reporting.run_data import read_run

NAMES = ["<script>alert(1)</script>", '=cmd|"x",y', r"$\broken{$", "'quoted", "Höhe 高度"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def run(rsm, write_config, tmp_path):
    sensors = [
        {"name": name, "type": "range", "position": [40 * n, n**3], "std": 1}
        for n, name in enumerate(NAMES)
    ]
    scenario = {
        "mission": "cross",
        "cycles": 6,
        "outages": [{"sensor": NAMES[4], "start": 0, "end": 0.3}],
    }
    config = write_config(sensors=sensors, alpha=4, beta=2, attacker="random", simulation=scenario)
    assert rsm("simulate", config, "--out", tmp_path / "run")[0] == 0
    return tmp_path / "run"


def test_names_stay_text_in_the_page_and_in_the_cells(rsm, run):
    assert rsm("report", run)[0] == 0
    page = Page(run / "report.html")
    assert set(NAMES) <= set(page.texts) and "script" not in page.tags
    assert all(source.startswith("data:image/") for source in page.sources)
    assert {"Map", "Sensors", "Position error", "Certificates", "Cycle time"} <= set(page.texts)
    assert not any(re.search("(^|;)[=+@-]", row["active"]) for row in table(run / "cycles.csv"))
    assert read_run(run).sensors == NAMES


def test_the_strip_shows_each_cycles_state(rsm, run):
    rsm("report", run)
    strips = [s for s in Page(run / "report.html").sources if s.startswith("data:image/png")]
    for name, strip in zip(NAMES, strips, strict=True):
        expected = [
            next(
                (
                    state
                    for state in ("failed", "bait", "active", "unavailable")
                    if name in row[state]
                ),
                "idle",
            )
            for row in table(run / "cycles.csv")
        ]
        pixels = imread(BytesIO(b64decode(strip.split(",")[1])))[0]
        assert [to_hex(pixel) for pixel in pixels] == [STATE_COLOURS[state] for state in expected]


@pytest.mark.parametrize("summary", [None, "", '{"format_version": 2, "na', "\0" * 300])
@pytest.mark.parametrize(("kept", "padding"), [(9, 0), (0, 3000), (150, 50), (-25, 0)])
def test_a_run_that_lost_power_is_marked_and_its_intact_part_is_read(run, summary, kept, padding):
    (run / "summary.json").unlink()
    if summary is not None:
        (run / "summary.json").write_text(summary)
    *whole, last = (run / "cycles.csv").read_text().splitlines(keepends=True)
    cut = last[:kept] if kept >= 0 else last[: last.rindex(".") + kept]
    (run / "cycles.csv").write_text("".join(whole) + cut + "\0" * padding)
    data = read_run(run)
    assert data.summary["cycles"] == 5 and "interrupted" in data.summary["problems"][0]


def test_a_newer_format_or_no_run_is_refused(rsm, run):
    (run / "summary.json").write_text('{"format_version": 3}')
    assert "format version 3 needs a newer" in rsm("report", run)[2]
    assert f"name one of {run}" in rsm("report", run.parent)[2]
    assert "has no cycles.csv" in rsm("report", run / "gone")[2]
