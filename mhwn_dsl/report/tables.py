"""The tables of a plan's streams, of its nodes, and of a variant's decisions."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from mhwn_dsl.errors import InputError, abridged
from mhwn_dsl.io.plan_wording import percent
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.ignored_keys import is_lossy
from mhwn_dsl.report.entries import Entry, Table, address, margin_entry, node_entry, share_entry
from mhwn_dsl.report.style import figure_text, power_text, share_text
from mhwn_dsl.report.view import View

MOST_DECISIONS = 2000
NOTHING = "\u2013"

Column = Mapping[str, Entry | str]
"""The entries of a column, by the id of a stream or node."""


def stream_table(view: View) -> Table:
    """Tabulate the streams of a `view`. Those that fail come first, and then those that are nearest to failing."""
    streams = view.plan.scenario.streams
    timing = view.timing
    used = view.deadlines_used
    columns: dict[str, Column] = {
        "Stream": {each.id: Entry(each.id, address(stream=each.id)) for each in streams},
        "From": {each.id: node_entry(each.source) for each in streams},
        "To": {each.id: _destinations(each) for each in streams},
        "Hops": _numbers(view.hops, str),
    }
    if view.plan.left_out:
        columns["Carried"] = {each.id: "left out" if each.id in view.plan.left_out else "yes" for each in streams}
    if view.periodic:
        columns["Paths"] = _numbers(_unless_all_one({each.id: each.paths for each in streams}), str)
        columns["Period"] = _numbers(timing.period, timing.in_words)
        after = {each.id: Entry(f"after {each.after}", address(stream=each.after)) for each in streams if each.after}
        columns["Release"] = _numbers(view.plan.releases or {}, timing.in_words) | after
    elif view.plan.kind != "fair":
        columns["Volume"] = _numbers(_unless_all_one({each.id: each.volume for each in streams}), figure_text)
    columns |= {
        "Rate": _numbers(view.plan.flows or {}, figure_text, bars=True),
        "Delay with no loss": _numbers(view.lossless_delays, timing.in_words),
        view.delay_name.capitalize(): _numbers(view.delays, timing.in_words, bars=not used),
        "Deadline": _numbers(view.deadlines, timing.in_words),
        "Deadline used": {name: share_entry(share) for name, share in used.items()},
        "Asked": _numbers({each.id: each.reliability for each in streams if each.reliability}, _exact_percent),
        "Arrives": _numbers(view.chances, percent),
    }
    failing = {*view.plan.left_out, *view.unreliable, *(name for name in used if used[name] > 1)}

    def urgency(name: str) -> tuple[float, ...]:
        flow = (view.plan.flows or {}).get(name, 0)
        return name not in failing, -used.get(name, 0), view.chances.get(name, 1), flow, -view.delays.get(name, 0)

    names = sorted(view.network.streams, key=urgency)
    return _table("stream", names, columns)._replace(failing=failing, note=_terms(view))


def node_table(view: View) -> Table:
    """Tabulate the nodes of a `view`, in the order of the scenario."""
    nodes = view.plan.scenario.nodes
    powers = defaultdict(list)
    peers = defaultdict(set)
    channels = defaultdict(set)
    for booking in view.timetable.bookings:
        powers[booking.sent.node].append(booking.sent.power_mw)
        for node, peer in ((booking.sent.node, booking.listener), (booking.listener, booking.sent.node)):
            peers[node].add(peer)
            channels[node].add(booking.sent.channel)
    margins = {each.listener: each for each in reversed(view.timetable.tightest)}
    columns: dict[str, Column] = {
        "Node": {each.id: node_entry(each.id) for each in nodes},
        "Address": {each.id: each.address for each in nodes if each.address},
        "Backbone": dict.fromkeys(view.backbone, "wired"),
        "Sends": _numbers({name: shares[0] for name, shares in view.airtime.items()}, share_text, bars=True),
        "Listens": _numbers({name: shares[1] for name, shares in view.airtime.items()}, share_text, bars=True),
        "Peers": _numbers({each.id: len(peers[each.id]) for each in nodes}, str),
        "On channels": {name: _runs(sorted(own)) for name, own in channels.items()},
        "Power": {name: _powers(own) for name, own in powers.items()},
        "Least margin": {name: margin_entry(each) for name, each in margins.items()},
        "Streams cut": _numbers({name: len(streams) for name, streams in view.cut.items()}, str),
        "Energy": _numbers(view.energy, figure_text, bars=True),
    }
    note = (
        f"Sends and Listens are shares of the {view.whole}, if every cell is used. "
        "The least margin is of the signals that the node receives."
    )
    failing = {name for name, each in margins.items() if each.db < 0}
    return _table("node", view.network.nodes, columns)._replace(failing=failing, note=note)


def decision_tables(view: View) -> Iterator[Table]:
    """Tabulate the values other than 0 of each variable that the variant of a `view` declares."""
    try:
        decisions = view.plan.decisions if isinstance(view.plan.run.get("decisions"), Mapping) else {}
    except InputError as error:
        yield Table("decisions-damaged", "Decisions", [], [], note=str(error))
        return
    known = {"node": view.network.index, "stream": set(view.network.streams), "slot": range(view.slot_count)}

    def label(dim: str, name: object) -> Entry:
        return Entry(str(name), address(**{dim: name}) if name in known.get(dim, ()) else "")

    for number, (name, array) in enumerate(decisions.items()):
        labels = {str(dim): array[dim].to_numpy().tolist() for dim in array.dims}
        values = array.to_numpy()
        places = np.argwhere((values != 0) | (not labels))
        rows = []
        for place in places[:MOST_DECISIONS]:
            where = [label(dim, own[at]) for (dim, own), at in zip(labels.items(), place, strict=True)]
            rows.append([*where, Entry(f"{values[*place]:.8g}", value=float(values[*place]))])
        note = f"Not 0: {len(places):,} of {count(values.size, 'value')}." if labels else ""
        if len(places) > len(rows):
            note += f" These are the first {len(rows):,}, and plan.decisions in Python has all."
        yield Table(f"decision-{number}", f"Decision: {name}", [*map(str.capitalize, labels), "Value"], rows, note=note)


def _terms(view: View) -> str:
    """Explain the columns of the stream table whose meaning is not plain."""
    terms = []
    if view.delays and view.periodic:
        terms.append(
            "The worst latency runs from the release to the last cell into the destination. "
            "A stream that comes after another counts from the release of the first."
        )
    elif view.delays:
        terms.append("A delay runs from the start of the frame to the last destination that the stream needs.")
    if view.delays and is_lossy(view.plan.scenario):
        terms.append("No packet that arrives takes longer, whichever attempts fail. Simulate for typical times.")
    if view.chances:
        terms.append("Arrives is the probability of delivery, rounded down.")
    return " ".join(terms)


def _table(noun: str, keys: Sequence[str], columns: Mapping[str, Column]) -> Table:
    """Tabulate some `noun`s, with a row for each of their `keys`, from those `columns` that have an entry."""
    filled = {heading: column for heading, column in columns.items() if column}
    rows = [[column.get(key, NOTHING) for column in filled.values()] for key in keys]
    return Table(f"{noun}s", count(len(keys), noun), list(filled), rows)


def _numbers(values: Mapping[str, float], text: Callable[[float], str], *, bars: bool = False) -> dict[str, Entry]:
    finite = {key: value for key, value in values.items() if math.isfinite(value)}
    most = max(finite.values(), default=0) or 1
    return {key: Entry(text(value), "", value, value / most if bars else None) for key, value in finite.items()}


def _unless_all_one(values: Mapping[str, float]) -> Mapping[str, float]:
    return {} if set(values.values()) == {1} else values


def _exact_percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _destinations(stream: Stream) -> Entry | str:
    if len(stream.destinations) == 1:
        return node_entry(stream.destinations[0])
    return f"any {stream.reach} of " * (stream.reach < len(stream.destinations)) + abridged(stream.destinations, 3)


def _powers(powers: Sequence[float]) -> Entry:
    return Entry(" to ".join(dict.fromkeys(map(power_text, (min(powers), max(powers))))), value=max(powers))


def _runs(numbers: Sequence[int]) -> str:
    """Write ascending `numbers` as in: 0-3, 7."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(f"{run[0]}\u2013{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
