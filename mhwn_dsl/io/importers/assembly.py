"""From what the files say to a scenario."""

import unicodedata
from collections import defaultdict
from functools import cache, partial
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.pairs import Link
from mhwn_dsl.io.importers.positions import flatten, with_heights
from mhwn_dsl.io.importers.survey import Pair, Survey
from mhwn_dsl.io.importers.traffic import Streams, with_traffic
from mhwn_dsl.network import Scenario
from mhwn_dsl.network.entries import MeasuredGain
from mhwn_dsl.network.problems import DocumentError, Fault, first_few, nearest, summary
from mhwn_dsl.network.radio import Radio
from mhwn_dsl.network.units import Quantity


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
    return with_traffic(partial(_scenario, survey, radio, gains), survey)


def settle_nodes(survey: Survey) -> None:
    """Bring all positions of the `survey` into metres, and require that its files agree on the nodes."""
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


def _scenario(survey: Survey, radio: Radio, gains: tuple[MeasuredGain, ...], streams: Streams) -> Scenario:
    """Build and check the scenario, and trace each error back to the row that caused it."""
    whole = all(float(stream.get("volume") or 1).is_integer() for stream in streams)
    if not whole:
        survey.notes.append("Some volumes are not whole numbers, so the traffic is fluid.")
    streams = [stream | {"reliability": stream.get("reliability") or survey.choices.reliability} for stream in streams]
    try:
        checked = Scenario(
            radio=radio,
            nodes=[_node_entry(name, survey) for name in survey.nodes],
            gains=gains[:1],
            streams=streams,
            traffic="packets" if whole else "fluid",
        )
    except DocumentError as error:
        places = {"nodes": list(survey.nodes.values()), "streams": [place for place, _ in survey.streams]}
        raise InputError(summary(list(dict.fromkeys(_traced(each, places) for each in error.problems)))) from None
    fields: dict[str, Any] = {**dict(checked), "gains": gains}
    return Scenario.model_construct(**fields)


def _traced(problem: Fault, places: dict[str, list[str]]) -> str:
    match problem.path:
        case (str(section), int(number), *keys) if places.get(section):
            return ": ".join([places[section][number], *map(str, keys[:1]), problem.text])
        case ("streams", _, "reliability"):
            return f"--reliability: {problem.text}"
    return str(problem)
