"""Progress on standard error: one live line on a terminal, plain lines in a pipe."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.text import Text

from mhwn_dsl.colgen import Progress

QUIET_SECONDS = 5.0  # between plain lines when only the round changes


def _line(progress: Progress) -> str:
    best = "-" if progress.objective is None else f"{progress.objective:.6g}"
    bound = "-" if progress.bound is None else f"{progress.bound:.6g}"
    gap = "-" if progress.gap is None else f"{progress.gap:.1%}"
    return f"round {progress.round:<5} best {best:<7} bound {bound:<7} gap {gap:<7} {progress.seconds:.1f} s"


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Callable[[Progress], None]]:
    """Yield the callback that shows a search's progress, and show the log meanwhile. If `quiet`, show only warnings."""
    console = Console(stderr=True, soft_wrap=True, highlight=False, markup=False, emoji=False)
    status = console.status("starting") if console.is_terminal and not quiet else None
    last = Progress(0, -math.inf, None, None)

    def show(now: Progress) -> None:
        nonlocal last
        changed = (now.objective, now.bound) != (last.objective, last.bound)
        waited = now.seconds - last.seconds
        if status:
            status.update(Text(_line(now)))
        elif not quiet and (waited > QUIET_SECONDS or (changed and (waited > 0.2 or now.gap == 0))):
            console.print(_line(now))
            last = now

    with showing_log(_Notices(console), quiet), status or nullcontext():
        yield show


@contextmanager
def showing_log(handler: logging.Handler, quiet: bool) -> Iterator[None]:
    """Send the log to the `handler` meanwhile. If `quiet`, send only warnings."""
    log = logging.getLogger("mhwn")
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _Notices(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self.console = console

    def emit(self, record: logging.LogRecord) -> None:
        self.console.print("warning: " * (record.levelno >= logging.WARNING) + record.getMessage())
