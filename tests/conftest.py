import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture(params=["fast", "simpy"])
def engine(request):
    return request.param


@pytest.fixture
def outside():
    """Gives the path of a data file that belongs to others, or skips the test."""

    def path(name):
        found = Path(__file__).parents[2] / "shared" / "data" / name
        if not found.is_file():
            pytest.skip(f"{name} is outside data, which is not part of the project")
        return found

    return path
