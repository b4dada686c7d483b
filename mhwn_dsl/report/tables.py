"""The tables of the page: streams, nodes, weak spots and a variant's decisions."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple
from urllib.parse import urlencode

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.plan_wording import cells, percent
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.ignored_keys import is_lossy
from mhwn_dsl.report.style import LEAST_MARGIN_SHOWN, figure_text, margin_text, power_text
from mhwn_dsl.report.timetable import Booking, Tightest
from mhwn_dsl.report.view import View
from mhwn_dsl.verifier.chances import misses

MOST_WEAK_SPOTS = 10
MOST_DECISIONS = 2000
NOTHING = "\u2013"


class Entry(NamedTuple):
    """A `text` in a table, with the `link` that it opens, the `value` by which it sorts, and a `bar` from 0 to 1."""

    text: str
    link: str = ""
    value: float | None = None
    bar: float | None = None


Rows = Sequence[Sequence[Entry | str]]


class Table(NamedTuple):
    """A table of the page. `failing` has the first text of each row that shows a fault, and `note` explains it."""

    name: str
    caption: str
    headings: Sequence[str]
    rows: Rows
    failing: Collection[str] = ()
    note: str = ""


Column = Mapping[str, Entry | str]
"""The entries of a column, by the id of a stream or node."""


def address(**choice: object) -> str:
    """Return the link to the page with this `choice` of a node, a stream or a slot."""
    return "#" + urlencode(choice, errors="replace")


def stream_table(view: View) -> Table:
    """Tabulate the streams of a `view`. Those that fail come first, and then those that are nearest to failing."""
    streams = view.plan.scenario.streams
    timing = view.timing
    used = view.deadlines_used
    columns: dict[str, Column] = {
        "Stream": {each.id: _stream(each.id) for each in streams},
        "From": {each.id: _node(each.source) for each in streams},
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
        "Deadline used": {name: Entry(share_text(share), "", share, min(share, 1)) for name, share in used.items()},
        "Asked": _numbers({each.id: each.reliability for each in streams if each.reliability}, _exact_percent),
        "Arrives": _numbers(view.chances, percent),
    }
    failing = {*view.plan.left_out, *unreliable(view), *(name for name in used if used[name] > 1)}

    def urgency(name: str) -> tuple[float, ...]:
        flow = (view.plan.flows or {}).get(name, 0)
        return name not in failing, -used.get(name, 0), view.chances.get(name, 1), flow, -view.delays.get(name, 0)

    names = sorted(view.network.streams, key=urgency)
    return _table("streams", count(len(names), "stream"), names, columns)._replace(failing=failing, note=_terms(view))


def node_table(view: View) -> Table:
    """Tabulate the nodes of a `view`, in the order of the scenario."""
    nodes = view.plan.scenario.nodes
    sends: dict[str, list[Booking]] = defaultdict(list)
    peers = defaultdict(set)
    channels = defaultdict(set)
    for booking in view.timetable.bookings:
        sends[booking.sent.node].append(booking)
        for node, peer in ((booking.sent.node, booking.listener), (booking.listener, booking.sent.node)):
            peers[node].add(peer)
            channels[node].add(booking.sent.channel)
    margins = {each.listener: each for each in reversed(view.timetable.tightest)}
    columns: dict[str, Column] = {
        "Node": {each.id: _node(each.id) for each in nodes},
        "Address": {each.id: each.address for each in nodes if each.address},
        "Backbone": dict.fromkeys(view.backbone, "wired"),
        "Sends": _numbers({name: shares[0] for name, shares in view.airtime.items()}, share_text, bars=True),
        "Listens": _numbers({name: shares[1] for name, shares in view.airtime.items()}, share_text, bars=True),
        "Peers": _numbers({each.id: len(peers[each.id]) for each in nodes}, str),
        "On channels": {name: _runs(sorted(own)) for name, own in channels.items()},
        "Power": {name: _powers([each.sent.power_mw for each in own]) for name, own in sends.items()},
        "Least margin": {name: _margin(each) for name, each in margins.items()},
        "Streams cut": _numbers({name: len(streams) for name, streams in view.cut.items()}, str),
        "Energy": _numbers(view.energy, figure_text, bars=True),
    }
    note = (
        f"Sends and Listens are shares of the {view.whole}, if every cell is used. "
        "The least margin is of the signals that the node receives."
    )
    failing = {name for name, each in margins.items() if each.db < 0}
    return _table("nodes", count(len(nodes), "node"), view.network.nodes, columns)._replace(failing=failing, note=note)


def weak_spots(view: View) -> list[Table]:
    """Tabulate the lowest margins, the weakest links, the worst losses of a node, and the bottleneck of a `view`."""
    tables = [_lowest_margins(view), _weakest_links(view), _worst_losses(view), _bottleneck(view)]
    return [table for table in tables if table.rows]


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


def unreliable(view: View) -> set[str]:
    """Return the streams of a `view` that arrive less often than they ask."""
    return {each.id for each in view.plan.scenario.streams if misses(each, view.chances.get(each.id, 1))}


def share_text(share: float) -> str:
    """Write a `share` in percent. Only a share of exactly 0 or 1 reads as 0% or 100%."""
    text = f"{100 * share:.3g}" if share < 10 else f"{100 * share:,.0f}"
    return f"{100 * share:.8g}%" if text == "100" else f"{text}%"


def signal_name(tightest: Tightest) -> str:
    """Name the signal that has the `tightest` margin."""
    return f"{tightest.sender} \u2192 {tightest.listener}{' (ack)' * tightest.ack}"


def _lowest_margins(view: View) -> Table:
    tightest = view.timetable.tightest
    rows: Rows = [[signal_name(each), _slot(each.slot), _margin(each)] for each in tightest]
    note = "A margin is how far the SINR is above what the receiver needs. Each link is at its worst slot."
    if view.network.acks:
        note += " An ack is an acknowledgement."
    if view.network.levels is None and tightest and 0 <= tightest[0].db < LEAST_MARGIN_SHOWN:
        note += " Power control lowers each power until no margin is left. To keep some, set radio.fade_margin."
    failing = {signal_name(each) for each in tightest if each.db < 0}
    return _worst(Table("margins", "Lowest margins", ["Signal", "Slot", "Margin"], rows, failing, note))


def _weakest_links(view: View) -> Table:
    rows: Rows = [
        [
            Entry(f"{hop.sender} \u2192 {hop.receiver}", address(node=hop.sender)),
            Entry(percent(hop.pdr), value=hop.pdr),
            cells(hop),
            Entry(percent(hop.chance), value=hop.chance),
        ]
        for hop in view.weakest_hops
    ]
    note = "The probability that one attempt succeeds, and that a packet crosses the link in all its cells."
    return _worst(Table("weakest", "Weakest links", ["Link", "One attempt", "Cells", "Crosses"], rows, note=note))


def _worst_losses(view: View) -> Table:
    total = len(view.network.streams)
    rows: Rows = [
        [_node(name), Entry(str(len(cut)), "", len(cut), len(cut) / total), _some(cut)]
        for name, cut in view.cut.items()
    ]
    note = "The streams that stop if one node fails. Streams that only start or end at that node are not counted."
    if view.backbone:
        note += " The backbone is taken not to fail."
    return _worst(Table("losses", "If a node fails", ["Node", "Streams cut", "Which"], rows, note=note))


def _bottleneck(view: View) -> Table:
    nodes, links = view.bottleneck
    parts = [("node", name, name, share) for name, share in nodes.items()]
    parts += [("link", f"{tail} \u2192 {head}", tail, share) for (tail, head), share in links.items()]
    note = f"The share of the {view.measure} that each causes, at the dual prices of the bound."
    if not parts:
        busy = sorted(((sum(shares), name) for name, shares in view.airtime.items()), key=lambda each: -each[0])
        parts = [("node", name, name, share) for share, name in busy[:MOST_WEAK_SPOTS] if share]
        note = f"The busiest nodes, with the share of the {view.whole} in which their radios send or listen."
    rows: Rows = [
        [Entry(name, address(node=node)), kind, Entry(share_text(share), "", share, min(max(share, 0), 1))]
        for kind, name, node, share in parts
    ]
    return Table("bottleneck", "Bottleneck", ["Name", "Kind", "Share"], rows, note=note)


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


def _table(name: str, caption: str, keys: Sequence[str], columns: Mapping[str, Column]) -> Table:
    """Make a table with a row for each of the `keys`, from those `columns` that have an entry."""
    filled = {heading: column for heading, column in columns.items() if column}
    return Table(
        name, caption, list(filled), [[column.get(key, NOTHING) for column in filled.values()] for key in keys]
    )


def _worst(table: Table) -> Table:
    """Keep the first rows of a `table`, and say so in its caption."""
    if len(table.rows) <= MOST_WEAK_SPOTS:
        return table
    caption = f"{table.caption}: the worst {MOST_WEAK_SPOTS} of {len(table.rows):,}"
    return table._replace(caption=caption, rows=table.rows[:MOST_WEAK_SPOTS])


def _numbers(values: Mapping[str, float], text: Callable[[float], str], *, bars: bool = False) -> dict[str, Entry]:
    finite = {key: value for key, value in values.items() if math.isfinite(value)}
    most = max(finite.values(), default=0) or 1
    return {key: Entry(text(value), "", value, value / most if bars else None) for key, value in finite.items()}


def _unless_all_one(values: Mapping[str, float]) -> Mapping[str, float]:
    return {} if set(values.values()) == {1} else values


def _exact_percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _node(name: str) -> Entry:
    return Entry(name, address(node=name))


def _stream(name: str) -> Entry:
    return Entry(name, address(stream=name))


def _slot(number: int) -> Entry:
    return Entry(str(number), address(slot=number), number)


def _margin(tightest: Tightest) -> Entry:
    return Entry(margin_text(tightest.db), address(node=tightest.listener, slot=tightest.slot), tightest.db)


def _some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _destinations(stream: Stream) -> Entry | str:
    if len(stream.destinations) == 1:
        return _node(stream.destinations[0])
    return f"any {stream.reach} of " * (stream.reach < len(stream.destinations)) + _some(stream.destinations)


def _powers(powers: Sequence[float]) -> Entry:
    return Entry(" to ".join(dict.fromkeys(map(power_text, (min(powers), max(powers))))), value=max(powers))


def _runs(numbers: Sequence[int]) -> str:
    """Write ascending `numbers` as in: 0-3, 7."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(f"{run[0]}\u2013{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
