"""Errors in a document, collected so that all of them can be reported at once."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from mhwn_dsl.errors import InputError

KeyPath = tuple[str | int, ...]

MOST_SHOWN = 200


class Problem(NamedTuple):
    """One error: the keys and list positions that lead to it, then its cause and fix."""

    path: KeyPath
    text: str

    def __str__(self) -> str:
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path).lstrip(".")
        return f"{place}: {self.text}" if place else self.text


class DocumentError(InputError):
    """A scenario or plan is wrong. The file readers add a line number to each of its `problems`."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return summary([str(problem) for problem in self.problems])


def summary(lines: list[str]) -> str:
    """One message for any number of errors."""
    if len(lines) == 1:
        return lines[0]
    more = [f"and {len(lines) - MOST_SHOWN} more"] if len(lines) > MOST_SHOWN else []
    return "\n  ".join([f"{len(lines)} errors:", *lines[:MOST_SHOWN], *more])


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` is most likely a slip for."""
    by_lower_case = {name.lower(): name for name in known}
    matches = get_close_matches(word.strip().lower()[:100], by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """What to write in place of an unknown name."""
    names = list(known)
    match = nearest(word, names)
    return f"did you mean {match!r}?" if match else f"use one of {', '.join(names)}"


def first_few(names: Iterable[str], most: int = 5) -> str:
    """Names for a message, cut short when there are many."""
    spelled = [repr(name) for name in names]
    rest = f" and {len(spelled) - most} more" if len(spelled) > most else ""
    return ", ".join(spelled[:most]) + rest
