import os

import pytest

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture(params=["fast", "simpy"])
def engine(request):
    return request.param
