"""The way of some packets through a frame."""

from collections.abc import Iterator
from dataclasses import dataclass

from mhwn_dsl.network.arrays import Ints
from mhwn_dsl.network.entries import Stream


@dataclass(frozen=True)
class Journey:
    """Some of a stream's packets of one frame, on one tree to the `goals`. `arrival` has each one's time at a node."""

    stream: Stream
    goals: tuple[str, ...]
    parent: dict[str, str]
    arrival: dict[str, Ints]

    def path(self, node: str) -> Iterator[tuple[str, str]]:
        """Yield the links from the source to a `node`, the last one first."""
        while node in self.parent:
            yield self.parent[node], node
            node = self.parent[node]
