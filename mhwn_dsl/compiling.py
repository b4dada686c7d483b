"""Compiling a kernel: once, on both cores, and without holding up a run whose time has ended."""

from __future__ import annotations

import atexit
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, NamedTuple

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import OutOfTime
from mhwn_dsl.kernel_cache import KernelCache

_ahead: list[str] = []


def compile_ahead(module: str) -> None:
    """Have a second core compile too, as soon as this process finds a kernel missing from the cache.

    Args:
        module: One that calls, when it is run, kernels which a search needs late. It replaces any named before.
    """
    _ahead[:] = [module]


class _Run(NamedTuple):
    clock: Clock
    has_plan: Callable[[], bool]


_run: ContextVar[_Run | None] = ContextVar("run", default=None)
_interpreting: ContextVar[bool] = ContextVar("interpreting", default=False)


@contextmanager
def not_waiting_beyond(clock: Clock, has_plan: Callable[[], bool]) -> Iterator[None]:
    """After the clock's end, a kernel that is not ready ends a run that has a plan."""
    token = _run.set(_Run(clock, has_plan))
    try:
        yield
    finally:
        _run.reset(token)


class Kernel(CPUDispatcher):
    """Other kernels call its twin `within_kernels`, whose lack of a wrapper for Python halves the time to compile."""

    _cache: Any
    within_kernels: Any = None
    for_first_plan = False

    @classmethod
    def of(cls, function: Callable[..., Any], options: dict[str, Any]) -> Kernel:
        compiled = cls(function, targetoptions=options)
        compiled._cache = KernelCache(function, options)
        return compiled

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self.within_kernels or self)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """For a call from another kernel. numba would compile this one anew for each constant that it is given."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def _compile_for_args(self, *arguments: Any) -> Any:
        """numba calls this for arguments of new types, and then calls what it returns."""
        if _interpreting.get():
            return self.py_func
        compile_now = super()._compile_for_args  # type: ignore[misc]
        signature = tuple(map(self.typeof_pyval, arguments))
        if (run := _run.get()) is None or not isinstance(self._cache, KernelCache) or self._cache.holds(signature):
            return compile_now(*arguments)
        if (self, signature) not in _begun:
            _begun[self, signature] = _compiler(os.getpid()).submit(compile_now, *arguments)
        while not wait([_begun[self, signature]], timeout=0.002).done:
            if run.clock.expired and run.has_plan():
                raise OutOfTime
            if run.clock.expired and self.for_first_plan:
                return self._interpreted
        return _begun[self, signature].result()

    def _interpreted(self, *arguments: Any) -> Any:
        context = copy_context()
        context.run(_interpreting.set, True)
        return context.run(self.py_func, *arguments)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock:
            if signature in self.overloads or not isinstance(self._cache, KernelCache) or self._cache.holds(signature):
                return super().compile(signature)
            _announce()
            with stopwatch.running(), self._cache.lock(signature):
                return super().compile(signature)


class _Stopwatch:
    """Counts nested spans once, since compiling a kernel compiles those that it calls."""

    def __init__(self) -> None:
        self._finished = 0.0
        self._began: float | None = None

    @property
    def seconds(self) -> float:
        began = self._began
        return self._finished + (0.0 if began is None else time.monotonic() - began)

    @contextmanager
    def running(self) -> Iterator[None]:
        if self._began is not None:
            yield
            return
        began = self._began = time.monotonic()
        try:
            yield
        finally:
            self._began = None
            self._finished += time.monotonic() - began


stopwatch = _Stopwatch()
_begun: dict[tuple[Kernel, Any], Future] = {}


@cache
def _compiler(_process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork does not inherit the thread."""
    return ThreadPoolExecutor(1)


@cache
def _announce() -> None:
    logging.getLogger("mhwn").info("Compiling the search kernels. This happens once and takes some seconds.")
    if _ahead and numba.config.NUMBA_NUM_THREADS > 1:  # type: ignore[attr-defined]
        with suppress(OSError):  # it only saves time
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", *_ahead],
                env=os.environ | {"NUMBA_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            atexit.register(helper.wait)
            atexit.register(helper.kill)
