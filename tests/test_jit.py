"""Kernels are compiled once, and again whenever anything that goes into them has changed."""

import importlib
import logging
import pkgutil
import subprocess
import sys
import time
from collections import namedtuple

import numba
import pytest
from numba.core import event

import mhwn_dsl as mhwn
import mhwn_models
from mhwn_dsl import compiling, jit, kernel_cache
from mhwn_dsl.cli import main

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


def test_kernels_run_without_a_place_for_the_cache(install, tmp_path, caplog):
    (tmp_path / "cache").touch()
    kernel_cache._warn_of_no_cache.cache_clear()
    assert [call(install()) for _ in range(2)] == [(20, True)] * 2
    assert caplog.text.count("Set NUMBA_CACHE_DIR") == 1


def test_an_edit_compiles_only_the_kernels_that_depend_on_it(install):
    install()(1)
    outer = install("10 *", "20 *")
    assert call(outer) == (40, True)
    assert not sys.modules["toy_inner"].inner.stats.cache_misses


def test_the_options_of_older_programs_are_accepted(install):
    jit.compile_ahead("toy_outer")
    assert install("@kernel", "@(lambda function: kernel(function, for_first_plan=True))")(1) == 20


class AtEachPass(event.Listener):
    def __init__(self, action):
        self.action = action

    def on_start(self, _):
        self.action()

    def on_end(self, _):
        pass


def test_compiling_is_announced_once_and_uses_none_of_a_time_limit(install, monkeypatch, caplog):
    outer = install()
    hours = []
    monkeypatch.setattr(time, "monotonic", lambda: 3600.0 * len(hours))
    monkeypatch.setattr(mhwn.clock.pauses, "_state", (0.0, None))
    compiling._announce.cache_clear()
    clock = mhwn.Clock(5)
    with (
        caplog.at_level(logging.INFO, "mhwn"),
        event.install_listener("numba:run_pass", AtEachPass(lambda: hours.append(1))),
    ):
        assert outer(1) == 20
    assert (clock.left, jit.compiling_seconds()) == (5, 3600 * len(hours))
    assert caplog.messages == [compiling.NOTICE]
    hours.append(1)
    assert clock.expired


def test_ctrl_c_does_not_wait_for_the_compiler(install):
    outer = install()
    clock = mhwn.Clock()
    with (
        event.install_listener("numba:run_pass", AtEachPass(clock.interrupt)),
        compiling.giving_up_compiling(lambda: clock.interrupted),
    ):
        jit.on_all_cores(outer, [1])
    assert not outer.signatures
    assert call(outer) == (20, True)


def built_in_kernels():
    names = [
        module.name
        for package in (mhwn, mhwn_models)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        if not module.name.endswith("__main__")
    ]
    values = (value for name in names for value in vars(importlib.import_module(name)).values())
    return set(filter(numba.extending.is_jitted, values))


def check_warm_up():
    """A kernel that only kernels call is a part of theirs, and is not loaded on its own."""
    kernels = built_in_kernels()
    inner = {name for each in kernels for name in each.py_func.__code__.co_names}
    assert main(["warm-up"]) == 0
    assert [each for each in kernels if not each.signatures and each.__name__ not in inner] == []
    loaded = {each: set(each.signatures) for each in kernels}
    mhwn_models.multicast.solve("example:campus")
    mhwn_models.unicast.solve(mhwn.generate("mesh", 6))
    assert [each for each in kernels if set(each.signatures) != loaded[each]] == []


@pytest.mark.slow
def test_warm_up_compiles_every_kernel():
    """In a new process, where no other test has called a kernel."""
    subprocess.run([sys.executable, __file__], check=True)


if __name__ == "__main__":
    check_warm_up()
