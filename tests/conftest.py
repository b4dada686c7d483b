import os
import signal

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.solver import find_backend


def pytest_configure():
    """A background job starts with SIGINT ignored, and the tests of Ctrl-C would wait for good."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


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
