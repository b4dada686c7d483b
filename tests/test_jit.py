"""Kernels are compiled once, and again whenever anything that goes into them has changed."""

import importlib
import os
import subprocess
import sys
from collections import namedtuple

import numba
import pytest
from numba.core.compiler_lock import global_compiler_lock

import mhwn_dsl as mhwn
from mhwn_dsl import jit, kernel_cache
from mhwn_dsl.compiling import not_waiting_beyond
from mhwn_dsl.errors import OutOfTime
from mhwn_models import multicast, warm_up
from mhwn_models.pricing import candidates, ejection, exact_search, local_search
from mhwn_models.routing import steiner

SOURCES = {
    "toy_limits": "STEP = 1",
    "toy_inner": """
from mhwn_dsl.jit import inner_kernel
from toy_limits import STEP

@inner_kernel
def inner(x):
    return x + STEP
""",
    "toy_outer": """
from mhwn_dsl.jit import kernel
from toy_inner import inner

@kernel
def outer(x):
    return 10 * inner(x)
""",
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Writes the sources to a folder, with one text replaced, and imports their kernel as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in SOURCES:
            sys.modules.pop(name, None)

    def installed(old="", new="", folder="site"):
        forget()
        (tmp_path / folder).mkdir(exist_ok=True)
        for name, text in SOURCES.items():
            (tmp_path / folder / f"{name}.py").write_text(text.replace(old, new))
        monkeypatch.syspath_prepend(tmp_path / folder)
        return importlib.import_module("toy_outer").outer

    yield installed
    forget()


def call(kernel):
    """The kernel's result for 1, and whether it had to be compiled."""
    before = jit.compiling_seconds()
    return kernel(1), jit.compiling_seconds() > before


def test_the_same_source_in_another_folder_is_not_compiled_again(install):
    assert call(install()) == (20, True)
    assert call(install(folder="clone")) == (20, False)


@pytest.mark.parametrize(("old", "new", "result"), [("10 *", "20 *", 40), ("x +", "x -", 0), ("= 1", "= 2", 30)])
def test_a_read_only_install_runs_no_older_kernel(install, tmp_path, monkeypatch, old, new, result):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernel_cache, "user_cache_dir", lambda *_, **__: tmp_path / "home")
    (tmp_path / "site").mkdir()
    (tmp_path / "site/__pycache__").touch()  # in the way even for root
    assert call(install()) == (20, True)
    assert call(install(old, new)) == (result, True)
    assert call(install()) == (20, False)


def test_an_upgrade_under_a_running_process_does_not_get_its_kernels(install):
    running = install()
    upgraded = install("x +", "x -")
    assert (running(1), upgraded(1)) == (20, 0)


def test_the_order_of_a_named_tuples_fields_counts(install):
    for fields, x in (("x y", 1), ("y x", 2)):
        outer = install("inner(x)\n", "x.x\n")
        pair = namedtuple("Pair", fields, module="toy_limits")
        sys.modules["toy_limits"].Pair = pair
        assert outer(pair(1, 2)) == 10 * x


def test_a_damaged_file_is_replaced(install, tmp_path):
    install()(1)
    for file in (tmp_path / "cache").rglob("*.kernel"):
        file.write_bytes(file.read_bytes()[:100])
    assert call(install()) == (20, True)
    assert call(install()) == (20, False)


def test_kernels_run_without_a_place_for_the_cache(install, tmp_path):
    (tmp_path / "cache").touch()
    assert [call(install()) for _ in range(2)] == [(20, True)] * 2


def test_of_two_processes_one_compiles_and_the_other_waits(install, tmp_path):
    install()
    script = "from toy_outer import *; print(flush=True); input(); print(outer(1), outer.stats.cache_misses.total())"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    both = [
        subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path / "site", env=environment, **pipes)
        for _ in range(2)
    ]
    for process in both:
        process.stdout.readline()
    for process in both:
        print(file=process.stdin, flush=True)
    assert sorted(process.communicate(timeout=120)[0] for process in both) == ["20 0\n", "20 1\n"]


@pytest.fixture
def slow_compiler():
    """Nothing is compiled until the test ends."""
    with global_compiler_lock:
        yield


def test_after_the_time_limit_a_first_plan_does_not_wait_for_the_compiler(install, slow_compiler):
    outer = install("@kernel", "@(lambda function: kernel(function, for_first_plan=True))")
    with not_waiting_beyond(mhwn.Clock(0), has_plan=lambda: False):
        assert outer(1) == 20
    assert not outer.signatures


def test_after_the_time_limit_a_run_that_has_a_plan_ends(install, slow_compiler):
    with not_waiting_beyond(mhwn.Clock(0.05), has_plan=lambda: True), pytest.raises(OutOfTime):
        jit.on_all_cores(install(), [1])


def test_the_second_process_compiles_what_a_solve_asks_for():
    kernels = [local_search._anneal, exact_search._explore, ejection._search, candidates.best_uses, steiner.fill_table]
    warm_up.warm_up()
    before = [set(each.signatures) for each in kernels]
    multicast.solve("example:campus")
    assert [set(each.signatures) for each in kernels] == before
