"""The errors that users are meant to see. Each message gives the place, the cause and the fix."""

INTERRUPTED = 130  # the exit code after Ctrl-C


class MhwnError(Exception):
    """Base of every error that the command line prints without a traceback."""

    exit_code = 2


class InputError(MhwnError):
    """A file, an option or a value is wrong."""


class BlockError(InputError):
    """A block is wrongly written."""


class SolverError(MhwnError):
    """A solver is missing, unlicensed or has failed."""


class InfeasibleError(MhwnError):
    """It is proven that no plan exists."""

    exit_code = 3


class NoPlanError(MhwnError):
    """The search ended with neither a plan nor a proof that there is none."""

    exit_code = 4


class OutOfTime(NoPlanError):
    """The run ended while a model was built. A search that has a plan returns that instead."""

    def __init__(self, interrupted: bool = False) -> None:
        cause = "Interrupted" if interrupted else "Time ran out"
        super().__init__(f"{cause} while the model was being built, before any plan was found. Allow more time.")
        self.exit_code = INTERRUPTED if interrupted else self.exit_code
