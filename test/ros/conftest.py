import pytest


@pytest.fixture
def rig(tmp_path):
    from support.graph import Rig

    with Rig(tmp_path) as rig:
        yield rig
