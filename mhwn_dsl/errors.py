"""The errors that users are meant to see. Each message gives the place, the cause and the fix."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Self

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


class NotInstalled(SolverError):
    """A solver's package or program is not there."""


class InfeasibleError(MhwnError):
    """It is proven that no plan exists.

    Attributes:
        conflict: A line for each constraint that is known to take part, with its labels.
    """

    exit_code = 3
    conflict: Sequence[str] = ()
    reason = ""

    @classmethod
    def among(cls, reason: str, conflict: Sequence[str]) -> Self:
        """Return the error that gives a `reason`, and then the lines of a `conflict`."""
        lines = "\n  ".join(conflict)
        error = cls(f"There is no solution: {reason}:\n  {lines}\nRelax one of them, or change the input.")
        error.conflict = conflict
        error.reason = reason
        return error


class NoPlanError(MhwnError):
    """The search ended with neither a plan nor a proof that there is none."""

    exit_code = 4


class OutOfTime(NoPlanError):
    """The run ended while a model was built. A search that has a plan returns that instead."""

    def __init__(self, interrupted: bool = False) -> None:
        cause = "Interrupted" if interrupted else "Time ran out"
        super().__init__(f"{cause} while the model was being built, before any plan was found. Allow more time.")
        self.exit_code = INTERRUPTED if interrupted else self.exit_code


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Return the `known` name of which `word` is most likely a misspelling, or None."""
    by_lower_case = {name.lower(): name for name in known}
    matches = get_close_matches(word.strip().lower()[:100], by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """Return a question, after a space, that offers the `known` name nearest to a `word`. It is empty if none is."""
    return f" Did you mean {match!r}?" if (match := nearest(str(word), known)) else ""


def abridged(words: Sequence[str], most: int) -> str:
    """Join the first `most` of some `words`, and count the others, as in: a, b and 7 more."""
    return ", ".join(words[:most]) + f" and {len(words) - most:,} more" * (len(words) > most)
