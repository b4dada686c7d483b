"""Checks across the keys of a scenario.

They also run on a salvaged scenario, so that one report holds every error. There any value may be None, which
means that its error is already reported.
"""

from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

from mhwn_dsl.network.entries import Entries, Stream
from mhwn_dsl.network.problems import Fault, KeyPath, first_few, nearest

Key = TypeVar("Key", bound=Hashable)

# Looking for the nearest id compares it with every node's.
MOST_SUGGESTIONS = 20

NOT_WITH_CANCELLATION = {
    "acks": "a listener cannot answer several senders at once",
    "antenna": "a listener cannot point its beam at several senders",
    "capture_margin": "a listener that cancels stronger signals needs no margin over them",
    "lock_on": "a listener that locks on to one frame cannot decode the others",
}


def inconsistencies(scenario: Entries) -> Iterator[Fault]:
    """Yield the repeated and unknown ids of a `scenario`, and its rules and streams that contradict themselves."""
    yield from _repeated_names(scenario)
    yield from _unknown_nodes(scenario)
    yield from _wrong_gains(scenario)
    for number, _, name in _repeats(scenario.backbone or ()):
        yield Fault(("backbone", number), f"{name!r} is listed twice; remove one")
    yield from _clashing_rules(scenario)
    yield from _meaningless_reliability(scenario)
    for number, stream in enumerate(scenario.streams or ()):
        yield from _wrong_stream(stream, ("streams", number), scenario.traffic)


def propagation_problems(scenario: Entries) -> Iterator[Fault]:
    """Yield what keeps the gains of a `scenario` from being computed. Its radio, nodes and gains must be valid."""
    radio = scenario.radio
    nodes = scenario.nodes
    measured = any(entry.gain is not None for entry in scenario.gains)
    if radio.path_loss is None and radio.unmeasured_gain is None and not measured:
        yield Fault(("radio",), "nothing says how signals travel; add radio.path_loss, or measured gains")
    placed = any(node.x is not None or node.y is not None for node in nodes)
    needed = radio.path_loss is not None and (placed or not measured)
    for number, node in enumerate(nodes):
        missing = [axis for axis in "xy" if getattr(node, axis) is None]
        if len(missing) == 1 or (missing and needed):
            reason = "path loss needs every position" if needed else "a position needs both x and y"
            yield Fault(("nodes", number), f"node {node.id!r} has no {' and no '.join(missing)}, but {reason}")
    if radio.antenna and not needed and (unplaced := [node.id for node in nodes if node.x is None and node.y is None]):
        text = f"beams need every position to point at; give x and y to {first_few(unplaced)}, or remove the antenna"
        yield Fault(("radio", "antenna"), text)


def _repeats(keys: Iterable[Key | None]) -> Iterator[tuple[int, int, Key]]:
    """Yield the position of each repeated key, the position where it first came, and the key."""
    first: dict[Key, int] = {}
    for number, key in enumerate(keys):
        if key is not None and first.setdefault(key, number) != number:
            yield number, first[key], key


def _repeated_names(scenario: Entries) -> Iterator[Fault]:
    schemes = scenario.radio.mcs if scenario.radio else None
    lists = [(("nodes",), scenario.nodes, "id"), (("streams",), scenario.streams, "id")]
    for path, entries, key in [*lists, (("radio", "mcs"), schemes, "name")]:
        for number, first, name in _repeats(getattr(entry, key) for entry in entries or ()):
            yield Fault((*path, number, key), f"{name!r} is already the {key} of {path[-1]}[{first}]; rename one")
    for number, first, address in _repeats(node.address for node in scenario.nodes or ()):
        yield Fault(("nodes", number, "address"), f"{address} is already the address of nodes[{first}]; correct one")


def _mentions(scenario: Entries) -> Iterator[tuple[KeyPath, str]]:
    """Yield every place that names a node, with the name."""
    yield from ((("backbone", number), name) for number, name in enumerate(scenario.backbone or ()))
    for number, gain in enumerate(scenario.gains or ()):
        yield ("gains", number, "from"), gain.sender
        yield ("gains", number, "to"), gain.receiver
    for number, stream in enumerate(scenario.streams or ()):
        yield ("streams", number, "source"), stream.source
        for place, name in enumerate(stream.destinations or ()):
            yield ("streams", number, "destinations", place), name
        for path, tree in stream.given_trees():
            yield from ((("streams", number, *path, place), name) for place, link in enumerate(tree) for name in link)


def _unknown_nodes(scenario: Entries) -> Iterator[Fault]:
    known = dict.fromkeys(node.id for node in scenario.nodes or ())
    if not known or None in known:
        return
    unknown = [(path, name) for path, name in _mentions(scenario) if name is not None and name not in known]
    matches = {name: nearest(name, known) for _, name in islice(unknown, MOST_SUGGESTIONS)}
    for path, name in unknown:
        fix = f"did you mean {matches[name]!r}?" if matches.get(name) else "add it to nodes, or correct the id"
        yield Fault(path, f"there is no node {name!r}; {fix}")


def _wrong_gains(scenario: Entries) -> Iterator[Fault]:
    pairs = [(gain.sender, gain.receiver) if gain.sender and gain.receiver else None for gain in scenario.gains or ()]
    for number, pair in enumerate(pairs):
        if pair and pair[0] == pair[1]:
            yield Fault(("gains", number), f"a gain from {pair[0]!r} to itself means nothing; remove it")
    for number, first, (sender, receiver) in _repeats(pairs):
        yield Fault(("gains", number), f"gains[{first}] already gives {sender!r} -> {receiver!r}; keep one")


def _wrong_stream(stream: Stream, path: KeyPath, traffic: str) -> Iterator[Fault]:
    destinations = stream.destinations or ()
    for number, _, name in _repeats(destinations):
        yield Fault((*path, "destinations", number), f"{name!r} is listed twice; remove one")
    if stream.source in destinations:
        place = (*path, "destinations", destinations.index(stream.source))
        yield Fault(place, f"{stream.source!r} is the source, which already has the data; remove it")
    if destinations and stream.reach and stream.reach > len(destinations):
        text = f"{stream.reach} is more than the number of destinations, {len(destinations)}; lower it"
        yield Fault((*path, "reach"), text)
    if traffic == "packets" and stream.volume and not stream.volume.is_integer():
        text = f"{stream.volume} is not a whole number of packets; round it, or set traffic: fluid"
        yield Fault((*path, "volume"), text)


def _clashing_rules(scenario: Entries) -> Iterator[Fault]:
    radio = scenario.radio
    if not (radio and radio.cancellation):
        return
    for key, reason in NOT_WITH_CANCELLATION.items():
        if getattr(radio, key):
            yield Fault(("radio", "cancellation"), f"it cannot be combined with {key}, since {reason}; remove one")
    if varying := [number for number, entry in enumerate(scenario.gains or ()) if entry.varies]:
        text = (
            f"it cannot be combined with weakest and strongest, as in gains[{varying[0]}], since the order in which "
            "a listener decodes would change with the channel; remove those keys, or this one"
        )
        yield Fault(("radio", "cancellation"), text)


def _meaningless_reliability(scenario: Entries) -> Iterator[Fault]:
    """Yield why no stream can have a reliability. It is reported at the first stream that asks for one."""
    asking = [number for number, stream in enumerate(scenario.streams or ()) if stream.reliability]
    if not asking:
        return
    path = ("streams", asking[0], "reliability")
    if scenario.traffic == "fluid":
        yield Fault(path, "fluid traffic has no packets to lose or repeat; set traffic: packets, or remove the key")
    schemes = scenario.radio.mcs if scenario.radio else None
    if other := next((scheme for scheme in schemes or () if scheme.rate not in (1, None)), None):
        yield Fault(
            path,
            f"a slot must be one attempt at one packet, but the MCS {other.name!r} has a rate of {other.rate:g}; "
            "use a rate of 1, or remove the key",
        )
