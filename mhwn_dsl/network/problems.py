"""Errors in a document, collected so that all of them can be reported at once."""

from collections.abc import Iterable
from typing import NamedTuple

from mhwn_dsl.errors import InputError, abridged, nearest

KeyPath = tuple[str | int, ...]

MOST_SHOWN = 200


class Fault(NamedTuple):
    """One error: the keys and list positions that lead to it, then its cause and fix."""

    path: KeyPath
    text: str

    def __str__(self) -> str:
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path).lstrip(".")
        return f"{place}: {self.text}" if place else self.text


class DocumentError(InputError):
    """A scenario or plan is wrong. The file readers add a line number to each of its `problems`."""

    def __init__(self, problems: Iterable[Fault]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return summary([str(problem) for problem in self.problems])


def summary(lines: list[str]) -> str:
    """Join the `lines` of any number of errors into one message."""
    if len(lines) == 1:
        return lines[0]
    more = [f"and {len(lines) - MOST_SHOWN} more"] if len(lines) > MOST_SHOWN else []
    return "\n  ".join([f"{len(lines)} errors:", *lines[:MOST_SHOWN], *more])


def suggestion(word: str, known: Iterable[str]) -> str:
    """Say which of the `known` names to write in place of an unknown `word`."""
    names = list(known)
    match = nearest(word, names)
    return f"did you mean {match!r}?" if match else f"use one of {', '.join(names)}"


def first_few(names: Iterable[str], most: int = 5) -> str:
    """List `names` for a message: the first `most`, and how many more there are."""
    return abridged([repr(name) for name in names], most)
