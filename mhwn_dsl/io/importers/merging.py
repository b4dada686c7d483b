"""Make one list of nodes from all files, and require that the files agree on it."""

import math
import unicodedata
from collections import defaultdict

from scipy.spatial import KDTree

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.positions import flatten
from mhwn_dsl.io.importers.survey import Point, Survey
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.problems import first_few, nearest


def settle_nodes(survey: Survey) -> None:
    """Bring all positions of the `survey` into metres, and require that its files agree on the nodes."""
    _merge_addresses(survey)
    if survey.degrees and survey.metres:
        place = survey.nodes[next(iter(survey.degrees))]
        raise InputError(f"{place}: these positions are in degrees, but others are in metres; use one kind")
    if survey.degrees:
        survey.metres, origin = flatten(survey.degrees, survey.nodes)
        survey.notes.append(f"Turned degrees (WGS 84) into metres east and north of {origin!r}.")
    survey.metres = _with_heights(survey)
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
    _warn_of_similar_ids(survey)
    unlisted = [name for name in survey.nodes if name not in survey.listed]
    if unlisted and survey.listed and (survey.addresses or survey.demands):
        survey.warnings.append(f"{first_few(unlisted)} may relay, but are not in the device list; check their names")
    if not survey.sinks and len(survey.access_points) < len(survey.nodes):
        survey.sinks = [name for name in survey.nodes if name in survey.access_points]
    if leaves := [name for name in survey.nodes if name in survey.leaves]:
        survey.notes.append(f"Not relaying: {first_few(leaves)}.")
    if own := [name for name in survey.nodes if name in survey.powers]:
        survey.notes.append(f"With a transmit power of their own: {first_few(own)}.")


def _merge_addresses(survey: Survey) -> None:
    """Give the nodes their ids where measurements call them by their addresses."""
    owners = survey.owners(name for name in survey.nodes if name not in survey.listed and name not in survey.metres)
    if not owners:
        return
    for readings in survey.readings:
        readings.rename(owners)
    survey.nodes = {name: place for name, place in survey.nodes.items() if name not in owners}
    for name in owners.keys() & survey.powers.keys():
        survey.powers.setdefault(owners[name], survey.powers.pop(name))
    survey.notes.append(f"Recognised {count(len(set(owners.values())), 'node')} by their addresses.")


def _with_heights(survey: Survey) -> dict[str, Point]:
    """Return the survey's positions in metres. A node without a height gets that of the nearest node with one."""
    known = [point for point in survey.metres.values() if not math.isnan(point[2])]
    if not known:
        return {name: (x, y, 0.0) for name, (x, y, _) in survey.metres.items()}
    lacking = {name: (x, y) for name, (x, y, z) in survey.metres.items() if math.isnan(z)}
    if lacking:
        place = survey.nodes[next(iter(lacking))]
        survey.warnings.append(f"{place}: no height for {first_few(lacking)}; took that of the nearest node with one")
    tree = KDTree([point[:2] for point in known])
    return survey.metres | {name: (x, y, known[tree.query((x, y))[1]][2]) for name, (x, y) in lacking.items()}


def _warn_of_similar_ids(survey: Survey) -> None:
    alike = defaultdict(list)
    for name in survey.nodes:
        alike[unicodedata.normalize("NFKC", name).casefold().strip(" .")].append(name)
    for names in (each for each in alike.values() if len(each) > 1):
        survey.warnings.append(f"{survey.nodes[names[1]]}: {first_few(names)} look alike, but are two nodes")
