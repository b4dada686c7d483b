"""Declaring kernels, and running long ones so that the clock can stop them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
import numpy as np

from mhwn_dsl.clock import Clock, pauses
from mhwn_dsl.compiling import watch_compiler
from mhwn_dsl.kernel_cache import KernelCache

__all__ = ["compile_ahead", "compiling_seconds", "cores", "inner_kernel", "kernel", "on_all_cores", "until_stopped"]

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

watch_compiler()


def kernel(function: Function, *, for_first_plan: bool = False, **options: Any) -> Function:
    """Compile a function with numba on first use, and keep the machine code on disk where there is a place for it.

    It is compiled again when its file, that of a kernel that it calls, or a constant that they read has changed.
    Compiling does not count towards a time limit.

    Args:
        function: A function that numba compiles in nopython mode.
        for_first_plan: Has no effect. It is accepted for older programs.
        **options: Further options of `numba.njit`, such as `fastmath`.

    Returns:
        The kernel. It releases the GIL, and divides by zero as numpy does.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    options |= {"nogil": True, "error_model": "numpy"}
    compiled = numba.njit(function, **options)
    compiled._cache = KernelCache(function, options)  # type: ignore[attr-defined]
    return cast(Function, compiled)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel as `inner_kernel` does, but for one that is too long to be inlined.

    Args:
        function: As for `kernel`, but it makes no array or list.
    """
    return kernel(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Compile a kernel that allocates nothing, and so can skip the reference counting that would dominate its time.

    Args:
        function: As for `kernel`, but it makes no array or list.

    Returns:
        The kernel, which is inlined into those that call it.
    """
    return kernel(function, _nrt=False, forceinline=True)


def private_kernel(function: Function, *, inline: bool = False) -> Function:
    """Compile a kernel that allocates nothing and that only other kernels call. Calling it from Python would crash.

    It needs no wrapper that unpacks Python's arguments, which for large tuples is most of the time of compiling.

    Args:
        function: As for `kernel`, but it makes no array or list.
        inline: Whether it is inlined into those that call it.
    """
    return kernel(function, _nrt=False, forceinline=inline, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def private_inner_kernel(function: Function) -> Function:
    """Compile a `function` as `private_kernel` does, and inline it."""
    return private_kernel(function, inline=True)


def compile_ahead(module: str) -> None:
    """Do nothing. This is accepted for older programs; `mhwn.warm_up` compiles the built-in kernels ahead of a solve.

    Args:
        module: Has no effect.
    """


def compiling_seconds() -> float:
    """The wall time that this process has spent so far on compiling kernels.

    Returns:
        Seconds. Loading a kernel from the cache does not count.
    """
    return pauses.seconds


def until_stopped(clock: Clock, search: Callable[..., Any], *arguments: Any) -> Any:
    """Run a kernel in a thread, which leaves the main one free to watch the clock and to hear Ctrl-C.

    Args:
        clock: Says when to stop.
        search: A kernel whose last argument is an array of one integer. It returns soon after that becomes 1.
        *arguments: The kernel's other arguments.

    Returns:
        What the kernel returns.
    """
    stop = np.zeros(1, np.int64)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(copy_context().run, partial(search, *arguments, stop))
        try:
            while not wait([running], timeout=0.02).done:
                stop[0] = clock.expired
        finally:
            stop[0] = 1
    return running.result()


def cores() -> int:
    """The number of cores for kernels: all that the process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def on_all_cores(work: Callable[[Any], Result], pieces: Iterable[Any]) -> list[Result]:
    """Work on pieces in parallel threads.

    Args:
        work: Called with each piece. It should spend its time in kernels, which release the GIL.
        pieces: They share nothing, so that the number of cores changes no result.

    Returns:
        The result for each piece, in order.
    """
    running = [_threads(os.getpid()).submit(copy_context().run, work, piece) for piece in pieces]
    return [each.result() for each in running]


@cache
def _threads(_process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a fork does not inherit the threads."""
    return ThreadPoolExecutor(cores())
