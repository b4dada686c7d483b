"""Which destinations a stream can reach at all, and the trees of fixed routing."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mhwn_dsl.errors import InfeasibleError, InputError
from mhwn_dsl.network.arrays import Flags, Ints, Network
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.link_budget import shortfall
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.trees import reachable

UNREACHED = -1
MOST_EXPLAINED = 5
_NONE = np.zeros(0, np.int64)
_known_trees: WeakKeyDictionary[Network, Flags] = WeakKeyDictionary()  # one solve asks many times


def require_reachable(scenario: Scenario) -> None:
    """Make sure that every stream can reach enough destinations.

    Args:
        scenario: The network and its streams.

    Raises:
        InfeasibleError: If one cannot. The message says what is in the way.
    """
    network = scenario.network
    linked = network.linked
    stranded = []
    for stream in np.flatnonzero(_served_by_core(network, linked) < network.reach).tolist():
        reached = _hops_for(network, stream, linked) != UNREACHED
        if (reached & network.destination[stream]).sum() < network.reach[stream]:
            stranded.append((stream, reached))
    if stranded:
        lines = [_why_stranded(scenario, linked, *each) for each in stranded[:MOST_EXPLAINED]]
        if others := [network.streams[stream] for stream, _ in stranded[MOST_EXPLAINED:]]:
            lines.append(f"also cut off: {first_few(others)}")
        raise InfeasibleError("\n".join(lines))


def fixed_trees(scenario: Scenario) -> Flags:
    """Whether each stream uses each link under fixed routing.

    A stream goes to its `reach` nearest destinations, by the fewest hops over its given tree or else over all links.

    Args:
        scenario: The network and its streams.

    Returns:
        A boolean array over (stream, link).

    Raises:
        InfeasibleError: If a stream cannot reach enough destinations.
    """
    network = scenario.network
    if network in _known_trees:
        return _known_trees[network].copy()
    linked = network.linked
    uses = np.zeros((len(network.streams), len(network.link)), dtype=bool)
    for number, stream in enumerate(scenario.streams):
        allowed = linked
        if stream.tree is not None:
            require_linked_tree(network, stream)
            allowed = np.zeros(linked.shape, dtype=bool)
            for tail, head in stream.tree:
                allowed[network.index[tail], network.index[head]] = True
        hops = _hops_for(network, number, allowed)
        served = np.flatnonzero(network.destination[number] & (hops != UNREACHED))
        if len(served) < stream.reach:
            require_reachable(scenario)
        nearest = served[np.argsort(hops[served], kind="stable")[: stream.reach]]
        uses[number, [network.link[pair] for pair in _tree(allowed, hops, nearest, network.may_send[number])]] = True
    _known_trees[network] = uses
    return uses.copy()


def require_linked_tree(network: Network, stream: Stream) -> None:
    """Raise InfeasibleError if the tree of a `stream` uses a link that a model has removed from the `network`.

    A tree that needs the backbone raises InputError.
    """
    if stream.tree and len(reachable(stream.source, stream.tree) & set(stream.destinations)) < stream.reach:
        raise InputError(
            f"the tree of stream {stream.id!r} needs the backbone, which only the model periodic uses; "
            "solve that model, or give a tree from the stream's own source to its destinations"
        )
    for tail, head in stream.tree or ():
        if (network.index[tail], network.index[head]) not in network.link:
            raise InfeasibleError(
                f"the tree of stream {stream.id!r} uses {tail!r} -> {head!r}, "
                "which is not among the links that the model declares; route around it"
            )


def _served_by_core(network: Network, linked: Flags) -> Ints:
    """Count the destinations that each stream reaches through the largest strongly connected group of relays.

    That settles most streams without a search of their own.
    """
    _, group = connected_components(sparse.csr_array(linked & network.relay[:, None]), connection="strong")
    core = (group == np.bincount(group).argmax()) & network.relay
    enters = core | linked[:, core].any(axis=1)
    reached = linked[core].any(axis=0)
    return enters[network.source] * np.count_nonzero(network.destination & reached, axis=1)


def _hops_for(network: Network, stream: int, linked: Flags) -> Ints:
    """Count the hops from a stream's source, as far out as its nearest `reach` destinations."""
    goals = np.flatnonzero(network.destination[stream])
    return _hops(linked, network.source[stream], network.may_send[stream], goals, network.reach[stream])


def _hops(linked: Flags, start: int, forwards: Flags, goals: Ints = _NONE, enough: int = 1) -> Ints:
    """Count each node's hops from `start` over nodes that forward, until `enough` of the `goals` are reached."""
    hops = np.full(len(linked), UNREACHED)
    hops[start] = depth = 0
    senders = np.array([start])
    while len(senders) and np.count_nonzero(hops[goals] != UNREACHED) < enough:
        depth += 1
        fresh = linked[senders].any(axis=0) & (hops == UNREACHED)
        hops[fresh] = depth
        senders = np.flatnonzero(fresh & forwards)
    return hops


def _tree(linked: Flags, hops: Ints, targets: Ints, forwards: Flags) -> list[tuple[int, int]]:
    """Return a tree to the targets. From the farthest inwards, each level is covered by few senders one hop nearer."""
    needed = np.zeros(len(linked), dtype=bool)
    needed[targets] = True
    links = []
    for depth in range(hops[targets].max(), 0, -1):
        senders = np.flatnonzero((hops == depth - 1) & forwards)
        waiting = np.flatnonzero((hops == depth) & needed)
        while len(waiting):
            heard = linked[senders[:, None], waiting]
            # A tie goes to a node that the tree has to reach anyway.
            best = np.argmax(2 * heard.sum(axis=1) + needed[senders])
            links += [(int(senders[best]), int(receiver)) for receiver in waiting[heard[best]]]
            needed[senders[best]] = True
            waiting = waiting[~heard[best]]
    return links


def _why_stranded(scenario: Scenario, linked: Flags, stream: int, reached: Flags) -> str:
    network = scenario.network
    names = network.nodes
    source = names[network.source[stream]]
    missed = np.flatnonzero(network.destination[stream] & ~reached)
    served = (network.destination[stream] & reached).sum()
    tail, head = _missing_link(network, linked, stream, reached, missed[0])
    text = (
        f"stream {network.streams[stream]!r} cannot reach node {names[missed[0]]!r} from {source!r} "
        f"(it reaches {served} of the {network.reach[stream]} destinations it needs): "
    )
    if network.gain[tail, head] > 0:
        text += f"the best link into that part of the network is {names[tail]!r} -> {names[head]!r}, and "
        text += f"{shortfall(network, tail, head, scenario.radio.min_pdr)}; {_remedy(scenario, tail, head)}"
    else:
        text += "the scenario gives no gain into that part of the network; add gains or radio.path_loss"
    if blockers := _blockers(network, linked, stream, missed[0]):
        text += f". A path exists through {first_few(blockers)}, but relay: false closes it"
    return text


def _missing_link(network: Network, linked: Flags, stream: int, reached: Flags, goal: int) -> tuple[int, int]:
    """Add the node with the strongest signal to those `reached`, until they hold a `goal`. Return the weakest step."""
    forwards = network.may_send[stream]
    signal = np.where(linked, np.inf, network.peak_power[:, None] * network.gain)
    is_open = ~reached & (forwards | (np.arange(len(reached)) == goal))
    senders = np.flatnonzero(reached & forwards)
    best_tail = senders[signal[senders].argmax(axis=0)]
    best = signal[senders].max(axis=0)
    steps: list[tuple[float, int, int, int]] = []
    while is_open[goal]:
        head = int(np.argmax(np.where(is_open, best, -1)))
        steps.append((best[head], -len(steps), int(best_tail[head]), head))
        is_open[head] = False
        best_tail = np.where(signal[head] > best, head, best_tail)
        best = np.maximum(best, signal[head])
    return min(steps)[2:]


def _remedy(scenario: Scenario, tail: int, head: int) -> str:
    chance = scenario.network.chance[tail, head]
    if chance == 0:
        return "add a relay between them"
    return f"{'lower min_pdr' if chance < scenario.radio.min_pdr else 'raise the power'}, or add a relay between them"


def _blockers(network: Network, linked: Flags, stream: int, node: int) -> list[str]:
    """Return the non-relaying nodes on a shortest path from the source to `node`, if there is a path at all."""
    everyone = np.ones(len(linked), dtype=bool)
    hops = _hops(linked, network.source[stream], everyone)
    if hops[node] == UNREACHED:
        return []
    path = reversed(_tree(linked, hops, np.array([node]), everyone))
    return [network.nodes[tail] for tail, _ in path if not network.may_send[stream, tail]]
