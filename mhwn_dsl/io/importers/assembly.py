"""From what the files say to a scenario."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import traffic
from mhwn_dsl.io.importers.positions import flatten
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Scenario
from mhwn_dsl.network.problems import DocumentError, Problem, first_few, nearest, summary


def settle_nodes(survey: Survey) -> None:
    """Bring all positions into metres, and require that the files agree on the nodes."""
    if survey.degrees and survey.metres:
        place = survey.nodes[next(iter(survey.degrees))]
        raise InputError(f"{place}: these positions are in degrees, but others are in metres; use one kind")
    if survey.degrees:
        survey.metres, origin = flatten(survey.degrees, survey.nodes)
        survey.notes.append(f"Turned degrees (WGS 84) into metres east and north of {origin!r}.")
    if len(survey.nodes) < 2 or not (survey.metres or survey.readings or survey.edges):
        raise InputError("a network needs two nodes or more, with positions or measurements; add a file of them")
    if survey.metres:
        if lacking := [name for name in survey.nodes if name not in survey.metres]:
            match = nearest(lacking[0], survey.metres)
            fix = f"is {lacking[0]!r} a slip for {match!r}? If not, add" if match else "add"
            raise InputError(f"{survey.nodes[lacking[0]]}: no position for {first_few(lacking)}; {fix} the positions")
        survey.nodes = {name: survey.nodes[name] for name in survey.metres}
    elif all(map(str.isdecimal, survey.nodes)):
        survey.nodes = dict(sorted(survey.nodes.items(), key=lambda item: (len(item[0]), item[0])))
    _warn_of_twins(survey)


def _warn_of_twins(survey: Survey) -> None:
    alike = defaultdict(list)
    for name in survey.nodes:
        alike[name.casefold()].append(name)
    for names in (each for each in alike.values() if len(each) > 1):
        survey.warnings.append(f"{survey.nodes[names[1]]}: {first_few(names)} differ only in case, but are two nodes")


def node_entries(survey: Survey) -> list[dict[str, Any]]:
    def position(name: str) -> dict[str, float]:
        return {axis: round(metres, 9) for axis, metres in zip("xyz", survey.metres.get(name, ()), strict=False)}

    return [{"id": name, **position(name), "relay": name not in survey.leaves} for name in survey.nodes]


def with_traffic(
    physics: dict[str, Any], survey: Survey, sinks: Sequence[object], sources: Sequence[object], reach: int | None
) -> Scenario:
    if survey.streams:
        if sinks or sources or reach is not None:
            raise InputError(f"{survey.streams[0][0]}: the table gives the streams; omit --sink, --source and --reach")
        return _scenario(physics, traffic.table_streams(survey), survey)
    ends = list(dict.fromkeys(traffic.known_node(name, "--sink", survey) for name in sinks)) or survey.sinks
    starts = list(dict.fromkeys(traffic.known_node(name, "--source", survey) for name in sources))
    return _gathering(physics, survey, ends, starts, reach)


def _gathering(
    physics: dict[str, Any], survey: Survey, sinks: list[str], sources: list[str], reach: int | None
) -> Scenario:
    _require_sound_ends(survey, sinks, sources, reach)
    # Who can reach whom is known only once there is a scenario, so start from a guess, which is usually right.
    ends = sinks or [next(name for name in survey.nodes if name not in sources)]
    guess = traffic.gathering(sources or [name for name in survey.nodes if name not in ends], ends, reach)
    scenario = _scenario(physics, guess, survey)
    if not sinks:
        ends = ends if sources else [traffic.best_sink(scenario.network)]
        survey.notes.append(f"Assumed that {ends[0]!r} is the sink; --sink changes that.")
    starts = sources or traffic.sources_within_reach(scenario.network, ends, reach, survey)
    goal = f"{reach or 'all'} of {first_few(ends)}" if len(ends) > 1 else repr(ends[0])
    survey.notes.append(f"Gave {count(len(starts), 'source')} a stream of one packet a frame to {goal}.")
    streams = traffic.gathering(starts, ends, reach)
    return scenario if streams == guess else _scenario(physics, streams, survey)


def _require_sound_ends(survey: Survey, sinks: list[str], sources: list[str], reach: int | None) -> None:
    if both := [name for name in sources if name in sinks]:
        raise InputError(f"--source: {both[0]!r} is also a sink; name it as only one of them")
    if len(survey.nodes) in (len(sinks), len(sources)):
        raise InputError("every node is a sink, or every node a source; leave one for the other part")
    if reach is not None and not 1 <= reach <= max(len(sinks), 1):
        raise InputError(f"--reach: {reach} is not between 1 and the number of sinks, {max(len(sinks), 1)}; change it")


def _scenario(physics: dict[str, Any], streams: traffic.Streams, survey: Survey) -> Scenario:
    """The scenario's own checks, with each error traced back to its row."""
    whole = all(float(stream.get("volume") or 1).is_integer() for stream in streams)
    if not whole:
        survey.notes.append("Some volumes are not whole numbers, so the traffic is fluid.")
    try:
        return Scenario(**physics, streams=streams, traffic="packets" if whole else "fluid")
    except DocumentError as error:
        places = {"nodes": list(survey.nodes.values()), "streams": [place for place, _ in survey.streams]}
        raise InputError(summary([_traced(problem, places) for problem in error.problems])) from None


def _traced(problem: Problem, places: dict[str, list[str]]) -> str:
    match problem.path:
        case (str(section), int(number), *keys) if places.get(section):
            return ": ".join([places[section][number], *map(str, keys[:1]), problem.text])
    return str(problem)
