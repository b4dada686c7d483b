"""Seeded test networks in which every stream can be delivered."""

import inspect
import math
from collections.abc import Callable, Sequence
from random import Random
from typing import Annotated, Any

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.arrays import Floats
from mhwn_dsl.network.entries import MOST_NODES, Energy
from mhwn_dsl.network.gateways import forest_grower, path_to
from mhwn_dsl.network.placement import below, link_range, scatter
from mhwn_dsl.network.presets import PRESETS
from mhwn_dsl.network.problems import suggestion
from mhwn_dsl.network.radio import Metres
from mhwn_dsl.network.routes import fixed_trees
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.section import POSITIVE, Positive, Section, Whole, between, one_of

Streams = list[dict[str, Any]]
RANGE_AT_RATIOS = (10**0.65 / 6.5) ** 0.25  # with a threshold of 6.5, relative to one of 6.5 dB


def sensors(
    nodes: int = 20,
    seed: int = 0,
    sources: int | None = None,
    destinations: int | None = None,
    volume: float = 1,
    radio: str = "sensors",
    energy: Energy | None = None,
) -> Scenario:
    """A random field where 40% of the nodes multicast to 15% (Ostrowski 2022, 7.3.1)."""
    sources = sources or max(1, round(0.4 * nodes))
    streams = _multicast(nodes, sources, sources, destinations or math.ceil(nodes * 15 / 100), volume)
    side = _side(nodes, {20: 163, 30: 199.5, 40: 230, 50: 257.5, 60: 282}, radio, drawn_for="sensors")
    return _scenario(scatter(Random(seed), nodes, side, link_range(radio)), streams, radio, energy=energy)


def gather(
    nodes: int = 36,
    seed: int = 0,
    sources: int | None = None,
    destinations: int | None = None,
    volume: float = 1,
    radio: str = "sensors",
    reach: int | None = None,
    nearest: int | None = None,
) -> Scenario:
    """A random field where a third of the nodes multicast to sinks that do not relay (Ostrowski 2022, 9.3.1)."""
    sources = sources or max(1, nodes // 3)
    destinations = destinations or max(1, nodes // 6)
    streams = _multicast(nodes, sources, sources, destinations, volume)
    sinks = range(sources, sources + destinations)
    side = _side(nodes, {36: 235}, radio, drawn_for="sensors")
    points = scatter(Random(seed), nodes, side, link_range(radio), sinks)
    if nearest:
        streams = _to_nearest(streams, _scenario(points, _reaching(streams, nearest, "nearest"), radio, sinks))
    return _scenario(points, _reaching(streams, reach, "reach") if reach else streams, radio, sinks)


def rates(
    nodes: int = 18,
    seed: int = 0,
    sources: int | None = None,
    destinations: int | None = None,
    volume: float = 80,
    case: str = "b",
    thresholds: str = "db",
) -> Scenario:
    """A random field with fluid traffic, for rate and power control in cases a to d (Ostrowski 2022, 5.3.1)."""
    sources = sources or max(1, round(_scaled(nodes, {18: 2, 24: 4, 30: 6})))
    destinations = destinations or round(_scaled(nodes, {18: 10, 24: 16, 30: 22}))
    streams = _multicast(nodes, sources, sources, destinations, volume)
    sinks = range(sources, sources + destinations)
    schemes = [each | {"sinr": each["sinr"].replace("dB", "linear")} for each in PRESETS[f"rates-{case}"]["mcs"]]
    radio = {"preset": f"rates-{case}", "mcs": schemes} if thresholds == "ratios" else f"rates-{case}"
    # Laid out for the weakest radio, so that a seed gives the same network in all four cases.
    reach = link_range("rates-a") * (RANGE_AT_RATIOS if thresholds == "ratios" else 1)
    side = _scaled(nodes, {18: 220, 24: 250, 30: 280}, power=0.5)
    return _scenario(scatter(Random(seed), nodes, side, reach, sinks), streams, radio, sinks, traffic="fluid")


def mesh(
    nodes: int = 15, seed: int = 0, sources: int | None = None, volume: float | None = None, radio: str = "mesh-fp"
) -> Scenario:
    """A random mesh with unicast demands of 1 to 25 packets between random pairs (Capone et al. 2010, 5.2)."""
    random = Random(seed)
    points = scatter(random, nodes, _side(nodes, {10: 1000, 25: 1000}, radio, drawn_for="mesh-fp"), link_range(radio))
    streams = []
    for number in range(sources or min(nodes - 1, 14)):
        source = below(random, nodes)
        packets = 1 + below(random, 25)
        destination = (source + 1 + below(random, nodes - 1)) % nodes
        streams.append(_stream(number, source, [destination], volume or packets))
    return _scenario(points, streams, radio)


def gateways(nodes: int = 21, seed: int = 0, sources: int | None = None) -> Scenario:
    """A mesh on points of a grid, where gateways feed every other node along trees (Pióro et al. 2014, 7.1)."""
    # The study's sparse networks: routers take 2% of the points of a 25 m grid, and gateways 0.3%.
    radio = "802.11a"
    pitch = 25
    taken = 0.023
    sources = sources or max(1, round(nodes * 0.003 / taken))
    if sources >= nodes:
        raise InputError(f"sources: {sources} gateways leave none of the {nodes} nodes to serve; give fewer")
    points = scatter(Random(seed), nodes, pitch * round(math.sqrt(nodes / taken)), link_range(radio), pitch=pitch)
    layout = _scenario(points, [_stream(0, 0, [1], volume=1)], radio)  # a scenario must have a stream
    parent = forest_grower(layout.network)(range(sources), np.ones(nodes, dtype=bool))
    streams = [_along(number, path_to(router, parent)) for number, router in enumerate(range(sources, nodes))]
    return _scenario(points, streams, radio, traffic="fluid")


def grid(
    nodes: int = 25,
    sources: int | None = None,
    destinations: int = 1,
    volume: float = 1,
    spacing: float | None = None,
    radio: str = "sensors",
) -> Scenario:
    """A square grid whose first row sends to its last node."""
    columns = math.ceil(math.sqrt(nodes))
    sources = sources or max(1, min(columns, nodes - destinations))
    streams = _multicast(nodes, sources, nodes - destinations, destinations, volume)
    return _scenario(_lattice(nodes, columns, spacing, radio), streams, radio)


def line(
    nodes: int = 6,
    sources: int = 1,
    destinations: int = 1,
    volume: float = 1,
    spacing: float | None = None,
    radio: str = "sensors",
) -> Scenario:
    """A chain whose first node sends to its last."""
    streams = _multicast(nodes, sources, nodes - destinations, destinations, volume)
    return _scenario(_lattice(nodes, nodes, spacing, radio), streams, radio)


def plant(nodes: int = 63, seed: int = 0, sources: int | None = None) -> Scenario:
    """A process plant whose devices report periodically to wired access points, which `sources` counts."""
    from mhwn_dsl.network.plant import random_plant  # networkx is slow to import

    sources = sources or math.ceil(nodes / 21)
    if sources >= nodes:
        raise InputError(f"sources: {sources} access points leave none of the {nodes} nodes as a device; give fewer")
    return random_plant(Random(seed), nodes, sources)


_FAMILIES: list[Callable[..., Scenario]] = [sensors, gather, rates, mesh, gateways, grid, line, plant]
FAMILIES = {family.__name__: family for family in _FAMILIES}


def generate(family: str, nodes: int | None = None, seed: int = 0, **options: Any) -> Scenario:
    """A network of one of the FAMILIES. The same arguments give the same network; None means the default.

    Args:
        family: A name in `FAMILIES`.
        nodes: How many nodes.
        seed: The seed of the random choices.
        **options: The family's own options, as `mhwn generate` names them.

    Returns:
        The scenario.

    Raises:
        InputError: If the family or an option is unknown, or a value is out of range.
    """
    if family not in FAMILIES:
        raise InputError(f"there is no family {family!r}; {suggestion(str(family), FAMILIES)}")
    accepted = inspect.signature(FAMILIES[family]).parameters
    for name, value in options.items():
        if value is not None and name not in accepted:
            raise InputError(f"the option {name} does not apply to {family}, which takes {', '.join(accepted)}")
    given = {name: value for name, value in {"nodes": nodes, "seed": seed, **options}.items() if value is not None}
    checked = _Options._checked(given)
    if family != "rates" and checked.volume is not None and not checked.volume.is_integer():
        raise InputError(f"volume: {checked.volume} is not a whole number of packets; round it")
    return FAMILIES[family](**{name: getattr(checked, name) for name in given if name in accepted})


class _Options(Section):
    nodes: Annotated[Whole, between(2, MOST_NODES)] | None = None
    seed: Annotated[Whole, between(0, 2**53 - 1)] | None = None
    sources: Annotated[Whole, between(1, MOST_NODES)] | None = None
    destinations: Annotated[Whole, between(1, MOST_NODES)] | None = None
    volume: Positive | None = None
    spacing: Annotated[Metres, POSITIVE] | None = None
    case: Annotated[str, one_of("a", "b", "c", "d")] | None = None
    thresholds: Annotated[str, one_of("db", "ratios")] | None = None
    radio: Annotated[str, one_of(*PRESETS)] | None = None
    reach: Annotated[Whole, between(1, MOST_NODES)] | None = None
    nearest: Annotated[Whole, between(1, MOST_NODES)] | None = None
    energy: Energy | None = None


def _scaled(nodes: int, published: dict[int, float], power: float = 1) -> float:
    """Scale a published figure: interpolate between the study's sizes, and follow nodes ** power beyond them."""
    nearest = min(max(nodes, min(published)), max(published))
    return float(np.interp(nearest, list(published), list(published.values())) * (nodes / nearest) ** power)


def _side(nodes: int, published: dict[int, float], radio: str, drawn_for: str) -> float:
    """Return the side of a square in which a node has as many neighbours as in the study, whatever the radio."""
    return _scaled(nodes, published, power=0.5) * link_range(radio) / link_range(drawn_for)


def _lattice(nodes: int, columns: int, spacing: float | None, radio: str) -> Floats:
    longest = link_range(radio)
    spacing = spacing or round(0.9 * longest)
    if not 0.001 <= spacing < longest * (1 - 1e-6):
        raise InputError(
            f"spacing: {spacing:g} m is out of range for the radio {radio}; "
            f"give 0.001 to {math.floor(longest * 10 - 0.01) / 10} m, so that neighbours hear each other"
        )
    row, column = np.divmod(np.arange(nodes), columns)
    return (np.column_stack([column, row]) * float(spacing)).round(6)


def _multicast(nodes: int, sources: int, first_destination: int, destinations: int, volume: float) -> Streams:
    """Return one stream from each of the first nodes to the same range of later nodes."""
    if sources + destinations > nodes:
        raise InputError(
            f"{sources} sources and {destinations} destinations do not fit in {nodes} nodes; "
            "lower sources or destinations, or raise nodes"
        )
    targets = range(first_destination, first_destination + destinations)
    return [_stream(source, source, targets, volume) for source in range(sources)]


def _reaching(streams: Streams, reach: int, option: str) -> Streams:
    if reach > (most := len(streams[0]["destinations"])):
        raise InputError(f"{option}: {reach} is more than the {most} destinations of a stream; give at most {most}")
    return [stream | {"reach": reach} for stream in streams]


def _to_nearest(streams: Streams, reaching: Scenario) -> Streams:
    """Return the streams, each with only the sinks that fixed routing serves in the scenario `reaching`."""
    network = reaching.network
    served = [{network.nodes[node] for node in network.head[uses]} for uses in fixed_trees(reaching)]
    return [
        stream | {"destinations": [name for name in stream["destinations"] if name in names]}
        for stream, names in zip(streams, served, strict=True)
    ]


def _stream(number: int, source: int, destinations: Sequence[int], volume: float) -> dict[str, Any]:
    names = [f"n{node + 1}" for node in destinations]
    return {"id": f"s{number + 1}", "source": f"n{source + 1}", "destinations": names, "volume": volume}


def _along(number: int, path: list[tuple[int, int]]) -> dict[str, Any]:
    tree = [(f"n{tail + 1}", f"n{head + 1}") for tail, head in path]
    return _stream(number, path[0][0], [path[-1][1]], volume=1) | {"tree": tree}


def _scenario(points: Floats, streams: Streams, radio: Any, leaves: range = range(0), **more: Any) -> Scenario:
    nodes = [{"id": f"n{node + 1}", "x": x, "y": y, "relay": node not in leaves} for node, (x, y) in enumerate(points)]
    return Scenario(radio=radio, nodes=nodes, streams=streams, **more)
