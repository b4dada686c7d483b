"""Compiling kernels, and running long ones so that the clock can stop them."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from mhwn_dsl import Clock

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk where there is a place for it."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:
        return cast(Function, numba.njit(function, **options))


def until_stopped(clock: Clock, search: Callable[..., Any], *arguments: Any) -> Any:
    """Run a kernel whose last argument is a flag that it polls. Only the main thread sees Ctrl-C, so it stays free."""
    stop = np.zeros(1, np.int64)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(search, *arguments, stop)
        try:
            while not wait([running], timeout=0.02).done:
                stop[0] = clock.expired
        finally:
            stop[0] = 1
    return running.result()


@cache
def _announce() -> None:
    logging.getLogger("mhwn").info("Compiling the search kernels. This happens once and takes some seconds.")


class _FirstCompilation(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _FirstCompilation())
