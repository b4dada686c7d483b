"""The routes among which the search in time chooses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mhwn_dsl import Run
from mhwn_dsl.network import Cell
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.kernels.routes.attempts import Route
from mhwn_models.kernels.slots.compatible_set import Broadcast
from mhwn_models.pricing.periodic_routes import attempts_in, cheap_routes
from mhwn_models.schedules.steps import ChainRoute, Medium, StepMaker
from mhwn_models.structure.periodic import PeriodicStream, PeriodicTraffic
from mhwn_models.structure.slot_rules import rules_over

NOISE = 0.5  # the deviation of the logarithm of a link's cost
RETRIES = 5  # of a stream whose first path leaves no way for its second


class RoutePool:
    """Routes for each chain of a `run`. They use the `old` cells where they can.

    Attributes:
        routes: For each chain, its routes in the order in which they were found.
    """

    def __init__(self, run: Run, old: Sequence[Cell]) -> None:
        self.run = run
        self.traffic = traffic = PeriodicTraffic.of(run.problem)
        self.routes: list[dict[ChainRoute, None]] = [{} for _ in traffic.chains]
        network = run.network
        self._usual = [
            (
                traffic.stream_of(cell).number,
                Broadcast(network.index[cell.node], network.mcs.index(cell.mcs), cell.power_mw, traffic.links_of(cell)),
            )
            for cell in old
            if cell.mcs in network.mcs
        ]
        self._old = attempts_in(traffic, old)
        self._links: set[int] = set()
        self._is_usable: np.ndarray = np.ones(len(traffic.tail), bool)
        self._maker: StepMaker | None = None

    def medium(self) -> Medium:
        """Return what the cells share, with the slot blocks over the links of the routes at least."""
        traffic = self.traffic
        rules = rules_over(self.run.problem, self._links)
        packets = (traffic.network.rate >= 1).astype(np.int64)
        return Medium(rules, rules.discrete, traffic.channels, traffic.radios, traffic.reserved, packets)

    def extend(self, chains: Sequence[int], node_price: Floats | None, is_required: Bools) -> None:
        """Find one more route for some chains.

        Args:
            chains: Their numbers.
            node_price: What a cell costs at each node. Without it, the routes have the fewest cells.
            is_required: Marks the streams that must be carried. A chain also gets routes that end before the others.
        """
        network = self.run.network
        cost = np.ones(len(network.tail)) if node_price is None else node_price[network.tail] + node_price[network.head]
        if node_price is not None:  # the first routes do without the slot blocks on all links, which take long to read
            self._links |= set(np.flatnonzero(self.traffic.allowed_to_any).tolist())
            self._is_usable = self.medium().table.usable @ (network.rate >= 1)
        found = {}
        for number in chains:
            if node_price is None or not self.run.clock.whole.expired:
                found[number] = self._chain_routes(self.traffic.chains[number], cost, node_price is None, is_required)
        self._links |= {link for own in found.values() for routes in own.values() for route in routes for link in route}
        if self._maker is None or self._maker.medium.rules is not self.medium().rules:
            self._maker = StepMaker(self.medium(), self.traffic.place, self._usual)
        for number, routes in found.items():
            is_plain = node_price is None or self.run.random.random() < 0.3
            for carried in _beginnings(routes, is_required):
                if steps := _steps(self._maker, carried, None if is_plain else self.run.random):
                    self.routes[number][steps] = None

    def needs_new_cells(self, route: ChainRoute) -> bool:
        """Return whether a `route` has more attempts on some link than the old cells have."""
        left = {step.stream: dict(self._old.get(step.stream, {})) for step in route}
        for step in route:
            for link in step.broadcast.links:
                left[step.stream][link] = left[step.stream].get(link, 0) - 1
        return any(count < 0 for own in left.values() for count in own.values())

    def _chain_routes(
        self, chain: list[PeriodicStream], cost: Floats, is_first: bool, is_required: Bools
    ) -> dict[PeriodicStream, list[Route]]:
        """Return the routes of each stream of a chain that has some, unless a stream before it has none."""
        routes = {}
        routed: set[int | None] = {None}
        for stream in chain:
            # Where a chain branches, a route may carry a later stream without an earlier one.
            is_skipped = len(chain) > 2 and not (is_first or is_required[stream.number] or stream.parent is None)
            if is_skipped and self.run.random.random() < 1 / len(chain):
                continue
            if stream.parent in routed and (found := self._routes(stream, cost, is_first)):
                routes[stream] = found
                routed.add(stream.number)
        return routes

    def _routes(self, stream: PeriodicStream, cost: Floats, is_first: bool) -> list[Route] | None:
        random = self.run.random
        old = self._old.get(stream.number, {}) if is_first or random.random() < 0.7 else {}
        for attempt in range(RETRIES if stream.paths > 1 else 1):
            is_plain = is_first and not attempt
            noisy = cost if is_plain else cost * random.lognormal(0, NOISE * random.random() + attempt / 2, len(cost))
            if routes := cheap_routes(self.traffic, stream, noisy, self._is_usable, old, None if is_plain else random):
                # The path that is placed first has the most choice.
                order = sorted(routes, key=lambda route: -sum(route.values()))
                return order if is_first or random.random() < 0.5 else order[::-1]
        return None


def _steps(
    maker: StepMaker, routes: dict[PeriodicStream, list[Route]], random: np.random.Generator | None
) -> ChainRoute | None:
    """Return the steps of a chain with these `routes`, or None if the slot blocks allow some link no transmission."""
    steps: ChainRoute = ()
    last: dict[int | None, tuple[int, ...]] = {None: ()}
    for stream, paths in routes.items():
        begin = len(steps)
        for path, route in enumerate(paths):
            if (longer := maker.extended(steps, stream.number, path, route, last[stream.parent], random)) is None:
                return None
            steps = longer
        waited_for = {position for step in steps[begin:] for position in step.waits_for}
        last[stream.number] = tuple(position for position in range(begin, len(steps)) if position not in waited_for)
    return steps


def _beginnings(routes: dict[PeriodicStream, list[Route]], is_required: Bools) -> Iterator[dict]:
    """Yield the routes of a chain, and then those without its last streams, for as long as these are optional."""
    streams = list(routes)
    while streams:
        yield {stream: routes[stream] for stream in streams}
        if is_required[streams.pop().number]:
            return
