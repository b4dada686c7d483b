"""The rivals' view of a scenario, and their schedules."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mhwn_dsl.network import Load, Plan, Scenario, Slot, Transmission, fixed_trees
from mhwn_dsl.solver import Bools, Ints


@dataclass(frozen=True)
class Schedule:
    """Reception `i` is that of `stream[i]` over `link[i]` in `slot[i]`. No slot is empty."""

    stream: Ints
    link: Ints
    slot: Ints

    @property
    def length(self) -> int:
        return int(self.slot.max()) + 1


@dataclass(frozen=True)
class Result:
    """The best schedule, the `time.perf_counter()` at which it was found, and a proven bound on any frame."""

    schedule: Schedule
    found_at: float
    bound: int
    remark: str = ""

    @property
    def optimal(self) -> bool:
        return self.schedule.length <= self.bound


class Problem:
    """The shortest frame for one packet a stream, with one MCS and one power.

    Attributes:
        trees: Whether each stream uses each link on its given or fewest-hop tree.
        signal: The power of each sender at each receiver.
        room: The most interference that each link bears.
    """

    def __init__(self, scenario: Scenario, routing: str) -> None:
        network = scenario.network
        plain_radio = {"noise", "power", "path_loss", "mcs"} >= scenario.to_dict()["radio"].keys()
        one_mode = network.rate.tolist() == [1] and network.min_power == network.max_power
        to_all = (network.reach == network.destination.sum(axis=1)).all()
        one_packet = (network.volume == 1).all() and not network.reliability.any()
        if not (plain_radio and one_mode and np.isnan(network.node_power).all() and to_all and one_packet):
            raise ValueError("the rivals need a plain radio with one MCS and power, and one packet to all destinations")
        self.scenario = scenario
        self.network = network
        self.routing = routing
        self.trees = fixed_trees(scenario)
        self.signal = network.max_power * network.gain
        self.room = self.signal[network.tail, network.head] / network.threshold[0] - network.noise

    @cached_property
    def links(self) -> Ints:
        """The links of the trees."""
        return np.flatnonzero(self.trees.any(axis=0))

    def conflicts(self, links: Ints) -> Bools:
        """Whether two of the `links` have different senders, and cannot be heard in one slot."""
        tail = self.network.tail[links]
        head = self.network.head[links]
        drowns = self.signal[np.ix_(tail, head)] > self.room[links]
        excludes = drowns | (tail[:, None] == head) | (head[:, None] == head)
        return (excludes | excludes.T) & (tail[:, None] != tail)

    def plan(self, result: Result) -> Plan:
        """The result in the form that the verifier judges."""
        network = self.network
        schedule = result.schedule
        slots: list[dict[tuple[int, int], list[str]]] = [defaultdict(list) for _ in range(schedule.length)]
        for stream, link, slot in zip(schedule.stream, schedule.link, schedule.slot, strict=True):
            slots[slot][network.tail[link], stream].append(network.nodes[network.head[link]])
        return Plan(
            model="multicast",
            options={"routing": self.routing},
            status="optimal" if result.optimal else "feasible",
            objective=schedule.length,
            bound=result.bound,
            scenario=self.scenario,
            slots=tuple(Slot(1, tuple(self._transmission(*key, slot[key]) for key in slot)) for slot in slots),
        )

    def _transmission(self, node: int, stream: int, listeners: list[str]) -> Transmission:
        network = self.network
        load = Load(network.streams[stream], 1, tuple(listeners))
        return Transmission(network.nodes[node], network.max_power, network.mcs[0], (load,))
