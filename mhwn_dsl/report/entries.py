"""A table of the page, and the entries that several tables have."""

from collections.abc import Collection, Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from mhwn_dsl.report.style import margin_text, share_text
from mhwn_dsl.report.timetable import Tightest


class Entry(NamedTuple):
    """A `text` in a table, with the `link` that it opens, the `value` by which it sorts, and a `bar` from 0 to 1."""

    text: str
    link: str = ""
    value: float | None = None
    bar: float | None = None


Rows = Sequence[Sequence[Entry | str]]


class Table(NamedTuple):
    """A table of the page. `failing` has the first text of each row that shows a fault, and `note` explains it."""

    name: str
    caption: str
    headings: Sequence[str]
    rows: Rows
    failing: Collection[str] = ()
    note: str = ""


def address(**choice: object) -> str:
    """Return the link to the page with this `choice` of a node, a stream or a slot."""
    return "#" + urlencode(choice, errors="replace")


def node_entry(name: str) -> Entry:
    """Return the `name` of a node, linked to that node."""
    return Entry(name, address(node=name))


def margin_entry(tightest: Tightest) -> Entry:
    """Return the `tightest` margin, linked to its listener and its slot."""
    return Entry(margin_text(tightest.db), address(node=tightest.listener, slot=tightest.slot), tightest.db)


def share_entry(share: float) -> Entry:
    """Return a `share` in percent, with a bar."""
    return Entry(share_text(share), value=share, bar=min(max(share, 0), 1))
