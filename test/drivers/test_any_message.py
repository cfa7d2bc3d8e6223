"""Sensors that are read with `field` and `match`."""

import numpy as np
import pytest
from support.runs import cycles, summary

pytest.importorskip("rosbags", reason="bags need the rosbags library")
from support.any_bag import ORIGIN, fix, header, ranging

from rsm_scheduler.config.load import load_config
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording import bag

ANCHORS = np.array([[0, 0], [9, 0], [9, 8], [0, 8]])
TIMES = np.arange(0, 5, 0.1)
TYPES = {
    "radio/Link": "uint16 id\nfloat32 cm\nstring label",
    "radio/Frame": "uint16 id\nradio/Link[] links\nuint32[4] mm\nuint64[] ids\nfloat32[] metres",
    "radio/One": "std_msgs/Header header\nradio/Link link\nbool ok",
    "radio/Place": "float32[3] xyz\ngeometry_msgs/Point point\nint32 north\nint32 east",
}
ADDRESS = 0xDECA0000_00000001  # A float cannot tell it from its neighbours.


def path(t):
    return np.array([2 + t, 3 + t / 2, 0])


def ranges(t):
    return np.linalg.norm(ANCHORS - path(t)[:2], axis=1)


def frames():
    """The lists change their order, and lack another anchor each time."""
    for step, t in enumerate(TIMES):
        order = np.roll(range(4), step)[:3].tolist()
        links = [{"id": i, "cm": 100 * ranges(t)[i], "label": f"A{i}"} for i in order]
        lists = {"ids": [ADDRESS + i for i in order], "metres": ranges(t)[order]}
        yield t, "tag", "radio/Frame", {"id": 1, "links": links, "mm": 1000 * ranges(t), **lists}


def anchors(keys, message="radio/Frame"):
    common = {"type": "range", "std": 0.05, "topic": "tag", "message": message}
    return [
        {"name": f"a{i}", "position": at.tolist()} | common | keys(i)
        for i, at in enumerate(ANCHORS)
    ]


@pytest.mark.parametrize(
    "keys",
    [
        lambda i: {"field": f"mm[{i}]", "scale": 0.001},
        lambda i: {"field": "links.cm", "match": {"links.id": i}, "scale": 0.01},
        lambda i: {
            "field": "links[].cm",
            "match": {"links[].label": f"A{i}", "id": 1},
            "scale": 0.01,
        },
        lambda i: {"field": "links.cm", "match": {"id": i}, "scale": 0.01},
        lambda i: {"field": "metres", "match": {"ids": hex(ADDRESS + i)}},
    ],
)
def test_anchors_in_one_message_without_a_header(replay, rsm, tmp_path, keys):
    assert replay(frames(), anchors(keys), path, TYPES) < 0.02
    rsm("replay", tmp_path / "out/config.yaml", tmp_path / "bag0", "--out", tmp_path / "again")
    assert cycles(tmp_path / "again") == cycles(tmp_path / "out")


def test_a_shared_topic_is_decoded_once(replay, monkeypatch):
    decoded, decode = [], bag.Bag._decode
    monkeypatch.setattr(bag.Bag, "_decode", lambda *given: decoded.append(1) or decode(*given))
    rows = [
        ranging(t, "tag", r, f"a{i}")
        for t in np.arange(0, 30, 0.1)
        for i, r in enumerate(ranges(0))
    ]
    sensors = anchors(lambda i: {"match": {"header.frame_id": f"a{i}"}}, "sensor_msgs/Range")
    assert replay(rows, sensors, lambda _: path(0)) < 0.01
    assert len(rows) <= len(decoded) < 1.5 * len(rows)


def test_a_header_dates_the_sample_and_a_flag_can_be_matched(replay):
    rows = [
        (t + 0.3, "tag", "radio/One", header(t) | {"link": {"id": i, "cm": cm}, "ok": ok})
        for t in TIMES
        for i, r in enumerate(ranges(t))
        for cm, ok in ((100 * r, True), (100 * r + 10, False))
    ]
    keys = lambda i: {"field": "link.cm", "scale": 0.01, "match": {"link.id": i, "ok": True}}  # noqa: E731
    assert replay(rows, anchors(keys, "radio/One"), path, TYPES) < 0.02


@pytest.mark.parametrize(
    "keys",
    [
        {"field": "xyz"},
        {"field": "point"},
        {"field": ["xyz[0]", "point.y"]},
        {"field": ["north", "east"], "frame": "ned", "scale": 0.001},
    ],
)
def test_a_vector(replay, keys):
    def place(x, y, _):
        return {"xyz": [x, y, 7], "point": {"x": x, "y": y}, "north": 1e3 * y, "east": 1e3 * x}

    rows = [(t, "tag", "radio/Place", place(*path(t))) for t in TIMES]
    sensor = {
        "name": "s",
        "type": "position",
        "std": 0.05,
        "topic": "tag",
        "message": "radio/Place",
    }
    assert replay(rows, [sensor | keys], path, TYPES) < 0.02


@pytest.mark.parametrize("filler", [0, -1, np.nan, np.inf])
def test_a_vendors_filler_is_no_return(replay, tmp_path, filler):
    rows = [(t, "tag", "radio/Frame", {"metres": [*ranges(t)[:3], filler]}) for t in TIMES]
    assert replay(rows, anchors(lambda i: {"field": f"metres[{i}]"}), path, TYPES) < 0.02
    assert summary(tmp_path / "out")["sample_problems"] == {"a3": {"no_return": len(TIMES)}}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"field": "links.mm"}, "no field 'links.mm'; its fields are id, links[].id, links[].cm"),
        ({"field": "mm[0]", "match": {"address": 1}}, "no field 'address'; its fields are id,"),
        ({"field": "id[0]"}, "'id' is no list"),
        ({"field": "links.cm"}, "is in a list; give an index, or a match"),
        ({"field": "links[0].label"}, "is not a number"),
        ({"field": "links[0]"}, "is not a number"),
        ({"field": "mm"}, "gives 4 numbers, and the sensor needs 1"),
        ({"field": "mm.size"}, "no field 'mm.size'"),
    ],
)
def test_a_wrong_path_is_refused_with_the_real_fields(replay, tmp_path, keys, cause):
    assert cause in replay(frames(), anchors(lambda _: keys)[:1], path, TYPES)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"field": "mm[4]"}, "mm has 4 entries"), ({"field": "mm[3]", "match": {"id": 9}}, "id is 1")],
)
def test_a_sensor_that_no_message_serves_is_named(replay, tmp_path, caplog, keys, cause):
    sensors = anchors(lambda i: {"scale": 0.001} | (keys if i == 3 else {"field": f"mm[{i}]"}))
    assert replay(frames(), sensors, path, TYPES) < 0.02
    assert f"a3: it is in no message yet; in the last, {cause}" in caplog.text
    assert "field and match ask for: a3" in " ".join(summary(tmp_path / "out")["problems"])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        *(
            (lambda _, text=text: {"field": text}, "is not a path")
            for text in ("__class__", "mm[0]+1", "mm[-1]", "mm.tolist()", "a..b", "a." * 20 + "a")
        ),
        (lambda _: {"field": "mm[0]"}, "nothing tells them apart"),
        (lambda i: {"field": "mm[0]", "match": {"id": 1, **({"ids": i} if i else {})}}, "apart"),
        (lambda i: {"message": "Range", "topic": "/tag" if i else "tag"}, "nothing tells them"),
        (lambda i: {"match": {"id": i}}, "any other needs a 'field'"),
        (lambda i: {"field": f"mm[{i}]", "message": "Frame"}, "package/Type"),
        (lambda i: {"field": f"mm[{i}]", "match": {"id": [1, 2]}}, "one value"),
    ],
)
def test_bad_keys_are_refused(write_config, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_config(write_config(sensors=anchors(keys)))


def test_a_stored_run_whose_sensors_shared_a_topic_still_opens(write_config, caplog):
    file = write_config(sensors=anchors(lambda _: {}, "sensor_msgs/Range"))
    heading = "# The resolved configuration of this run, written by rsm_scheduler.\n"
    file.write_text(heading + file.read_text())
    assert len(load_config(file).system.sensors) == 4 and "tells them apart" in caplog.text


def test_a_sensor_table_takes_field_and_match(write_config, tmp_path):
    (tmp_path / "anchors.csv").write_text(
        "name,type,x,y,std,topic,message,field,match\n"
        'a0,range,0,0,0.1,tag,radio/Frame,links.cm,"links.id: 0, id=1"\n'
    )
    keys = {"field": "links.cm", "match": {"id": 1, "links.id": 0}}
    tabled = (
        load_config(write_config(sensors=None, sensors_file="anchors.csv")).wiring["a0"].selector
    )
    listed = load_config(write_config(sensors=anchors(lambda _: keys)[:1])).wiring["a0"].selector
    assert tabled.field == listed.field and set(tabled.match) == set(listed.match)


def test_a_bag_without_definitions_takes_them_from_the_workspace(
    replay, tmp_path, monkeypatch, caplog
):
    sensors = anchors(lambda i: {"field": f"mm[{i}]", "scale": 0.001})
    assert "can be decoded" in replay(frames(), sensors, path, TYPES, definitions=False)
    assert "radio/msg/Frame; source the workspace" in caplog.text
    (folder := tmp_path / "install/share/radio/msg").mkdir(parents=True)
    for kind, text in TYPES.items():
        (folder / f"{kind.split('/')[1]}.msg").write_text(text)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    assert replay(frames(), sensors, path, TYPES, definitions=False) < 0.02


@pytest.mark.parametrize("origin", [{}, {"origin": ORIGIN}])
@pytest.mark.parametrize("altitude_from", [3, np.inf])
def test_fixes_without_an_altitude_give_the_place_on_the_map(replay, origin, altitude_from):
    def flat(t):
        return np.array([t, t / 2, 0.0 if t >= altitude_from else np.nan])

    rows = [fix(t, "fix", flat(t)) for t in TIMES] + [ranging(t, "down", 0.01) for t in TIMES]
    sensors = [
        {"name": "gps", "type": "position", "std": 0.1, "topic": "fix", "message": "NavSatFix"},
        {"name": "down", "type": "altitude", "std": 0.1, "topic": "down", "message": "Range"},
    ]
    assert replay(rows, sensors, lambda t: np.nan_to_num(flat(t)), dimensions=3, **origin) < 0.05
