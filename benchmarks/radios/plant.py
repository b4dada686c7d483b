"""A periodic plan on the Contiki-NG stack: as it is, through a change of its tables, and without a relay."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path

import mhwn_dsl as mhwn
from benchmarks.radios.motes import LIBRARY, TIMESLOT, Air, Image
from mhwn_dsl.io import load_plan
from mhwn_dsl.io.exporters.addresses import addresses
from mhwn_dsl.io.exporters.app_folder import CHANGED_TABLES, AppFolder, table_file
from mhwn_dsl.io.exporters.tsch import tsch_schedule
from mhwn_dsl.network.cells import Cell
from mhwn_dsl.network.entries import Stream

CHANGE = "change"  # the folder of the application for the next plan, inside that of the first
SIMULATED_CYCLES = 100_000
# Long enough for the stack to learn each clock's drift.
QUIET_SECONDS = 120
HEADINGS = ("Plan", "Trial", "Streams", "Drop-outs", "Packets", "On time", "`simulate`", "Largest z")


class Plant:
    """The motes of the application in a `folder`. Nodes that only its change has are off until that comes."""

    def __init__(self, folder: Path, seed: int) -> None:
        self.folder = folder
        self.first = load_plan(folder / "plan.json")
        self.changed = load_plan(folder / CHANGE / "plan.json") if (folder / CHANGE).exists() else None
        final = self.changed or self.first
        old = self.first.scenario.network.index
        names = final.scenario.network.nodes
        if not old.keys() <= set(names):
            raise SystemExit(f"the change in {folder} removes a node, which this benchmark does not play")
        images = [
            Image(folder / LIBRARY, old[name]) if name in old else Image(folder / CHANGE / LIBRARY, node)
            for node, name in enumerate(names)
        ]
        self.air = Air(images, final.scenario, tsch_schedule(final).time.power.tolist(), seed)
        self.motes = dict(zip(names, self.air.motes, strict=True))
        for name, mote in self.motes.items():
            mote.powered = name in old
            mote.sampling.value = 1

    def wait_for(self, plan: mhwn.Plan) -> None:
        """Run until the nodes that have cells in a `plan` are in the network, and have learnt their drift."""
        self.air.join([self.motes[name] for cell in plan.cells or () for name in (cell.node, *cell.receivers)])
        self.air.run_until(self.air.now + QUIET_SECONDS * 1e6)

    def deliver_tables(self, seconds: float) -> int:
        """Have each changed table loaded, and each new node switched on, at some time in the next `seconds`."""
        assert self.changed is not None
        count = 0
        for (name, mote), address in zip(self.motes.items(), addresses(self.changed.scenario), strict=True):
            path = self.folder / CHANGE / CHANGED_TABLES / table_file(address)
            if path.exists():
                is_new = name not in self.first.scenario.network.index
                action = partial(self.air.switch, mote, True) if is_new else partial(mote.load, path.read_bytes())
                self.air.at(self.air.now + self.air.draws.uniform(0, seconds * 1e6), action)
                count += 1
        return count

    def trial(self, plan: mhwn.Plan, names: Collection[str], cycles: int, fail: Collection[str] = ()) -> list[object]:
        """Play so many `cycles`, and set the streams with these `names` beside a simulation in which nodes `fail`."""
        timing = plan.scenario.timing
        clock = self.air.motes[tsch_schedule(plan).time.roots[0]]
        departures = self._departures()
        first = clock.code.mhwn_slot() + timing.cycle
        slots = range(first, first + cycles * timing.cycle)
        while clock.code.mhwn_slot() < slots.stop + max(timing.deadline.values()):
            self.air.run_until(self.air.now + timing.cycle * TIMESLOT)
        simulation = mhwn.simulate(plan, frames=SIMULATED_CYCLES, fail=fail)
        due = timely = 0
        expected = largest_z = 0.0
        for stream in (stream for stream in plan.scenario.streams if stream.id in names):
            result = simulation.streams[stream.id]
            packets = len(slots) // timing.period[stream.id]
            got = self._on_time(plan, stream, result.destination, slots)
            share = result.on_time or 0
            error = math.sqrt(packets * share * (1 - share))
            largest_z = max(largest_z, abs(got - packets * share) / max(error, 1))
            due += packets
            timely += got
            expected += packets * share
        shares = f"{timely / due:.3%}", f"{expected / due:.3%}"
        return [len(names), self._departures() - departures, f"{due:,}", *shares, f"{largest_z:.1f}"]

    def _departures(self) -> int:
        return sum(mote.departures for mote in self.air.motes)

    def _on_time(self, plan: mhwn.Plan, stream: Stream, destination: str, slots: range) -> int:
        """Count the packets that the plan releases in these `slots`, and that met their deadline at a `destination`."""
        timing = plan.scenario.timing
        mote = self.motes[destination]
        number = mote.code.mhwn_stream_number(stream.id.encode())
        arrivals = [each for each in mote.arrivals() if each.stream == number and each.serial in slots]
        if len({each.serial for each in arrivals}) < len(arrivals):
            raise SystemExit(f"node {destination!r} was handed a packet twice")
        release = (plan.releases or {})[timing.first[stream.id]]
        return sum(
            each.serial % timing.period[stream.id] == release and each.slot - each.serial < timing.deadline[stream.id]
            for each in arrivals
        )


def trials(folder: Path, title: str, cycles: int, seed: int) -> Iterator[list[object]]:
    """Yield a row for each trial of the application in a `folder`. They follow each other in one running network."""
    plant = Plant(folder, seed)
    plan = plant.first
    plant.wait_for(plan)
    joined = f"All joined after {plant.air.now / 1e6 - QUIET_SECONDS:.0f} s"
    yield [title, joined, *plant.trial(plan, _cells_by_stream(plan), cycles)]
    if plant.changed:
        untouched = _untouched(plan, plant.changed)
        tables = plant.deliver_tables(cycles * plan.length * TIMESLOT / 2e6)
        yield ["", f"{tables} new tables: untouched streams", *plant.trial(plan, untouched, cycles)]
        plan = plant.changed
        plant.wait_for(plan)
        yield [
            "",
            "After them: the other streams",
            *plant.trial(plan, _cells_by_stream(plan).keys() - untouched, cycles),
        ]
    if relay := _worst_relay(plan, folder / CHANGE if plant.changed else folder):
        plant.air.switch(plant.motes[relay], False)
        spared = [
            each.id
            for each in plan.scenario.streams
            if each.paths > 1 and relay not in (each.source, *each.destinations)
        ]
        yield ["", f"`{relay}` off: streams with two paths", *plant.trial(plan, spared, cycles, [relay])]


def _cells_by_stream(plan: mhwn.Plan) -> dict[str, set[Cell]]:
    found = defaultdict(set)
    for cell in plan.cells or ():
        found[cell.stream].add(cell)
    return found


def _untouched(old: mhwn.Plan, new: mhwn.Plan) -> set[str]:
    """Return the streams that keep their cells and their release, as do all others of their chain."""
    first = old.scenario.timing.first
    before = _cells_by_stream(old)
    after = _cells_by_stream(new)
    moved = {first[name] for name in before if before[name] != after[name]}
    moved |= {name for name, slot in (old.releases or {}).items() if (new.releases or {}).get(name) != slot}
    return {name for name in before if first[name] not in moved}


def _worst_relay(plan: mhwn.Plan, folder: Path) -> str | None:
    """Choose the relay of streams with two paths that is the first time source of most nodes, or else relays most."""
    scenario = plan.scenario
    sources = {stream.id: stream.source for stream in scenario.streams if stream.paths > 1}
    pairs = {(cell.node, cell.stream) for cell in plan.cells or () if sources.get(cell.stream, cell.node) != cell.node}
    relayed = Counter(node for node, _ in sorted(pairs) if node not in scenario.backbone)
    followers = Counter(AppFolder(folder).earlier_time(addresses(scenario)).source.values())
    return max(relayed, key=lambda name: (followers[scenario.network.index[name]], relayed[name]), default=None)
