"""The chance that a packet crosses each hop, and arrives, when attempts fail independently."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from operator import mul

from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.ignored_keys import is_lossy
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.verifier.attempts import Pool, cell_spans, pdr_of, pool_of
from mhwn_dsl.verifier.common import Rules, any_route, option
from mhwn_dsl.verifier.delivery import Carried, best_paths, carried_by_stream, carried_whole, may_split, merges_packets

CHANCE_SLACK = 1e-9


@dataclass(frozen=True)
class Hop:
    """The cells of a link that serve some streams: all that cross it under acks, else one.

    `pdr` is the chance of one attempt, and `chance` that of a packet over all the cells.
    """

    sender: str
    receiver: str
    streams: tuple[str, ...]
    packets: int
    cells: int
    pdr: float
    chance: float


def check_chances(plan: Plan, without: Rules) -> tuple[list[str], dict[str, float] | None]:
    """Check the reliabilities of a `plan`, unless `without` names that rule.

    Returns the faults, and each stream's probability to arrive unless nothing is lost or that has no meaning.
    """
    asking = [stream for stream in plan.scenario.streams if stream.reliability and "reliability" not in without]
    if reason := _why_no_chances(plan):
        return [f"stream {stream.id!r} asks for a reliability, but {reason}" for stream in asking], None
    lossy = is_lossy(plan.scenario)
    # The chance of the best single path says little of a flow that takes several.
    if not asking and (not lossy or (may_split(plan) and not carried_whole(plan))):
        return [], None
    links: dict[str, Carried] = defaultdict(dict)
    for hop in hops(plan, without):
        for name in hop.streams:
            links[name][hop.sender, hop.receiver] = hop.chance
    chances = {}
    for stream in plan.scenario.streams:
        likeliest = best_paths(links[stream.id], stream.source, 1.0, mul)
        chances[stream.id] = sorted(likeliest[name] for name in stream.destinations)[-stream.reach]
    faults = [
        f"stream {stream.id!r} arrives with a chance of {chances[stream.id]:.10g}, "
        f"below its reliability of {stream.reliability:.10g}"
        for stream in asking
        if misses(stream, chances[stream.id])
    ]
    return faults, chances if lossy and not merges_packets(plan, without) else None


def misses(stream: Stream, chance: float) -> bool:
    """Return whether a `chance` falls short of the reliability that a `stream` asks for."""
    return chance < (stream.reliability or 0) - CHANCE_SLACK


def hops(plan: Plan, without: Rules) -> list[Hop]:
    """Return every hop of the streams' routes, for a plan whose slots are attempts at one packet each."""
    network = plan.scenario.network
    cells = Counter[Pool]()
    for pool, first, last, _ in cell_spans(plan):
        cells[pool] += last - first + 1
    served = defaultdict(list)
    fixed = option(plan, "routing") == "fixed" and not any_route(without)
    carried = carried_by_stream(plan)
    for stream in plan.scenario.streams:
        for link, amount in carried[stream.id].items():
            if amount > 0 and not (fixed and stream.tree is not None and link not in stream.tree):
                served[pool_of(network, link, stream.id)].append(stream)
    found = []
    for key, streams in served.items():
        tail, head, _ = key
        packets = round(sum(stream.volume for stream in streams))
        pdr = pdr_of(network, (tail, head))
        names = tuple(stream.id for stream in streams)
        found.append(Hop(tail, head, names, packets, cells[key], pdr, crossing(packets, cells[key], pdr)))
    return found


def weakest_hops(plan: Plan, without: Rules) -> list[Hop]:
    """Return the worst hop on each lossy link that a `plan` uses, the worst first. `without` is as for `verify`."""
    weakest: dict[tuple[str, str], Hop] = {}
    for hop in sorted(hops(plan, without), key=lambda hop: (hop.chance, hop.pdr)):
        if hop.pdr < 1:
            weakest.setdefault((hop.sender, hop.receiver), hop)
    return list(weakest.values())


def crossing(packets: int, attempts: int, pdr: float) -> float:
    """Return E[min(packets, successes)] / packets, where each of the attempts succeeds with probability `pdr`."""
    if attempts <= packets:
        return pdr * attempts / packets
    # The sum of k P(k successes) over k < packets is a binomial tail too, so a large volume costs nothing.
    too_few = attempts * pdr * (1 - _at_least(packets - 1, attempts - 1, pdr))
    return min(1.0, _at_least(packets, attempts, pdr) + too_few / packets)


def _at_least(successes: int, attempts: int, pdr: float) -> float:
    from scipy.special import betainc  # slow to import, and many plans repeat nothing

    return float(betainc(successes, float(attempts - successes + 1), pdr)) if successes else 1.0


def _why_no_chances(plan: Plan) -> str | None:
    if plan.kind == "fair":
        return "the shares of a cycle are no attempts at packets"
    if option(plan, "routing") == "split":
        return "a stream that is split has no single path"
    if plan.scenario.traffic != "packets" or (plan.scenario.network.rate != 1).any():
        return "a slot is not one attempt at one packet"
    return None
