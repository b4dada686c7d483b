"""The `mhwn` command as a process of its own, which may take liberties that a library may not."""

import atexit
import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn

from mhwn_dsl.cli import main


def run() -> NoReturn:
    # Importing makes a million objects and no garbage, and so does most of a short run.
    gc.set_threshold(200_000)
    is_plain_solve = sys.argv[1:2] == ["solve"] and not any(word.lower().endswith(".py") for word in sys.argv)
    if is_plain_solve:
        # xarray would load it only to look at its types.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    code = main()
    if not is_plain_solve:
        sys.exit(code)
    # Taking the libraries apart takes longer than a small solve, and a kernel may still be compiling.
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):  # a pipe whose reader has gone
            stream.flush()
    os._exit(code)
