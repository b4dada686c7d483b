"""What happens while numba compiles a kernel: the clocks pause, the user is told, and Ctrl-C is heard."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache

from numba.core import event

from mhwn_dsl.clock import pauses
from mhwn_dsl.kernel_cache import KernelCache

NOTICE = "Compiling the kernels. This happens once, can take a minute, and does not count towards a time limit."

_gives_up: ContextVar[Callable[[], bool]] = ContextVar("gives_up", default=lambda: False)


@contextmanager
def giving_up_compiling(when: Callable[[], bool]) -> Iterator[None]:
    """Leave the `with` block, without an error, if a condition holds while a kernel is being compiled.

    Args:
        when: The condition. It is tested between the compiler's passes.
    """
    token = _gives_up.set(when)
    try:
        with suppress(_GivenUp):
            yield
    finally:
        _gives_up.reset(token)


class _GivenUp(BaseException):
    """numba would turn an `Exception` into a typing error."""


class _Compilations(event.Listener):
    """numba compiles one function at a time, but those that it calls are nested in it."""

    def on_start(self, compilation: event.Event) -> None:
        if _is_of_a_kernel(compilation):
            _announce()
            pauses.begin()

    def on_end(self, compilation: event.Event) -> None:
        if _is_of_a_kernel(compilation):
            pauses.end()


class _Passes(event.Listener):
    def on_start(self, _pass: event.Event) -> None:
        if _gives_up.get()():
            raise _GivenUp

    def on_end(self, _pass: event.Event) -> None:
        pass


def _is_of_a_kernel(compilation: event.Event) -> bool:
    return isinstance(compilation.data["dispatcher"]._cache, KernelCache)


@cache
def _announce() -> None:
    log = logging.getLogger("mhwn")
    if log.hasHandlers():
        log.info(NOTICE)
    else:
        print(NOTICE, file=sys.stderr)


def watch_compiler() -> None:
    """Listen to numba's events for the rest of this process."""
    event.register("numba:compile", _Compilations())
    event.register("numba:run_pass", _Passes())
