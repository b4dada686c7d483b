"""Warnings about blocks. A run compiles its blocks many times, and gives each warning once."""

from __future__ import annotations

import linecache
import logging
import sys
from contextvars import ContextVar
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

from mhwn_dsl.clock import Clock

LIBRARIES = ("mhwn_dsl", "linopy", "xarray", "pandas", "numpy")

declaring: ContextVar[Any] = ContextVar("declaring")
"""The `compile.Declaration` that collects what the running block states."""

_given: WeakKeyDictionary[Clock, set[str]] = WeakKeyDictionary()


def log_once(message: str, clock: Clock, level: int = logging.WARNING) -> None:
    """Log a `message` at some `level`, unless the solve to which the `clock` belongs has given it already."""
    given = _given.setdefault(clock.whole, set())
    if message not in given:
        given.add(message)
        logging.getLogger("mhwn").log(level, message)


def warn_at_line(message: str) -> None:
    """Log a `message` as a warning about the line of the user's code that is running."""
    frame = users_frame()
    clock = Clock()
    if declaration := declaring.get(None):
        message = f"block {declaration.block}: {message}"
        clock = declaration.clock
    log_once(at_line(frame.f_code.co_filename, frame.f_lineno, message), clock)


def users_frame() -> FrameType:
    """Return the innermost frame of the stack that is neither ours nor of a library that we call."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in LIBRARIES:
        frame = frame.f_back
    return frame


def at_line(file: str, line: int, message: str) -> str:
    """Return a `message` with its `file` and `line` before it, and the source of that line under it."""
    source = linecache.getline(file, line).strip()
    return f"{file}:{line}: {message}" + (f"\n    {source}" if source else "")
