"""The errors that users are meant to see. Each message gives the place, the cause and the fix."""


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
