import pytest


@pytest.fixture
def replay(rsm, write_config, tmp_path):
    """Returns the position's largest error after 2 s, or the refusal."""
    pytest.importorskip("rosbags", reason="bags need the rosbags library")
    from support.any_bag import errors_of, write_bag

    def replay(rows, sensors, path, types=None, dimensions=2, definitions=True, **keys):
        number = len(list(tmp_path.glob("bag*")))
        bag = write_bag(tmp_path / f"bag{number}", rows, types, with_definitions=definitions)
        motion = {"dimensions": dimensions, "acceleration_noise": 1}
        config = write_config(sensors=sensors, alpha=len(sensors), motion=motion, **keys)
        status, _, errors = rsm("replay", config, bag, "--out", tmp_path / "out")
        return errors if status else errors_of(tmp_path / "out", path).max()

    return replay
