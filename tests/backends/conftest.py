import os

import pytest

from mhwn_dsl.errors import SolverError
from mhwn_dsl.solver import find_backend

LIVE = ["highs", "gurobi", "scip"]
GENERAL = ["glpk", "cbc"]


@pytest.fixture
def installed():
    """Finds a backend. A missing one skips the test, except in CI, which must have them all."""

    def find(name):
        try:
            return find_backend(name)[1]
        except SolverError as error:
            if os.environ.get("CI"):
                raise
            pytest.skip(str(error))

    return find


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
