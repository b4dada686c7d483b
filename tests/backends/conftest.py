import pytest

LIVE = ["highs", "gurobi", "scip"]
GENERAL = ["glpk", "cbc"]


@pytest.fixture(params=LIVE + GENERAL)
def name(request, installed):
    installed(request.param)
    return request.param


@pytest.fixture
def backend(name, installed, capfd):
    """Each backend in turn. Whatever the test does with it, it must print nothing."""
    yield installed(name)
    assert capfd.readouterr() == ("", "")


@pytest.fixture(params=LIVE)
def live(request, installed, capfd):
    """Each backend that keeps its model inside the solver."""
    yield installed(request.param)
    assert capfd.readouterr() == ("", "")
