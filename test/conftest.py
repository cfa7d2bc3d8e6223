import os
from pathlib import Path

import pytest
import yaml

from rsm_scheduler.startup import use_one_blas_thread

use_one_blas_thread()
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ.pop("ROS_STATIC_PEERS", None)


@pytest.fixture
def shared_data():
    folder = Path(os.environ.get("RSM_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        pytest.skip(f"the real recordings are not in {folder}; set RSM_DATA")
    return folder


@pytest.fixture
def write_config(tmp_path):
    """Writes a small valid configuration, with the given keys replaced."""

    def write(file="system.yaml", **keys):
        document = {
            "rate": 10,
            "alpha": 2,
            "beta": 0,
            "policy": "ram",
            "motion": {"dimensions": 2, "acceleration_noise": 1},
            "sensors": [
                {"name": name, "type": "position", "std": std}
                for name, std in (("a", 0.1), ("b", 0.2), ("c", 0.3))
            ],
        }
        (tmp_path / file).write_text(yaml.safe_dump(document | keys))
        return tmp_path / file

    return write


@pytest.fixture
def rsm(capsys):
    """Runs the command in this process, and returns its status, output and errors."""
    from rsm_scheduler.cli.main import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
