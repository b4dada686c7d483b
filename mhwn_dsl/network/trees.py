"""Checks of the trees that a scenario gives."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

from mhwn_dsl.network.arrays import Network
from mhwn_dsl.network.entries import Entries, Stream
from mhwn_dsl.network.link_budget import shortfall
from mhwn_dsl.network.problems import Fault, KeyPath, first_few


def tree_problems(scenario: Entries, network: Network | None) -> Iterator[Fault]:
    """Yield why the trees that a `scenario` gives cannot carry their streams. `network` has its links, if known."""
    for number, stream in enumerate(scenario.streams):
        if stream.source is None:
            continue
        for place, tree in stream.given_trees():
            yield from _faults(stream, tree, ("streams", number, *place), scenario, network)


def _faults(
    stream: Stream, tree: Sequence[tuple[str, str]], path: KeyPath, scenario: Entries, network: Network | None
) -> Iterator[Fault]:
    backbone = scenario.backbone or ()

    def wired_to(node: str) -> set[str]:
        return set(backbone) if node in backbone else {node}

    reached = reachable(stream.source, [*tree, *permutations(backbone, 2)])
    sources = wired_to(stream.source)
    entered = set(sources)
    for number, (tail, head) in enumerate(tree):
        place = (*path, number)
        if head in sources:
            yield Fault(place, f"{tail!r} -> {head!r} leads into the source; links point away from it")
        elif head in entered:
            yield Fault(place, f"{head!r} is entered twice, so this is not a tree; keep one link into it")
        elif tail not in reached:
            yield Fault(place, f"the tree has no path from the source {stream.source!r} to {tail!r}; add one")
        entered |= wired_to(head)
        if network is not None and tail != head and tail in network.index and head in network.index:
            yield from (Fault(place, text) for text in _unusable(tail, head, sources, network, scenario.radio.min_pdr))
    missed = [name for name in stream.destinations or () if name not in reached]
    if missed and stream.reach and (served := len(stream.destinations) - len(missed)) < stream.reach:
        yield Fault(path, f"the tree reaches {served} of {stream.reach} destinations; extend it to {first_few(missed)}")


def reachable(source: str, links: Iterable[tuple[str, str]]) -> set[str]:
    """Return the nodes that a `source` reaches over some `links`, the source included."""
    onward = defaultdict(list)
    for tail, head in links:
        onward[tail].append(head)
    reached = set()
    waiting = [source]
    while waiting:
        reached.add(node := waiting.pop())
        waiting += onward.pop(node, ())
    return reached


def _unusable(tail: str, head: str, sources: set[str], network: Network, min_pdr: float) -> Iterator[str]:
    sender = network.index[tail]
    receiver = network.index[head]
    if (sender, receiver) not in network.link:
        reason = shortfall(network, sender, receiver, min_pdr)
        yield f"there is no link {tail!r} -> {head!r}: {reason}; route around it"
    if tail not in sources and not network.relay[sender]:
        yield f"{tail!r} has relay: false, so it cannot forward to {head!r}; route around it, or let it relay"
