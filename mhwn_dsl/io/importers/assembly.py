"""From what the files say to a scenario."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.pairs import Link
from mhwn_dsl.io.importers.positions import flatten, with_heights
from mhwn_dsl.io.importers.survey import Pair, Survey
from mhwn_dsl.io.importers.traffic import Streams, best_sink, gathering, known_node, sources_within_reach, table_streams
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Scenario
from mhwn_dsl.network.entries import MeasuredGain
from mhwn_dsl.network.problems import DocumentError, Problem, first_few, nearest, summary
from mhwn_dsl.network.radio import Radio
from mhwn_dsl.network.units import Quantity


@dataclass(frozen=True)
class Traffic:
    """The user's wishes for the streams."""

    sinks: Sequence[object]
    sources: Sequence[object]
    reach: int | None
    reliability: float | None


@dataclass(frozen=True)
class Physics:
    """All of a scenario but its streams."""

    radio: Radio
    nodes: list[dict[str, Any]]
    gains: tuple[MeasuredGain, ...]

    @classmethod
    def of(cls, radio: Radio, links: dict[Pair, Link], survey: Survey) -> Self:
        # The readers have checked every name and number. To check each entry again would take most of an import.
        decibels = cache(lambda gain: Quantity(gain, "dB"))
        blank = MeasuredGain.model_construct(sender="", receiver="")

        def entry(pair: Pair, link: Link) -> MeasuredGain:
            keys = {"sender": pair[0], "receiver": pair[1], "gain": decibels(link.gain), "pdr": link.pdr}
            if link.spread:
                keys["weakest"], keys["strongest"] = map(decibels, link.spread)
            return blank.model_copy(update=keys)

        gains = tuple(entry(pair, link) for pair, link in links.items())
        return cls(radio, [_node_entry(name, survey) for name in survey.nodes], gains)


def settle_nodes(survey: Survey) -> None:
    """Bring all positions into metres, and require that the files agree on the nodes."""
    if survey.degrees and survey.metres:
        place = survey.nodes[next(iter(survey.degrees))]
        raise InputError(f"{place}: these positions are in degrees, but others are in metres; use one kind")
    if survey.degrees:
        survey.metres, origin = flatten(survey.degrees, survey.nodes)
        survey.notes.append(f"Turned degrees (WGS 84) into metres east and north of {origin!r}.")
    survey.metres = with_heights(survey)
    if survey.drawn and (survey.metres or survey.readings):
        survey.warnings.append("the graph's edges have no gains and were not used; links follow from the rest")
    else:
        survey.readings += survey.drawn
    if len(survey.nodes) < 2 or not (survey.metres or survey.readings or survey.medium):
        raise InputError("a network needs two nodes or more, with positions or measurements; add a file of them")
    for readings in survey.readings:
        survey.require_same_ids(
            {name for pair in (*readings.heard, *readings.unheard) for name in pair}, readings.place
        )
    if survey.metres:
        if lacking := [name for name in survey.nodes if name not in survey.metres]:
            match = nearest(lacking[0], survey.metres)
            fix = f"is {lacking[0]!r} a slip for {match!r}? If not, add" if match else "add"
            raise InputError(f"{survey.nodes[lacking[0]]}: no position for {first_few(lacking)}; {fix} the positions")
        survey.nodes = {name: survey.nodes[name] for name in survey.metres}
    elif all(map(str.isdecimal, survey.nodes)):
        survey.nodes = dict(sorted(survey.nodes.items(), key=lambda item: (len(item[0]), item[0])))
    _warn_of_twins(survey)
    if not survey.sinks and len(survey.access_points) < len(survey.nodes):
        survey.sinks = [name for name in survey.nodes if name in survey.access_points]
    if leaves := [name for name in survey.nodes if name in survey.leaves]:
        survey.notes.append(f"Not relaying: {first_few(leaves)}.")
    if own := [name for name in survey.nodes if name in survey.powers]:
        survey.notes.append(f"With a transmit power of their own: {first_few(own)}.")


def _warn_of_twins(survey: Survey) -> None:
    alike = defaultdict(list)
    for name in survey.nodes:
        alike[unicodedata.normalize("NFKC", name).casefold().strip(" .")].append(name)
    for names in (each for each in alike.values() if len(each) > 1):
        survey.warnings.append(f"{survey.nodes[names[1]]}: {first_few(names)} look alike, but are two nodes")


def _node_entry(name: str, survey: Survey) -> dict[str, Any]:
    position = {axis: round(metres, 9) for axis, metres in zip("xyz", survey.metres.get(name, ()), strict=False)}
    power = f"{round(survey.powers[name], 9)} dBm" if name in survey.powers else None
    return {"id": name, **position, "relay": name not in survey.leaves, "power": power}


def with_traffic(physics: Physics, survey: Survey, wishes: Traffic) -> Scenario:
    """The scenario, with the streams of a table, or else with one from each source to the sinks."""
    if not survey.streams:
        return _gathering(physics, survey, wishes)
    if wishes.sinks or wishes.sources or wishes.reach is not None:
        raise InputError(f"{survey.streams[0][0]}: the file gives the streams; omit --sink, --source and --reach")
    return _scenario(physics, table_streams(survey), wishes.reliability, survey)


def _gathering(physics: Physics, survey: Survey, wishes: Traffic) -> Scenario:
    sinks = list(dict.fromkeys(known_node(name, "--sink", survey) for name in wishes.sinks)) or survey.sinks
    sources = list(dict.fromkeys(known_node(name, "--source", survey) for name in wishes.sources))
    reach = wishes.reach
    _require_sound_ends(survey, sinks, sources, reach)
    # Who can reach whom is known only once there is a scenario, so start from a guess, which is usually right.
    ends = sinks or [next(name for name in survey.nodes if name not in sources)]
    guess = gathering(sources or [name for name in survey.nodes if name not in ends], ends, reach)
    scenario = _scenario(physics, guess, wishes.reliability, survey)
    if not sinks:
        ends = ends if sources else [best_sink(scenario.network)]
        survey.notes.append(f"Assumed that {ends[0]!r} is the sink; --sink changes that.")
    starts = sources or sources_within_reach(scenario, ends, reach, survey)
    goal = f"{reach or 'all'} of {first_few(ends)}" if len(ends) > 1 else repr(ends[0])
    survey.notes.append(f"Gave {count(len(starts), 'source')} a stream of one packet a frame to {goal}.")
    streams = gathering(starts, ends, reach)
    return scenario if streams == guess else _scenario(physics, streams, wishes.reliability, survey)


def _require_sound_ends(survey: Survey, sinks: list[str], sources: list[str], reach: int | None) -> None:
    if both := [name for name in sources if name in sinks]:
        raise InputError(f"--source: {both[0]!r} is also a sink; name it as only one of them")
    if len(survey.nodes) in (len(sinks), len(sources)):
        raise InputError("every node is a sink, or every node a source; leave one for the other part")
    if reach is not None and not 1 <= reach <= max(len(sinks), 1):
        raise InputError(f"--reach: {reach} is not between 1 and the number of sinks, {max(len(sinks), 1)}; change it")


def _scenario(physics: Physics, streams: Streams, reliability: float | None, survey: Survey) -> Scenario:
    """The scenario's own checks, with each error traced back to its row."""
    whole = all(float(stream.get("volume") or 1).is_integer() for stream in streams)
    if not whole:
        survey.notes.append("Some volumes are not whole numbers, so the traffic is fluid.")
    streams = [stream | {"reliability": stream.get("reliability") or reliability} for stream in streams]
    try:
        checked = Scenario(
            radio=physics.radio,
            nodes=physics.nodes,
            gains=physics.gains[:1],
            streams=streams,
            traffic="packets" if whole else "fluid",
        )
    except DocumentError as error:
        places = {"nodes": list(survey.nodes.values()), "streams": [place for place, _ in survey.streams]}
        raise InputError(summary(list(dict.fromkeys(_traced(each, places) for each in error.problems)))) from None
    fields: dict[str, Any] = {**dict(checked), "gains": physics.gains}
    return Scenario.model_construct(**fields)


def _traced(problem: Problem, places: dict[str, list[str]]) -> str:
    match problem.path:
        case (str(section), int(number), *keys) if places.get(section):
            return ": ".join([places[section][number], *map(str, keys[:1]), problem.text])
        case ("streams", _, "reliability"):
            return f"--reliability: {problem.text}"
    return str(problem)
