"""Schedulers for periodic streams, written from their descriptions. All get the routes with the fewest cells."""

import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import mhwn_dsl as mhwn
from mhwn_dsl.network import Cell
from mhwn_models import periodic
from mhwn_models.pricing.periodic_routes import cheap_routes
from mhwn_models.structure.periodic import PeriodicTraffic


@dataclass(eq=False)
class Attempt:
    """One cell that is to be placed. `to_go` counts the attempts that must follow it one by one, itself included."""

    stream: str
    path: int
    tail: int
    head: int
    period: int
    release: int
    due: int
    after: list["Attempt"]
    to_go: int = 1
    slot: int = -1
    channel: int = 0

    @property
    def ready(self) -> float:
        """The first slot that the attempt may take, which is infinite while one before it has none."""
        return max([self.release, *(np.inf if each.slot < 0 else each.slot + 1 for each in self.after)])


@dataclass
class Plant:
    """A `scenario` with acknowledgements at one power, on so many `channels`. Free releases are drawn at random."""

    scenario: mhwn.Scenario
    channels: int
    attempts: list[Attempt] = field(default_factory=list)

    def __post_init__(self) -> None:
        traffic = PeriodicTraffic.of(periodic.run(self.scenario, {"channels": self.channels}).problem)
        network = self.scenario.network
        every_link = np.ones(len(network.tail), bool)
        draw = random.Random(0)
        for chain in traffic.chains:
            release = draw.randrange(chain[0].period) if chain[0].release is None else chain[0].release
            last: dict[int | None, list[Attempt]] = {None: []}
            for stream in chain:
                last[stream.number] = []
                for path, route in enumerate(
                    cheap_routes(traffic, stream, every_link * 1.0, every_link, {}, None) or [{}]
                ):
                    before = last[stream.parent]
                    for link in np.repeat(list(route), list(route.values())).tolist():
                        times = stream.period, release, release + stream.deadline
                        before = [Attempt(stream.name, path, network.tail[link], network.head[link], *times, before)]
                        self.attempts += before
                    last[stream.number] += before
        for attempt in self.attempts[::-1]:
            for each in attempt.after:
                each.to_go = max(each.to_go, attempt.to_go + 1)
        self._air: dict[int, list[Attempt]] = defaultdict(list)

    def place(self, attempt: Attempt, slot: int) -> bool:
        """Give an `attempt` this `slot`, on the first channel on which all its repetitions fit, if there is one."""
        timing = self.scenario.timing
        slots = range(slot % attempt.period, timing.cycle, attempt.period)
        busy = {node for each in slots for other in self._air[each] for node in (other.tail, other.head)}
        if busy & {attempt.tail, attempt.head} or any(map(timing.is_reserved, slots)):
            return False
        for channel in range(self.channels):
            groups = {tuple(other for other in self._air[each] if other.channel == channel) for each in slots}
            if all(self._is_decoded([*group, attempt]) for group in groups if group):
                attempt.slot = slot
                attempt.channel = channel
                for each in slots:
                    self._air[each].append(attempt)
                return True
        return False

    def is_valid(self) -> bool:
        """Whether every attempt has a slot, and the product's verifier accepts the plan."""
        if any(each.slot < 0 for each in self.attempts):
            return False
        network = self.scenario.network
        mode = network.max_power, network.mcs[0]
        cells = tuple(
            Cell(
                each.stream,
                network.nodes[each.tail],
                (network.nodes[each.head],),
                each.slot,
                *mode,
                each.channel,
                each.path,
            )
            for each in self.attempts
        )
        releases = {self.scenario.timing.first[each.stream]: each.release for each in self.attempts}
        plan = mhwn.Plan(
            model="periodic",
            options={"channels": self.channels, "objective-block": "any"},
            status="feasible",
            objective=0,
            scenario=self.scenario,
            cells=cells,
            releases=releases,
        )
        return mhwn.verify(plan).ok

    def _is_decoded(self, group: list[Attempt]) -> bool:
        network = self.scenario.network
        tails = [each.tail for each in group]
        heads = [each.head for each in group]
        for senders, listeners in ((tails, heads), (heads, tails)):
            heard = network.max_power * network.gain[np.ix_(senders, listeners)]
            signal = heard.diagonal()
            if (signal < network.threshold[0] * (network.noise + heard.sum(axis=0) - signal)).any():
                return False
        return True


def deadline_monotonic(plant: Plant) -> None:
    """Take the chains of a `plant` by rising deadline, and give each attempt the first slot that fits."""
    deadline = plant.scenario.timing.deadline
    first = plant.scenario.timing.first
    for attempt in sorted(plant.attempts, key=lambda each: deadline[first[each.stream]]):
        if not any(plant.place(attempt, slot) for slot in range(int(attempt.ready), attempt.due)):
            return


def earliest_deadline_first(plant: Plant) -> None:
    """Fill the slots of a `plant` in turn, with the attempts whose packets are due soonest."""
    _slot_by_slot(plant, lambda attempt: attempt.due)


def least_laxity_first(plant: Plant) -> None:
    """Fill the slots of a `plant` in turn, with the attempts whose packets have the fewest slots to spare."""
    _slot_by_slot(plant, lambda attempt: attempt.due - attempt.to_go)


def _slot_by_slot(plant: Plant, urgency: Callable[[Attempt], int]) -> None:
    waiting = sorted(plant.attempts, key=urgency)
    slot = 0
    while waiting and all(slot < each.due for each in waiting):
        waiting = [each for each in waiting if each.ready > slot or not plant.place(each, slot)]
        slot += 1


def cp_sat(plant: Plant, seconds: float) -> None:
    """Place the attempts of a `plant` by OR-Tools within so many `seconds`. No two cells share a slot and a channel."""
    from ortools.sat.python import cp_model

    timing = plant.scenario.timing
    model = cp_model.CpModel()
    slot = {each: model.new_int_var(0, each.period + each.due - each.release, "") for each in plant.attempts}
    release = {}
    for each in plant.attempts:
        given = timing.release.get(first := timing.first[each.stream])
        if first not in release:
            release[first] = model.new_int_var(given or 0, each.period - 1 if given is None else given, "")
        model.add_linear_constraint(slot[each] - release[first], 0, each.due - each.release - 1)
        for before in each.after:
            model.add(slot[each] > slot[before])
    at_node = defaultdict(list)
    on_channels = []
    channel = {each: model.new_int_var(0, plant.channels - 1, "") for each in plant.attempts}
    for each in plant.attempts:
        starts = range(0, timing.cycle, each.period)
        free = [at for at in range(each.period) if not any(timing.is_reserved(at + start) for start in starts)]
        residue = model.new_int_var_from_domain(cp_model.Domain.from_values(free), "")
        model.add(slot[each] == residue + each.period * model.new_int_var(0, 1 + each.due // each.period, ""))
        place = model.new_int_var(0, each.period * plant.channels, "")
        model.add(place == residue * plant.channels + channel[each])
        for start in starts:
            on_channels.append(model.new_fixed_size_interval_var(place + start * plant.channels, 1, ""))
            for node in (each.tail, each.head):
                at_node[node].append(model.new_fixed_size_interval_var(residue + start, 1, ""))
    for intervals in (*at_node.values(), on_channels):
        model.add_no_overlap(intervals)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 2
    if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        for each in plant.attempts:
            each.slot = solver.value(slot[each])
            each.channel = solver.value(channel[each])
            each.release = solver.value(release[timing.first[each.stream]])
