"""The scenario of an import, with the streams of a table or else one from each source to the sinks."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.pairs import Link
from mhwn_dsl.io.importers.survey import Pair, Survey
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Network, Scenario
from mhwn_dsl.network.distances import distances_to
from mhwn_dsl.network.entries import MeasuredGain
from mhwn_dsl.network.problems import DocumentError, Fault, first_few, summary
from mhwn_dsl.network.radio import Radio
from mhwn_dsl.network.units import Quantity

Streams = list[tuple[str, dict[str, Any]]]  # each with its place


def to_scenario(survey: Survey, radio: Radio, links: dict[Pair, Link]) -> Scenario:
    """Return the scenario of the `survey`'s nodes and streams, with this `radio` and the gains of these `links`."""
    # The readers have checked every name and number. To check each entry again would take most of an import.
    decibels = cache(lambda gain: Quantity(gain, "dB"))
    blank = MeasuredGain.model_construct(sender="", receiver="")

    def entry(pair: Pair, link: Link) -> MeasuredGain:
        keys = {"sender": pair[0], "receiver": pair[1], "gain": decibels(link.gain), "pdr": link.pdr}
        if link.spread:
            keys["weakest"], keys["strongest"] = map(decibels, link.spread)
        return blank.model_copy(update=keys)

    gains = tuple(entry(pair, link) for pair, link in links.items())
    if survey.streams and not _timed_nodes(survey):
        if survey.options.sinks or survey.options.sources or survey.options.reach is not None:
            raise InputError(f"{survey.streams[0][0]}: the file gives the streams; omit --sink, --source and --reach")
        scenario = _scenario(survey, radio, gains, _listed_streams(survey))
    else:
        scenario = _with_streams_to_sinks(survey, radio, gains)
    _warn_of_unused_times(scenario, survey)
    return scenario


def _node_entry(name: str, survey: Survey) -> dict[str, Any]:
    position = {axis: round(metres, 9) for axis, metres in zip("xyz", survey.metres.get(name, ()), strict=False)}
    power = f"{round(survey.powers[name], 9)} dBm" if name in survey.powers else None
    address = survey.addresses.get(name)
    return {"id": name, "address": address, **position, "relay": name not in survey.leaves, "power": power}


def _scenario(survey: Survey, radio: Radio, gains: tuple[MeasuredGain, ...], streams: Streams) -> Scenario:
    """Build and check the scenario, and trace each error back to the row that caused it."""
    whole = all(float(stream.get("volume") or 1).is_integer() for _, stream in streams)
    if not whole:
        survey.notes.append("Some volumes are not whole numbers, so the traffic is fluid.")
    try:
        checked = Scenario(
            radio=radio,
            nodes=[_node_entry(name, survey) for name in survey.nodes],
            gains=gains[:1],
            backbone=survey.backbone,
            reserved=[] if survey.options.reserve is None else [{"period": survey.options.reserve, "at": 0}],
            streams=[_with_defaults(stream, survey) for _, stream in streams],
            traffic="packets" if whole else "fluid",
        )
    except DocumentError as error:
        problems = dict.fromkeys(_traced(each, survey, streams) for each in error.problems)
        raise InputError(summary(list(problems))) from None
    fields: dict[str, Any] = {**dict(checked), "gains": gains}
    return Scenario.model_construct(**fields)


def _with_defaults(stream: dict[str, Any], survey: Survey) -> dict[str, Any]:
    defaults = survey.options.defaults
    if stream.get("after"):
        defaults = defaults | {"period": None}  # it has that of the stream before it
    return stream | {key: value for key, value in defaults.items() if stream.get(key) is None}


def _traced(problem: Fault, survey: Survey, streams: Streams) -> str:
    """Write a problem of the scenario with the row or the option that caused it."""
    match problem.path:
        case ("streams", int(number), str(key)) if (
            key in survey.options.defaults and streams[number][1].get(key) is None
        ):
            return f"--{key}: {problem.text}"
        case ("streams", int(number), *keys):
            return ": ".join([streams[number][0], *map(str, keys[:1]), problem.text])
        case ("reserved", *_):
            return f"--reserve: {problem.text}"
        case ("nodes", int(number), *keys):
            places = list(survey.nodes.values())
            text = re.sub(r"nodes\[(\d+)\]", lambda match: repr(list(survey.nodes)[int(match[1])]), problem.text)
            return ": ".join([places[number], *map(str, keys[:1]), text])
    return str(problem)


def _warn_of_unused_times(scenario: Scenario, survey: Survey) -> None:
    """Name the streams that lack a period while others have one, and the nodes whose demands no stream took."""
    periods = scenario.timing.period
    if periods and (lacking := [stream.id for stream in scenario.streams if stream.id not in periods]):
        survey.warnings.append(f"no period for {first_few(lacking)}, which the model periodic needs; give --period")
    senders = {stream.id for stream in scenario.streams if stream.id == stream.source}
    if not survey.sources and (unused := [name for name in _timed_nodes(survey) if name not in senders]):
        survey.warnings.append(f"the times of {first_few(unused)} were not used, since they are no sources")
    if survey.streams and survey.demands and not _timed_nodes(survey):
        survey.warnings.append("the nodes' paths and reliabilities were not used; give them in the table of streams")


def _timed_nodes(survey: Survey) -> list[str]:
    """Return the nodes whose own rows give them a period or a deadline."""
    return [name for name in survey.nodes if survey.demands.get(name, {}).keys() & {"period", "deadline"}]


def _listed_streams(survey: Survey) -> Streams:
    streams = []
    for place, stream in survey.streams:
        source = survey.node(stream["source"], place)
        destinations = [survey.node(name, place) for name in _split(stream["destinations"], survey)]
        streams.append((place, stream | {"source": source, "destinations": destinations}))
    return streams


def _with_streams_to_sinks(survey: Survey, radio: Radio, gains: tuple[MeasuredGain, ...]) -> Scenario:
    """Return the scenario with a stream from each source to the sinks, and then the streams of any table."""
    sinks = _sinks(survey)
    sources = _sources(survey, sinks)
    _require_sound_ends(survey, sinks, sources)
    listed = _listed_streams(survey)
    # Who can reach whom is known only once there is a scenario, so start from a guess, which is usually right.
    ends = sinks or [next(name for name in survey.nodes if name not in sources)]
    guess = _convergecast(sources or _others(survey, ends), ends, survey)
    scenario = _scenario(survey, radio, gains, guess + listed)
    if not sinks:
        ends = ends if sources else [_best_sink(scenario.network)]
        survey.notes.append(f"Assumed that {ends[0]!r} is the sink; --sink changes that.")
    streams = _convergecast(sources or _sources_within_reach(scenario, ends, survey), ends, survey)
    if streams != guess:
        scenario = _scenario(survey, radio, gains, streams + listed)
    goal = f"{survey.options.reach or 'all'} of {first_few(ends)}" if len(ends) > 1 else repr(ends[0])
    goal = "the backbone" if set(ends) <= set(survey.backbone) else goal
    pace = "period" if scenario.timing.period else "frame"
    survey.notes.append(f"Gave {count(len(streams), 'source')} a stream of one packet a {pace} to {goal}.")
    return scenario


def _sinks(survey: Survey) -> list[str]:
    """Return the sinks, if any are known. One node of the backbone stands for them all."""
    sinks = [survey.node(name, "--sink") for name in survey.options.sinks] or survey.sinks or survey.backbone
    wired = [name for name in sinks if name in survey.backbone]
    return list(dict.fromkeys(wired[0] if name in wired else name for name in sinks))


def _sources(survey: Survey, sinks: list[str]) -> list[str]:
    """Return the sources that the user or a device list names. If there are none, every node that can will send."""
    if survey.options.sources:
        return list(dict.fromkeys(survey.node(name, "--source") for name in survey.options.sources))
    has_periods = any("period" in demand for demand in survey.demands.values())
    if survey.sources or not (survey.streams or (has_periods and "period" not in survey.options.defaults)):
        return []
    timed = set(_timed_nodes(survey))
    others = _others(survey, sinks)
    if silent := [name for name in others if name not in timed]:
        survey.notes.append(f"Without a period, and so without a stream to the sinks: {first_few(silent)}.")
    return [name for name in others if name in timed]


def _others(survey: Survey, sinks: Sequence[str]) -> list[str]:
    """Return the nodes that need the radio to reach the `sinks`."""
    ends = {*sinks, *survey.backbone} if set(sinks) & set(survey.backbone) else set(sinks)
    return [name for name in survey.nodes if name not in ends]


def _require_sound_ends(survey: Survey, sinks: list[str], sources: list[str]) -> None:
    reach = survey.options.reach
    if both := [name for name in sources if name in sinks]:
        raise InputError(f"--source: {both[0]!r} is also a sink; name it as only one of them")
    if not _others(survey, sinks) or len(sources) == len(survey.nodes):
        raise InputError("every node is a sink, or every node a source; leave one for the other part, or give --sink")
    if reach is not None and not 1 <= reach <= max(len(sinks), 1):
        raise InputError(f"--reach: {reach} is not between 1 and the number of sinks, {max(len(sinks), 1)}; change it")


def _split(cell: str, survey: Survey) -> list[str]:
    """Split a cell of destinations. A node's name may hold a separator, so a part that names a node stays whole."""
    parts = [cell]
    for separator in (r"[;|]", ",", r"\s+"):
        pieces = ([part] if part in survey.nodes else re.split(separator, part) for part in parts)
        parts = [piece.strip() for each in pieces for piece in each if piece.strip()]
    return parts


def _convergecast(sources: Sequence[str], sinks: Sequence[str], survey: Survey) -> Streams:
    ends = {"destinations": list(sinks), "reach": survey.options.reach}
    return [
        (
            survey.demand_places.get(name, survey.nodes[name]),
            {"id": name, "source": name, **ends, **survey.demands.get(name, {})},
        )
        for name in sources
    ]


def _best_sink(network: Network) -> str:
    """Return the first of the nodes that the most others can reach."""
    backwards = csr_array(network.linked.T).astype(float)
    _, part = csgraph.connected_components(backwards, connection="strong")
    firsts = sorted(np.unique(part, return_index=True)[1].tolist())
    reached_by = [len(csgraph.breadth_first_order(backwards, node, return_predecessors=False)) for node in firsts]
    return network.nodes[firsts[np.argmax(reached_by)]]


def _sources_within_reach(scenario: Scenario, sinks: Sequence[str], survey: Survey) -> list[str]:
    """Return the nodes that can reach enough of the sinks, among all others or among a simulation's sources.

    A node whose row gives it a period or a deadline is among them in any case.
    """
    network = scenario.network
    wired = [network.index[name] for name in survey.backbone]
    reached = np.isfinite(distances_to(network, [network.index[sink] for sink in sinks], wired=wired)).sum(axis=0)
    senders = survey.sources if survey.sources and sinks == survey.sinks else _others(survey, sinks)
    senders = [name for name in senders if name not in sinks]
    fine = {network.nodes[node] for node in np.flatnonzero(reached >= (survey.options.reach or len(sinks)))}
    if not survey.sources:
        fine.update(_timed_nodes(survey))
    if fine.isdisjoint(senders):
        both_ways = ", whose acks need each link's way back" if network.acks else ""
        lower = "--reach or --min-pdr," if scenario.radio.min_pdr else "--reach"
        raise InputError(
            f"no node can reach {first_few(sinks)} with this radio{both_ways}; check the units in the files, "
            f"or choose another --sink, a lower {lower} or a stronger --radio"
        )
    if cut_off := [name for name in senders if name not in fine]:
        survey.warnings.append(
            f"{count(len(cut_off), 'node')} cannot reach {first_few(sinks)} and got no stream: {first_few(cut_off, 10)}"
        )
    return [name for name in senders if name in fine]
