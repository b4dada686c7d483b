"""Run a measurement in a fresh process, so that it inherits no memory and no solver still at work."""

import multiprocessing
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from numba.core import event

Result = TypeVar("Result")
MOST_TRIES = 3


class Lost(Exception):
    """The process gave no result."""


def in_own_process(function: Callable[..., Result], *arguments: Any, patience: float) -> Result:
    """The result of a run that compiled no kernel, since compiling would count in its time and memory."""
    for _ in range(MOST_TRIES):
        result, compiled = _once(function, arguments, patience)
        if not compiled:
            return result
    raise Lost("it kept compiling kernels")


def _once(function: Callable[..., Result], arguments: tuple[Any, ...], patience: float) -> tuple[Result, bool]:
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_answer, args=(sender, function, arguments))
    process.start()
    sender.close()
    try:
        if not receiver.poll(patience):
            raise Lost(f"killed after {patience:g} s")
        return receiver.recv()
    except EOFError:
        process.join()
        raise Lost(f"its process died with code {process.exitcode}") from None
    finally:
        process.kill()
        process.join()


def _answer(sender: Connection, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    with event.install_recorder("numba:compile") as compilations:
        result = function(*arguments)
    sender.send((result, bool(compilations.buffer)))
