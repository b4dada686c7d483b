import os
import signal
from collections import defaultdict

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.solver import find_backend


def pytest_addoption(parser):
    parser.addoption("--every-case", action="store_true", help="Run every case of the tests that are marked `sampled`.")


def pytest_collection_modifyitems(config, items):
    """Keep every fourth case of a sampled test, unless all are asked for or tests are picked by name."""
    if config.option.every_case or config.option.keyword or any("::" in each for each in config.args):
        return
    cases = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sampled"):
            cases[item.function].append(item)
    dropped = {item for each in cases.values() for number, item in enumerate(each) if number % 4}
    config.hook.pytest_deselected(items=list(dropped))
    items[:] = [item for item in items if item not in dropped]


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
