"""Keeping a solver that runs in this process from printing, on a terminal or in a notebook."""

from __future__ import annotations

import ctypes
import logging
import os
import sys
import threading
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress


class _Silence:
    """A context that discards all output of the process, until the last thread has left it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._inside == 0:
                self._undo = _discard_output()
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if self._inside == 0:
                self._undo.close()


def _discard_output() -> ExitStack:
    """Redirect the file descriptors, which native code uses, and `sys.stdout`, which a notebook replaces."""
    with ExitStack() as undo:
        logger = logging.getLogger("linopy")
        undo.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        sink = undo.enter_context(open(os.devnull, "w", encoding="utf-8"))
        _flush()
        for descriptor in (1, 2):
            saved = os.dup(descriptor)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, descriptor)
            os.dup2(sink.fileno(), descriptor)
        undo.callback(_flush)
        undo.enter_context(redirect_stdout(sink))
        undo.enter_context(redirect_stderr(sink))
        return undo.pop_all()


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    with suppress(OSError, TypeError):  # Windows has no one C library for the process
        ctypes.CDLL(None).fflush(None)


silence = _Silence()
