"""Time limits and Ctrl-C, as one object that every long loop asks."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class _Pauses:
    """The spans of time that no clock counts. Pauses may be nested, and one thread at a time begins and ends them."""

    def __init__(self) -> None:
        self._depth = 0
        # The seconds of the finished pauses and the start of the current one, in one value for other threads to read.
        self._state: tuple[float, float | None] = (0.0, None)

    @property
    def seconds(self) -> float:
        finished, began = self._state
        if began is None:
            return finished
        return finished + time.monotonic() - began

    def begin(self) -> None:
        self._depth += 1
        self._state = (self.seconds, time.monotonic())

    def end(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._state = (self.seconds, None)


pauses = _Pauses()


def _now() -> float:
    return time.monotonic() - pauses.seconds


class Stopwatch:
    """Divides the time of a run among its activities. An activity within another takes its time from the outer one.

    Attributes:
        seconds: By activity, so far.
        in_solver: The part of all those that the solver took.
    """

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.in_solver = 0.0
        self._inner = 0.0

    @contextmanager
    def timing(self, activity: str | None, *, in_solver: bool = False) -> Iterator[None]:
        """Count a `with` statement towards an `activity`, or else the outer one, and perhaps as `in_solver`."""
        began = _now()
        before = self._inner
        try:
            yield
        finally:
            seconds = _now() - began
            self.in_solver += seconds * in_solver
            if activity is not None:
                self.seconds[activity] += seconds - (self._inner - before)
                self._inner = before + seconds


class Clock:
    """A deadline that an interrupt brings forward to now. Time that is spent on compiling kernels does not count.

    Args:
        seconds: From now; None for no deadline.
        whole: The clock of the whole run, if this is a part of it.
    """

    def __init__(self, seconds: float | None = None, *, whole: Clock | None = None) -> None:
        self._start = _now()
        self.limit = math.inf if seconds is None else seconds
        self._deadline = self._start + self.limit
        self._whole: Clock = whole or self
        self._interrupted = False
        self._ran_out = False

    @property
    def whole(self) -> Clock:
        """The clock of the whole run, of which this may be a part."""
        return self._whole

    @property
    def elapsed(self) -> float:
        """Seconds since the whole run began."""
        return _now() - self._whole._start

    @property
    def left(self) -> float:
        """Seconds to the deadline: infinite without one, zero once interrupted."""
        left = 0.0 if self.interrupted else max(0.0, self._deadline - _now())
        self._whole._ran_out |= left == 0
        return left

    @property
    def expired(self) -> bool:
        return self.left == 0

    @property
    def interrupted(self) -> bool:
        return self._whole._interrupted

    @property
    def ran_out(self) -> bool:
        """Whether this clock or any part of it was ever found expired, so that timing shaped the result."""
        return self._whole._ran_out

    def interrupt(self) -> None:
        """End the whole run. Safe to call from any thread."""
        self._whole._interrupted = True

    def expire(self) -> None:
        """Bring the deadline forward to now. Unlike `interrupt`, this ends only the phase that has this clock."""
        self._deadline = min(self._deadline, _now())

    def keep_back(self, seconds: float) -> None:
        """Leave the last `seconds` of the limit for the work that follows the search. The longest request counts."""
        self._deadline = min(self._deadline, self._start + self.limit - seconds)

    def part(self, fraction: float) -> Clock:
        """A clock for one phase, which gets this `fraction` of the time left."""
        return Clock(self.left * fraction, whole=self._whole)

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn the first Ctrl-C into `interrupt`. A second one raises KeyboardInterrupt as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(number: int, _frame: object) -> None:
            if self.interrupted and number == signal.SIGINT:  # the command line also passes SIGTERM to this handler
                raise KeyboardInterrupt
            self.interrupt()

        before = signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)
