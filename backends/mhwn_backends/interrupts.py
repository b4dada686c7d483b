"""Ctrl-C while a solver's native code is running."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from types import FrameType

from mhwn_dsl.clock import Clock

_POLL = 0.02  # seconds


class Watch:
    """Tells a solver's callback when to stop, and holds back a KeyboardInterrupt until the solver has returned.

    Python runs a SIGINT handler inside whichever callback comes next. An exception raised there would unwind through
    the solver, which crashes some and is swallowed by others.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._held: BaseException | None = None
        in_main_thread = threading.current_thread() is threading.main_thread()
        handler = signal.getsignal(signal.SIGINT) if in_main_thread else None
        self._handler = handler if callable(handler) else None

    @property
    def interrupted(self) -> bool:
        return self._held is not None or self._clock.interrupted

    def run_aside(
        self, work: Callable[[], object], stop: Callable[[], object] = lambda: None, patience: float = math.inf
    ) -> bool:
        """Run native code that releases the GIL in a thread, leaving this one free to hear an interrupt.

        After an interrupt or the deadline, `stop` is called repeatedly. If the `work` has not ended `patience` seconds
        later, it is left behind and the result is False.
        """
        outcome: Future[object] = Future()
        self._thread = thread = threading.Thread(target=_fulfil, args=(outcome, work), daemon=True)
        thread.start()
        while thread.is_alive():
            self._listen()  # again, since Gurobi 13 takes the signal for itself
            if self.interrupted or self._clock.expired:
                stop()
                patience -= _POLL
                if patience < 0:
                    return False
            thread.join(_POLL)
        outcome.result()
        return True

    def join(self, seconds: float) -> None:
        """Wait for work that was left behind."""
        self._thread.join(seconds)

    def __enter__(self) -> Watch:
        self._listen()
        return self

    def __exit__(self, *_: object) -> None:
        if self._handler:
            signal.signal(signal.SIGINT, self._handler)
        if self._held:
            raise self._held

    def _listen(self) -> None:
        if self._handler:
            signal.signal(signal.SIGINT, self._handle)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        assert self._handler
        try:
            self._handler(number, frame)
        except BaseException as error:
            self._held = error


def _fulfil(outcome: Future[object], work: Callable[[], object]) -> None:
    try:
        outcome.set_result(work())
    except BaseException as error:
        outcome.set_exception(error)
