"""The option --column, which gives a meaning to a heading that is not known."""

import shlex
from collections.abc import Iterable, Mapping, Sequence

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.headings import IGNORED, SPELLINGS, heading
from mhwn_dsl.network.problems import first_few, suggestion

MEANINGS = (*(role for role in SPELLINGS if role != "level"), "ignore")


class Columns:
    """The meanings that the user has given to headings. Case, spaces and punctuation in a heading do not matter."""

    def __init__(self, given: Mapping[str, str] | Iterable[str] = ()) -> None:
        """The meanings are `given` by their headings, or as texts such as `RSL (dBm)=rssi`."""
        if isinstance(given, Mapping):
            given = [f"{title}={meaning}" for title, meaning in given.items()]
        self._meanings: dict[str, str] = {}
        self._unused: dict[str, str] = {}
        for text in [given] if isinstance(given, str) else given:
            title, _, meaning = map(str.strip, text.rpartition("="))
            _, unit, word = heading(title)
            if not word:
                raise InputError(f'--column: {text!r} names no heading; write it like "RSL (dBm)=rssi"')
            if not heading(meaning).role and meaning.lower() != "ignore":
                raise InputError(f"--column: {meaning!r} is no meaning of a column; {suggestion(meaning, MEANINGS)}")
            if (key := f"{word} {unit}") in self._meanings:
                raise InputError(f"--column: {title!r} is given twice; remove one")
            self._meanings[key] = meaning
            self._unused[key] = title

    def renamed(self, titles: Sequence[str]) -> tuple[str, ...]:
        """Return the `titles` of a header as they were meant. A given meaning is taken from any other column."""
        if not self._meanings:
            return tuple(titles)
        meant = [self._meant(title) for title in titles]
        taken = {heading(each).role for each in meant if each}
        others = (title + IGNORED * (heading(title).role in taken) for title in titles)
        return tuple(each or other for each, other in zip(meant, others, strict=True))

    def note_use(self, titles: Iterable[str]) -> None:
        """Record that a table with these `titles` was read."""
        for title in titles:
            self._unused.pop(self._key(title), None)

    def require_used(self) -> None:
        """Raise InputError if no table had one of the headings."""
        if self._unused:
            raise InputError(f"--column: no table has a column {first_few(self._unused.values())}; check its spelling")

    def _key(self, title: str) -> str:
        """Return the key of a `title`. A heading that was given without a unit stands for it with any unit."""
        _, unit, word = heading(title)
        return key if (key := f"{word} {unit}") in self._meanings else f"{word} "

    def _meant(self, title: str) -> str | None:
        if (meaning := self._meanings.get(self._key(title))) is None:
            return None
        if meaning.lower() == "ignore":
            return title + IGNORED
        unit = heading(title).unit
        return f"{meaning} ({unit})" if unit and not heading(meaning).unit else meaning


def advice(titles: Sequence[str], meaning: str) -> str:
    """Return a sentence that shows --column for the first unknown one of these `titles`, with a likely `meaning`."""
    unknown = [title[:60] for title in titles if title and not heading(title).role]
    in_dbm = [title for title in unknown if heading(title).unit == "dbm"]
    example = option(in_dbm[0], "rssi") if in_dbm else option(next(iter(unknown), "HEADING"), meaning)
    return f"Say what a heading means with an option such as {example}"


def option(title: str, meaning: str) -> str:
    """Return the option that gives a `meaning` to a `title`, as it is typed in a shell."""
    text = f"{title}={meaning}"
    if text.isprintable() and not set(text) & set('"$`!\\'):
        return f'--column "{text}"'
    return f"--column {shlex.quote(repr(text)[1:-1])}"
