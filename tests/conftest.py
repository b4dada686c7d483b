import gc
import os

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.solver import find_backend


def pytest_collection_finish():
    """The libraries and the tests themselves are a million objects, which each full collection would visit."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def installed():
    """Finds a backend. A missing one skips the test, except in CI, which must have them all."""

    def check(solver):
        try:
            return find_backend(solver)[1]
        except mhwn.SolverError as error:
            if os.environ.get("CI"):
                raise
            pytest.skip(str(error))

    return check
