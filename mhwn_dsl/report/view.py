"""What the page and the figures show of a plan, worked out once."""

import math
from collections import Counter, defaultdict
from functools import cached_property
from itertools import accumulate, pairwise

import networkx as nx

from mhwn_dsl.io.exporters.cells import has_packets
from mhwn_dsl.network import Plan, energy_by_node
from mhwn_dsl.network.ignored_keys import is_lossy
from mhwn_dsl.network.plan import all_slots
from mhwn_dsl.network.timing import MOST_CYCLE
from mhwn_dsl.report.sound import bottleneck_shares, search_trace, slots_per_length, sound_plan
from mhwn_dsl.report.style import short_names
from mhwn_dsl.report.timetable import Timetable
from mhwn_dsl.verifier import latencies, verify
from mhwn_dsl.verifier.attempts import Arc, pdr_of
from mhwn_dsl.verifier.chances import Hop, crossing, misses, weakest_hops
from mhwn_dsl.verifier.delivery import Carried, delivers, links_in_use
from mhwn_dsl.verifier.outages import streams_cut
from mhwn_dsl.verifier.periodic import BACKBONE, malformed_cells
from mhwn_dsl.verifier.playback import Delays, delays, latest_delays, needed

# Playing more packets than this takes longer than a report should.
MOST_PLAYED = 500_000


class View:
    """A plan as it is drawn, even a faulty one.

    Attributes:
        plan: The plan without what cannot be drawn, such as a transmission from an unknown node.
        verdict: Its faults, without the rules that its model changed, since only that model can check them.
        built_in_faults: Its faults under all built-in rules.
        periodic: Whether it has cells that repeat with periods, and not a frame.
        in_shares: Whether its slots are unequal shares of a cycle.
        backbone: The nodes that it takes to be wired to each other.
        labels: A short name for each node.
        whole: The word for the span after which everything repeats.
        deadlines: The deadline in slots of each stream that has one.
        chances: Each stream's delivery probability, from the least up. It is empty if the verifier gives none.
        unreliable: The streams that arrive less often than they ask.
        trace: The seconds, the objective and the bound of its search.
        bottleneck: The shares of the objective that some nodes and links cause.
    """

    def __init__(self, plan: Plan) -> None:
        self._given = plan
        self.plan = sound_plan(plan)
        self.network = plan.scenario.network
        self.timing = plan.scenario.timing
        self.verdict = verify(plan, without=plan.changed_rules)
        self.built_in_faults = (verify(plan) if plan.changed_rules else self.verdict).faults
        self.periodic = plan.cells is not None
        self.in_shares = not slots_per_length(self.plan) and not self.periodic
        self.backbone = plan.scenario.backbone if self.periodic else ()
        self.labels = short_names(self.network.nodes)
        self.whole = "cycle" if self.periodic or plan.kind == "fair" else "frame"
        self.deadlines = self.timing.deadline if self.periodic else self.timing.given_deadline
        self.chances = dict(sorted((self.verdict.chances or {}).items(), key=lambda entry: entry[1]))
        self.unreliable = {each.id for each in plan.scenario.streams if misses(each, self.chances.get(each.id, 1))}
        self.trace = search_trace(plan)
        self.bottleneck = bottleneck_shares(plan)

    @property
    def measure(self) -> str:
        """The name of what the objective measures."""
        plan = self.plan
        if block := plan.options.get("objective-block"):
            return str(block)
        if self.periodic and plan.options.get("objective") == "streams":
            return "carried weight"
        if self.periodic:
            return "greatest latency over deadline" if plan.previous is None else "number of new cells"
        delay = f"{plan.options.get('objective', 'worst')} delay"
        weighted = any(stream.weight != 1 for stream in plan.scenario.streams)
        known = {"energy": "energy", "delay": delay, "fair": "smallest weighted flow" if weighted else "smallest flow"}
        return known.get(plan.kind, "frame length")

    @cached_property
    def timetable(self) -> Timetable:
        """Who sends to whom in which slots."""
        return Timetable(self.plan, self.slot_count)

    @cached_property
    def slot_count(self) -> int:
        """The number of slots in the frame or the cycle."""
        if self.in_shares:
            return len(self.plan.slots)
        if self.periodic:
            return min(self.timing.cycle, MOST_CYCLE)
        return round(self.plan.length * slots_per_length(self.plan))

    @cached_property
    def share_edges(self) -> list[float]:
        """Where each share of the cycle begins, and where the last one ends."""
        return list(accumulate((slot.length for slot in self.plan.slots), initial=0.0))

    def time(self, slot: int) -> float:
        """Return where a `slot` begins on the time axis, which counts slots or shares of the cycle."""
        return self.share_edges[slot] if self.in_shares else slot

    def slot_name(self, first: int, count: int) -> str:
        """Name `count` slots from the `first`, with their time or their share of the cycle."""
        name = f"Slot {first}" if count == 1 else f"Slots {first} to {first + count - 1}"
        if self.in_shares:
            return f"{name}, {self.plan.slots[first].length:.1%} of the cycle"
        return f"{name}, at {self.timing.in_words(first)}" if self.timing.slot_ms else name

    @cached_property
    def airtime(self) -> dict[str, tuple[float, float]]:
        """For each node, the shares of the time in which it sends and listens. Each of its radios counts."""
        spans: dict[tuple[str, bool], set[tuple[int, int, int]]] = defaultdict(set)
        for booking, first, *_ in (heard for slots in self.timetable.slots for heard in slots.heard):
            spans[booking.sent.node, True].add((first, booking.count, booking.sent.channel))
            spans[booking.listener, False].add((first, booking.count, booking.sent.channel))
        total = self.time(self.slot_count) or 1

        def share(node: str, sends: bool) -> float:
            busy = 0.0
            done: dict[int, int] = {}  # by channel; several loads can meet in one slot
            for first, count, channel in sorted(spans[node, sends]):
                start = max(first, done.get(channel, 0))
                done[channel] = max(start, first + count)
                busy += self.time(done[channel]) - self.time(start)
            return busy / total

        return {node: (share(node, True), share(node, False)) for node in self.network.nodes}

    def busiest(self, most: int) -> list[str]:
        """List at `most` so many nodes, beginning with the one whose radios send and listen for the longest time."""
        return sorted(self.airtime, key=lambda name: -sum(self.airtime[name]))[:most]

    @cached_property
    def routes(self) -> dict[str, Carried]:
        """The amount of each stream on each link, in one frame or cycle."""
        if self.plan.routes and self.verdict.ok and not self._delivers:
            known = self.network.index.keys()
            stated = {name: self.plan.routes.get(name, ()) for name in self.network.streams}
            return {name: {link: 1 for link in links if known >= {*link}} for name, links in stated.items()}
        if not self.periodic:
            return links_in_use(self.plan)
        routes: dict[str, Carried] = {name: defaultdict(float) for name in self.network.streams}
        for (name, packet, _), links in self._cell_paths.items():
            for link in links:
                routes[name][link] += self.timing.cycle // self.timing.period[name] if packet is None else 1
        return routes

    @cached_property
    def hops(self) -> dict[str, int]:
        """The most hops that each stream takes to a destination that it needs. The backbone counts as one node."""
        wired = dict.fromkeys(self.backbone, BACKBONE)
        streams = {stream.id: stream for stream in self.plan.scenario.streams}
        hops = Counter[str]()
        for name, links in self._paths():
            stream = streams[name]
            route = nx.DiGraph((wired.get(tail, tail), wired.get(head, head)) for tail, head in links)
            route.add_node(source := wired.get(stream.source, stream.source))
            depth = nx.single_source_shortest_path_length(route, source)
            if reached := sorted(depth[end] for node in stream.destinations if (end := wired.get(node, node)) in depth):
                hops[name] = max(hops[name], reached[: stream.reach][-1])
        return hops

    @cached_property
    def weakest_hops(self) -> list[Hop]:
        """The worst hop on each lossy link in use, the worst first."""
        if not self.chances:
            return []
        if not self.periodic:
            return weakest_hops(self.plan, frozenset(self.plan.changed_rules))
        hops = [
            Hop(*link, (name,), 1, cells, pdr, crossing(1, cells, pdr))
            for (name, *_), links in self._cell_paths.items()
            for link, cells in links.items()
            if (pdr := pdr_of(self.network, link)) < 1
        ]
        worst = {(hop.sender, hop.receiver): hop for hop in sorted(hops, key=lambda hop: -hop.chance)}
        return sorted(worst.values(), key=lambda hop: hop.chance)

    @cached_property
    def cut(self) -> dict[str, list[str]]:
        """The streams that the loss of each node cuts off, with the worst node first, if the loads show that."""
        return streams_cut(self.plan) if self._delivers else {}

    @cached_property
    def energy(self) -> dict[str, float]:
        """The energy that each node uses in a frame or cycle."""
        if self.plan.scenario.energy is None or not self.timetable.slots:
            return {}
        return energy_by_node(self.plan.scenario, all_slots(self.plan)) or {}

    @cached_property
    def delays(self) -> dict[str, float]:
        """The most slots in which each stream's packet gets to its last needed destination, whichever attempts fail."""
        if not self.periodic:
            return self._to_last_needed(latest_delays(self.plan)) if self._playable else {}
        if any(malformed_cells(self._given)):
            return {}
        return {name: time for name, time in latencies(self.plan, self.plan.changed_rules).items() if time < math.inf}

    @cached_property
    def lossless_delays(self) -> dict[str, float]:
        """The delays that the verifier states for a frame without retries, if a lost packet would make them longer."""
        if self.periodic or not self._playable or not is_lossy(self.plan.scenario):
            return {}
        stated = self._to_last_needed(delays(self.plan))
        return {} if stated == self.delays else stated

    @property
    def delay_name(self) -> str:
        """What the `delays` are called."""
        if self.periodic:
            return "worst latency"
        return "worst delay" if is_lossy(self.plan.scenario) else "delay"

    @cached_property
    def deadlines_used(self) -> dict[str, float]:
        """Each stream's delay as a share of its deadline, if it has both."""
        return {name: time / self.deadlines[name] for name, time in self.delays.items() if name in self.deadlines}

    @cached_property
    def _delivers(self) -> bool:
        """Whether the plan is valid and its loads are the streams' own packets, which a variant may merge."""
        return self.verdict.ok and (self.periodic or delivers(self.plan))

    @cached_property
    def _playable(self) -> bool:
        crossings = sum(sum(route.values()) for route in self.routes.values())
        return has_packets(self.plan) and crossings <= MOST_PLAYED and self._delivers

    def _to_last_needed(self, arrivals: Delays) -> dict[str, float]:
        return {stream: times[-1] for stream, times in needed(self.plan, arrivals).items() if times}

    @cached_property
    def _cell_paths(self) -> dict[tuple[str, int | None, int], Counter[Arc]]:
        """The number of cells on each link of a periodic plan, by stream, packet and path."""
        paths: dict[tuple[str, int | None, int], Counter[Arc]] = defaultdict(Counter)
        for cell in self.plan.cells or ():
            paths[cell.stream, cell.packet, cell.path].update((cell.node, name) for name in cell.receivers)
        return paths

    def _paths(self) -> list[tuple[str, list[Arc]]]:
        """List each path or tree with the id of its stream."""
        if self.periodic:
            return [(name, list(links)) for (name, *_), links in self._cell_paths.items()]
        if self.plan.paths and self.verdict.ok:
            return [(name, list(pairwise(path["nodes"]))) for name, own in self.plan.paths.items() for path in own]
        return [(name, list(links)) for name, links in self.routes.items()]
