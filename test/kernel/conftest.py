import pytest

from rsm_scheduler import compiled


@pytest.fixture
def both(monkeypatch):
    """What the work gives with the kernel, and with numpy."""

    def run(work):
        results = []
        for in_use in (True, False):
            monkeypatch.setattr(compiled, "in_use", in_use)
            results.append(work())
        return results

    return run
