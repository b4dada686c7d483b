"""What a scenario assumes, and whether its network can carry its streams."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from mhwn_dsl.errors import InfeasibleError, InputError
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.files import as_scenario
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Network, Plan, Scenario, require_reachable
from mhwn_dsl.network.distances import destinations, distances_to, stream_costs
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.units import decibels


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """`connected` says that links lead from every node to every other; `stranded` are the streams with no route."""

    lines: tuple[str, ...]
    connected: bool
    stranded: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.stranded

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(self.lines)


def check(scenario: Scenario | Plan | FilePath) -> Diagnosis:
    """Diagnose a scenario without solving it.

    Args:
        scenario: A scenario, a plan that holds one, or the file of either.

    Returns:
        Its size, its radio, where its gains come from, and whether each stream has a route. If any stream has a
        period, routes may pass through the backbone.

    Raises:
        InputError: If the file cannot be read.
    """
    scenario = as_scenario(scenario)
    network = scenario.network
    # Only periodic traffic crosses the backbone.
    wired = [network.index[name] for name in scenario.backbone if scenario.timing.period]
    with_wires = _with_wires(scenario, wired)
    parts = _parts(with_wires.network)
    hops = stream_costs(network, distances_to(network, destinations(network), wired=wired))
    stranded = tuple(name for name, far in zip(network.streams, hops, strict=True) if np.isinf(far))
    lines = [_size(network), _radio(network), *_gains(scenario), *_losses(scenario), *_traffic(scenario)]
    lines.append(_connection(parts))
    if stranded:
        lines += [f"No plan exists: {count(len(stranded), 'stream')} cannot be delivered.", *_reasons(with_wires)]
    elif scenario.timing.period:
        lines.append(
            f"Every stream has a route of at most {count(hops.max(), 'hop')}. "
            "Only mhwn solve periodic can tell whether the deadlines, reliabilities and paths can be met."
        )
    else:
        lines.append(f"Every stream can be delivered, in at most {count(hops.max(), 'hop')}.")
    return Diagnosis(tuple(lines), len(parts) == 1, stranded)


def _with_wires(scenario: Scenario, wired: list[int]) -> Scenario:
    """Return the scenario with links between all the `wired` nodes, which then relay."""
    if not wired:
        return scenario
    network = scenario.network
    linked = network.linked
    linked[np.ix_(wired, wired)] = True
    if not network.relay[wired].all():
        nodes = [node.to_dict() | {"relay": node.relay or node.id in scenario.backbone} for node in scenario.nodes]
        scenario = scenario.model_copy(update={"nodes": nodes})
    return scenario.with_links(linked)


def _parts(network: Network) -> list[list[str]]:
    """Return the groups within which all nodes reach each other, largest first."""
    number, labels = csgraph.connected_components(csr_array(network.linked), connection="strong")
    parts: list[list[str]] = [[] for _ in range(number)]
    for name, label in zip(network.nodes, labels, strict=True):
        parts[label].append(name)
    return sorted(parts, key=len, reverse=True)


def _size(network: Network) -> str:
    one_way = sum((head, tail) not in network.link for tail, head in network.link)
    links = count(len(network.link), "directed link") + f" ({one_way:,} without a way back)" * bool(one_way)
    return f"{count(len(network.nodes), 'node')}, {links}, {count(len(network.streams), 'stream')}."


def _radio(network: Network) -> str:
    power, noise, needed = (
        round(decibels(each), 2) for each in (network.max_power, network.noise, min(network.threshold))
    )
    own = int(np.isfinite(network.node_power).sum())
    but = f" (but for {count(own, 'node')} with a fixed power)" if own else ""
    where = "at both ends, for its acks" if network.acks else "at the receiver"
    return f"Radio: up to {power:g} dBm{but}, noise {noise:g} dBm; a link needs {noise + needed:g} dBm {where}."


def _gains(scenario: Scenario) -> Iterator[str]:
    network = scenario.network
    radio = scenario.radio
    measured = {(network.index[each.sender], network.index[each.receiver]) for each in scenario.gains if each.gain}
    others = len(network.nodes) * (len(network.nodes) - 1) - len(measured)
    if radio.path_loss and network.position is not None:
        rule = f"path loss with exponent {radio.path_loss.exponent:g}, for a range of {radio.link_range:,.1f} m"
    elif radio.unmeasured_gain and radio.unmeasured_gain.linear:
        rule = f"a gain of {radio.unmeasured_gain}"
    else:
        rule = "no gain, so they never interfere"
    if not measured:
        yield f"Gains: {rule}."
        return
    rest = f"; the other {others:,} have {rule}" if others else ""
    yield f"Gains: {count(len(measured), 'pair')} measured{rest}."
    if assumed := sum(link not in measured for link in network.link):
        yield f"{assumed:,} of the links are predicted, not measured."


def _losses(scenario: Scenario) -> Iterator[str]:
    network = scenario.network
    chances = network.chance[network.tail, network.head]
    if len(chances) and (chances.min() < 1 or scenario.radio.min_pdr):
        least = f" Pairs under {100 * scenario.radio.min_pdr:.4g}% are no links." if scenario.radio.min_pdr else ""
        yield (
            f"Losses: an attempt succeeds with {100 * np.median(chances):.4g}% on the median link, "
            f"and with {100 * chances.min():.4g}% on the worst.{least}"
        )


def _traffic(scenario: Scenario) -> Iterator[str]:
    timing = scenario.timing
    if timing.period:
        try:
            timing.require_periods()
        except InputError as error:
            yield str(error)
        else:
            shortest, longest = (timing.in_words(end(timing.period.values())) for end in (min, max))
            periods = shortest if shortest == longest else f"{shortest} to {longest}"
            yield f"Periods: {periods}, in a cycle of {timing.in_words(timing.cycle)}."
    if scenario.backbone:
        unused = "" if timing.period else " Only periodic traffic uses it, and no stream has a period."
        yield f"Backbone: {first_few(scenario.backbone, 10)}.{unused}"


def _connection(parts: list[list[str]]) -> str:
    if len(parts) == 1:
        return "The network is connected."
    outside = first_few((name for part in parts[1:] for name in part), 10)
    return (
        f"The network is not connected: it has {len(parts)} parts, the largest of {count(len(parts[0]), 'node')}. "
        f"Without a path both to and from that part: {outside}."
    )


def _reasons(scenario: Scenario) -> list[str]:
    try:
        require_reachable(scenario)
    except InfeasibleError as error:
        return [f"  {line}" for line in str(error).splitlines()]
    return ["  Their routes would leave the backbone at a node with relay: false; let that node relay."]
