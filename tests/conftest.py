import gc
import os
import signal
from collections import defaultdict
from functools import cache

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.solver import find_backend
from mhwn_dsl.solving import programs


def pytest_addoption(parser):
    parser.addoption("--every-case", action="store_true", help="Also run the `slow` tests and all `sampled` cases.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Keep to the default run, unless everything is asked for or tests are picked by name or by marker."""
    option = config.option
    if option.every_case or option.keyword or option.markexpr or any("::" in each for each in config.args):
        return
    dropped = {item for item in items if item.get_closest_marker("slow")} | set(unsampled(items))
    config.hook.pytest_deselected(items=list(dropped))
    items[:] = [item for item in items if item not in dropped]


def unsampled(items):
    """The cases whose ids their marker `sampled` does not list."""
    tests = defaultdict(dict)
    for item in items:
        if marker := item.get_closest_marker("sampled"):
            tests[item.nodeid.partition("[")[0], marker.args][item.callspec.id] = item
    for (test, kept), cases in tests.items():
        if not kept or set(kept) - set(cases):
            raise pytest.UsageError(f"{test}: `sampled` must list some of these cases: {', '.join(cases)}")
        yield from (item for name, item in cases.items() if name not in kept)


def pytest_configure():
    """A background job starts with SIGINT ignored, and the tests of Ctrl-C would wait for good."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart():
    """Declaring blocks takes half the time of the tests, so the built-in programs of every scenario are kept."""
    programs._programs_on = cache(programs._programs_on.__wrapped__)


def pytest_collection_finish():
    """A collection of garbage would otherwise walk through every module and test, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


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
