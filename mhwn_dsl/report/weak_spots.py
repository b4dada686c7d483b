"""The tables that show where a plan is most likely to fail."""

from mhwn_dsl.errors import abridged
from mhwn_dsl.io.plan_wording import cells, percent
from mhwn_dsl.report.entries import Entry, Rows, Table, address, margin_entry, node_entry, share_entry
from mhwn_dsl.report.style import LEAST_MARGIN_SHOWN
from mhwn_dsl.report.view import View

MOST_WEAK_SPOTS = 10


def weak_spots(view: View) -> list[Table]:
    """Tabulate the lowest margins, the weakest links, the worst losses of a node, and the bottleneck of a `view`."""
    tables = [_worst(table(view)) for table in (_lowest_margins, _weakest_links, _worst_losses)]
    return [table for table in (*tables, _bottleneck(view)) if table.rows]


def _lowest_margins(view: View) -> Table:
    tightest = view.timetable.tightest
    rows: Rows = [
        [each.signal, Entry(str(each.slot), address(slot=each.slot), each.slot), margin_entry(each)]
        for each in tightest
    ]
    note = "A margin is how far the SINR is above what the receiver needs. Each link is at its worst slot."
    if view.network.acks:
        note += " An ack is an acknowledgement."
    if view.network.levels is None and tightest and 0 <= tightest[0].db < LEAST_MARGIN_SHOWN:
        note += " Power control lowers each power until no margin is left. To keep some, set radio.fade_margin."
    failing = {each.signal for each in tightest if each.db < 0}
    return Table("margins", "Lowest margins", ["Signal", "Slot", "Margin"], rows, failing, note)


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
    return Table("weakest", "Weakest links", ["Link", "One attempt", "Cells", "Crosses"], rows, note=note)


def _worst_losses(view: View) -> Table:
    total = len(view.network.streams)
    rows: Rows = [
        [node_entry(name), Entry(str(len(cut)), "", len(cut), len(cut) / total), abridged(cut, 3)]
        for name, cut in view.cut.items()
    ]
    note = "The streams that stop if one node fails. Streams that only start or end at that node are not counted."
    if view.backbone:
        note += " The backbone is taken not to fail."
    return Table("losses", "If a node fails", ["Node", "Streams cut", "Which"], rows, note=note)


def _bottleneck(view: View) -> Table:
    shares = view.bottleneck
    note = f"The share of the {view.measure} that each causes, at the dual prices of the bound."
    if not shares:
        shares = {(name,): busy for name in view.busiest(MOST_WEAK_SPOTS) if (busy := sum(view.airtime[name]))}
        note = f"The busiest nodes, with the share of the {view.whole} in which their radios send or listen."
    rows: Rows = [
        [Entry(" \u2192 ".join(ends), address(node=ends[0])), "node" if len(ends) == 1 else "link", share_entry(share)]
        for ends, share in shares.items()
    ]
    return Table("bottleneck", "Bottleneck", ["Name", "Kind", "Share"], rows, note=note)


def _worst(table: Table) -> Table:
    """Keep the first rows of a `table`, and say so in its caption."""
    if len(table.rows) <= MOST_WEAK_SPOTS:
        return table
    caption = f"{table.caption}: the worst {MOST_WEAK_SPOTS} of {len(table.rows):,}"
    return table._replace(caption=caption, rows=table.rows[:MOST_WEAK_SPOTS])
