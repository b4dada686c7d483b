"""The `mhwn` command as a process, which receives signals and whose standard streams may fail."""

import os
import signal
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, NoReturn, TextIO

from mhwn_dsl.cli import main
from mhwn_dsl.errors import INTERRUPTED, InputError

# Batch queues and containers send the first, and a terminal that closes sends the second. Windows has only the first.
TERMINATIONS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]


def run() -> NoReturn:
    """Run the command line of this process, and exit with its code."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with SIGINT ignored
    for number in TERMINATIONS:
        if signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _interrupt)
    output = sys.stdout = _Stream(sys.stdout)
    sys.stderr = _Stream(sys.stderr)
    code = main()
    output.flush()
    if output.error and code != INTERRUPTED:
        print(f"error: cannot write to standard output: {output.error.strerror}", file=sys.stderr)
        code = InputError.exit_code
    sys.exit(code)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Pass a termination signal to the current handler of Ctrl-C."""
    # `timeout` and systemd send two signals at once, and the second must not stop the plan from being written.
    for each in TERMINATIONS:
        signal.signal(each, lambda *_: None)
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler):
        raise KeyboardInterrupt
    handler(number, frame)


class _Stream:
    """A standard stream that records a failure instead of raising it, so that the command still writes its files."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or open(os.devnull, "w")  # noqa: SIM115
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, operation: Callable[..., object], *arguments: str) -> None:
        try:
            operation(*arguments)
        except OSError as error:
            self.error = error
            # Python flushes the stream again when it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
