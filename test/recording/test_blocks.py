"""Reading a table in blocks gives what reading it by rows does, and says the same."""

from contextlib import closing
from random import Random

import pytest

from rsm_scheduler import InputError
from rsm_scheduler.config.load import load_config
from rsm_scheduler.config.model import Layout
from rsm_scheduler.files import table
from rsm_scheduler.recording import sorted_rows
from rsm_scheduler.recording.sorted_rows import SortedRows
from rsm_scheduler.recording.tables import as_samples, read_samples, read_truth

SENSORS = [
    {"name": "gps", "type": "position", "std": 1},
    *({"name": name, "type": "range", "position": [0, 0], "std": 1} for name in ("a", "7")),
]
IMU = ["ax", "ay", "az", "qw", "qx", "qy", "qz"]
LONG = ["time", "tag", "sensor", "value (mm)", "std", "x", "y", "z", *IMU]
WIDE = ["time (ms)", "tag", "a", "a.std", "gps.x", "gps.y", "gps.std_x", "gps.std_y", "x", "y"]
ODD_CELLS = ["", "nan", "NA", " 1 ", '"2"', '"3\n"', "1e400", "-0", "+.5", "9" * 22, "4\0", "1_0"]
ODD_LINES = ["", "# note", "1", "7000000"]


def random_table(random):
    delimiter, mark = random.choice([",.", ";,", "\t.", ";."])
    headings, oddness = random.choice([LONG, WIDE]), random.choice([0, 0.001, 0.004])

    def numbers(count, given=True):
        shape = random.choice([".2f", ".2f", ".0f", ".3e"])
        texts = (format(random.uniform(-9, 9), shape) for _ in range(count))
        return [it.replace(".", mark) * given for it in texts]

    lines = [delimiter.join(headings)]
    for _ in range(100):
        cells = [f"{random.randint(-20, 60) / 8}".replace(".", mark), random.choice("112")]
        if headings is LONG:
            name = random.choice(["gps", "GPS", "a", "7.0", "imu", "other", ""])
            is_fix = name.lower() == "gps"
            cells += [name, *numbers(1, not is_fix), *numbers(1, random.random() < 0.5)]
            cells += numbers(2, is_fix) + numbers(1, is_fix and random.random() < 0.5)
            cells += numbers(7, name == "imu")
        else:
            for count in (1, 1, 2, 2, 2):
                cells += numbers(count, random.random() < 0.7)
        cells = [random.choice(ODD_CELLS) if random.random() < oddness else it for it in cells]
        lines.append(delimiter.join(cells))
        if random.random() < 5 * oddness:
            lines.append(random.choice([*ODD_LINES, lines[0], "7000" + lines[-1].lstrip("-")]))
    text = random.choice(["\n", "\r\n"]).join([*lines, ""])
    return text[: len(text) - random.choice([0, 0, 2, 3, 12])]


def all_that_is_read(path, system):
    layout = Layout(columns={"vehicle": "tag"}, vehicle="1")
    try:
        with closing(read_samples(path, system, layout)) as rows:
            for it in as_samples(rows):
                yield it.time, it.sensor, it.value.tobytes(), it.covariance.tobytes(), it.problem
        yield from ((time, list(position)) for time, position in read_truth(path, 2))
    except InputError as error:
        yield str(error)


@pytest.mark.parametrize("seed", range(60))
def test_blocks_and_rows_agree(write_config, tmp_path, monkeypatch, caplog, seed):
    system = load_config(write_config(sensors=SENSORS, imu={})).system
    (path := tmp_path / "log.csv").write_bytes(random_table(Random(seed)).encode())
    results = []
    for length in (400, 0):
        monkeypatch.setattr(table, "MAX_BLOCK_LENGTH", length)
        results.append((list(all_that_is_read(path, system)), caplog.messages))
        caplog.clear()
    assert results[0] == results[1]


def test_a_plain_table_is_not_read_by_rows(tmp_path):
    (path := tmp_path / "log.csv").write_text("time,x\n" + "0.5,1\n" * 50_000)
    sizes = []
    with table.open_table(path, "time") as opened:
        rows = list(opened.rows(read_block=lambda _, columns: sizes.append(len(columns[0]))))
    assert len(rows) == 1 and sum(sizes) == 49_999 and max(sizes) < 10_000


@pytest.mark.parametrize("stamps", [1, 40, 10**18])
def test_rows_that_spill_to_disk_come_back_in_order(monkeypatch, stamps):
    for name, value in (("RUN_BYTES", 3_000), ("PAGE_ROWS", 8), ("BLOCK_ROWS", 16)):
        monkeypatch.setattr(sorted_rows, name, value)
    random = Random(stamps)
    given = [(random.randrange(-stamps, stamps), random.choice("ab"), n) for n in range(1_000)]
    with closing(SortedRows("ba", 1)) as rows:
        for time, name, line in given:
            rows.add(time, line, name, [0.0], [])
        found = [
            (time, rows.names[sensor], line)
            for block in rows.blocks()
            for time, sensor, line in zip(block.times, block.sensors, block.lines, strict=True)
        ]
    assert found == sorted(given)
