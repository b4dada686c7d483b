"""What changes from one plan of a site to another."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.exporters.cells import cells, require_few_cells, slots_in_frame
from mhwn_dsl.io.exporters.validity import first_malformed
from mhwn_dsl.io.files import as_plan
from mhwn_dsl.network import Plan


@dataclass(frozen=True)
class PlannedCell:
    """A sender's cell in a plan of any model.

    Attributes:
        node: The sender.
        receivers: The nodes that listen, in alphabetical order.
        stream: The id of the stream.
        slot: The slot within the period, from 0.
        channel: The channel offset, from 0.
        period: The slots after which the cell repeats, or None if the slots are unequal shares of a cycle.
        power_mw: The sender's power.
        mcs: The name of its modulation and coding scheme.
        amount: The data units that the cell carries. A retry cell of a frame carries 0.
        share: The slot's share of the cycle where `period` is None, and else None.
    """

    node: str
    receivers: tuple[str, ...]
    stream: str
    slot: int
    channel: int
    period: int | None
    power_mw: float
    mcs: str
    amount: float = 1
    share: float | None = None

    @property
    def place(self) -> tuple[object, ...]:
        """What makes two cells the same one, as `--keep` counts them."""
        return self.node, self.receivers, self.stream, self.slot, self.channel


@dataclass(frozen=True, repr=False)
class Difference:
    """The outcome of `mhwn.diff`. It is true if anything below differs.

    Attributes:
        added: The cells that only the new plan has.
        removed: The cells that only the old plan has.
        changed: The old and the new form of each cell that keeps its place, but not its period, power, MCS or amount.
        same: How many cells do not change.
        nodes: The nodes that send or listen in an added, removed or changed cell.
        added_nodes: The nodes that only the new scenario has.
        removed_nodes: The nodes that only the old scenario has.
        added_streams: The streams that only the new plan carries.
        removed_streams: The streams that only the old plan carries.
        releases: The old and the new release of each stream whose release moves, in slots.
        slot_ms: The old and the new duration of a slot in milliseconds. Each is None if its scenario gives none.
    """

    added: tuple[PlannedCell, ...]
    removed: tuple[PlannedCell, ...]
    changed: tuple[tuple[PlannedCell, PlannedCell], ...]
    same: int
    nodes: tuple[str, ...]
    added_nodes: tuple[str, ...]
    removed_nodes: tuple[str, ...]
    added_streams: tuple[str, ...]
    removed_streams: tuple[str, ...]
    releases: Mapping[str, tuple[int, int]]
    slot_ms: tuple[float | None, float | None]

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data, as `mhwn diff --json` prints it."""
        return {"format": "mhwn-difference/1"} | asdict(self)

    def __bool__(self) -> bool:
        names = self.nodes + self.added_nodes + self.removed_nodes + self.added_streams + self.removed_streams
        return bool(names or self.releases) or self.slot_ms[0] != self.slot_ms[1]

    def __repr__(self) -> str:
        counts = f"{len(self.added):,} added, {len(self.removed):,} removed, {len(self.changed):,} changed"
        return f"<Difference: of the cells, {counts}, {self.same:,} the same>"


def diff(old: Plan | FilePath, new: Plan | FilePath) -> Difference:
    """Compare two plans of one site, cell by cell. They may be of any models, and are not verified.

    Args:
        old: The earlier plan, or the path of one.
        new: The later plan, or the path of one.

    Returns:
        The cells, nodes, streams and releases that differ.

    Raises:
        InputError: If a plan cannot be read or has wrong names or numbers, or the two have no node in common.
    """
    old = _well_formed(old, "the old plan")
    new = _well_formed(new, "the new plan")
    old_nodes = old.scenario.network.nodes
    new_nodes = new.scenario.network.nodes
    if set(old_nodes).isdisjoint(new_nodes):
        raise InputError("the two plans have no node in common; give two plans of one site, with the same ids")
    before = Counter(_planned_cells(old))
    after = Counter(_planned_cells(new))
    gone = defaultdict(list)
    for cell in (before - after).elements():
        gone[cell.place].append(cell)
    added = []
    changed = []
    for cell in (after - before).elements():
        if gone[cell.place]:
            changed.append((gone[cell.place].pop(0), cell))
        else:
            added.append(cell)
    touched = {name for cell in (before - after) + (after - before) for name in (cell.node, *cell.receivers)}
    old_releases = old.releases or {}
    releases = {name: (old_releases.get(name, slot), slot) for name, slot in (new.releases or {}).items()}
    return Difference(
        added=tuple(added),
        removed=tuple(cell for own in gone.values() for cell in own),
        changed=tuple(changed),
        same=(before & after).total(),
        nodes=tuple(name for name in dict.fromkeys(new_nodes + old_nodes) if name in touched),
        added_nodes=_without(new_nodes, old_nodes),
        removed_nodes=_without(old_nodes, new_nodes),
        added_streams=_without(_carried(new), _carried(old)),
        removed_streams=_without(_carried(old), _carried(new)),
        releases={name: slots for name, slots in releases.items() if slots[0] != slots[1]},
        slot_ms=(old.scenario.timing.slot_ms, new.scenario.timing.slot_ms),
    )


def _well_formed(given: Plan | FilePath, title: str) -> Plan:
    plan = as_plan(given)
    if fault := first_malformed(plan):
        raise InputError(f"{title if given is plan else given} cannot be compared: {fault}; solve it again")
    return plan


def _planned_cells(plan: Plan) -> Iterator[PlannedCell]:
    if plan.cells is not None:
        for cell in plan.cells:
            period = cell.period(plan.scenario.timing)
            place = cell.node, tuple(sorted(cell.receivers)), cell.stream, cell.slot % period, cell.channel
            yield PlannedCell(*place, period, cell.power_mw, cell.mcs)
        return
    require_few_cells(plan)
    frame = slots_in_frame(plan)
    for own in cells(plan):
        if own.sends:
            place = own.node, tuple(sorted(own.peers)), own.stream, own.slot, own.channel
            yield PlannedCell(*place, frame, own.sent.power_mw, own.sent.mcs, float(f"{own.amount:.10g}"), own.share)


def _carried(plan: Plan) -> tuple[str, ...]:
    return _without(plan.scenario.network.streams, plan.left_out)


def _without(names: Iterable[str], others: Iterable[str]) -> tuple[str, ...]:
    known = set(others)
    return tuple(name for name in names if name not in known)
