"""The columns that a checkpoint holds."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from mhwn_dsl.network import Plan

MOST_OF_A_KIND = 2000


@dataclass
class ColumnPool:
    """The keys of a search's useful columns. `recalled` has those of the run that it resumes, as JSON holds them."""

    recalled: dict[str, list[Any]] = field(default_factory=dict)
    watched: bool = False  # whether anybody will save them
    changes: int = 0
    draft: Plan | None = None  # what to resume from while the run has no plan of its own yet
    _kinds: dict[str, tuple[list[Any], Callable[[Any], Any]]] = field(default_factory=dict)

    def put(self, kind: str, keys: Iterable[Hashable], describe: Callable[[Any], Any]) -> None:
        """Add `keys` of one `kind`, of which the latest are kept. Another thread calls `describe` for their JSON."""
        if self.watched:
            earlier = self._kinds[kind][0] if kind in self._kinds else []
            self._kinds = self._kinds | {kind: (list(dict.fromkeys([*keys, *earlier]))[:MOST_OF_A_KIND], describe)}
            self.changes += 1

    def described(self) -> dict[str, list[Any]]:
        columns = dict(self.recalled)
        for kind, (keys, describe) in self._kinds.items():
            both = [*map(describe, keys), *self.recalled.get(kind, ())]
            columns[kind] = list({repr(each): each for each in both}.values())[:MOST_OF_A_KIND]
        return columns
