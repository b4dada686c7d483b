"""Place the cells of periodic streams by earliest fit, and improve on that by ruin and recreate."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mhwn_dsl import Algorithm, Run
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.algorithms.periodic.route_pool import RoutePool
from mhwn_models.algorithms.placement import Placement, Score
from mhwn_models.arrays import owners
from mhwn_models.kernels.time.jobs import NO_ROUTE, Aims, Instance, Timetable
from mhwn_models.kernels.time.ruin_and_recreate import Walk
from mhwn_models.schedules.periodic import jobs_of, kept_cells, schedule_of, with_releases
from mhwn_models.schedules.steps import RouteTable
from mhwn_models.structure.periodic import PeriodicTraffic
from mhwn_models.structure.time_rows import Ranges, TimeRows

SHAKE_AFTER = (3, 12)  # the fewest and the most rounds without progress; many jobs need more to settle


@dataclass(frozen=True)
class EarliestFit(Algorithm):
    """Give each stream its route of fewest cells and the earliest slots that fit, shortest deadline first."""

    def search(self, run: Run) -> None:
        if TimeSearch not in run.problem.derived:
            TimeSearch.of(run).round(RuinAndRecreate(), moves=0)


@dataclass(frozen=True)
class RuinAndRecreate(Algorithm):
    """Insert streams where they eject the least, on routes that avoid busy nodes, and insert the ejected ones again.

    Attributes:
        patience: The rounds without progress after which it gives up.
        least_moves: The fewest moves in those rounds, which gives a small problem more of them.
        moves: The moves of a walk for each job, and the least and the most in all.
        heat: The first and the last temperature of a walk, in units of the objective.
        exchanges: The exchanges between two slots that are tried after each move. On plants they do not pay.
        route_price: What an average route is charged for the slots that it takes from others, in those units.
        most_routes: How many routes a chain keeps.
        stride: The share of the gap that one round tries to close, where the objective is met by tighter limits.
    """

    patience: int = 12
    least_moves: int = 0
    moves: tuple[int, int, int] = (10, 300, 3_000)
    heat: tuple[float, float] = (0.15, 0.03)
    exchanges: int = 0
    route_price: float = 0.3
    most_routes: int = 12
    stride: float = 0.25

    def search(self, run: Run) -> None:
        search = TimeSearch.of(run)
        each, least, most = self.moves
        moves = int(np.clip(each * len(search.jobs.chain), least, most))
        stalled = 0
        patience = max(self.patience, self.least_moves // moves) * run.tracker.effort
        while stalled < patience and not (run.tracker.converged or run.clock.expired):
            search.find_routes(self)
            stalled = 0 if search.round(self, moves) else stalled + 1
            if stalled and stalled % np.clip(len(search.jobs.chain) // 8, *SHAKE_AFTER) == 0:
                search.shake(self)


class TimeSearch(Placement):
    """The timetable that a `run` is working on, which lasts from one step of the algorithm to the next."""

    @staticmethod
    def of(run: Run) -> TimeSearch:
        """Return the search on the problem of a `run`."""
        search = run.problem.derived.get(TimeSearch)
        if search is None or search.run is not run:
            search = run.problem.derived[TimeSearch] = TimeSearch(run)
        return search

    def __init__(self, run: Run) -> None:
        self.traffic = traffic = PeriodicTraffic.of(run.problem)
        self.rows = TimeRows.of(run.problem)
        self.jobs = jobs = jobs_of(traffic)
        self.record: Score = (math.inf, math.inf)
        start = run.problem.options.get("keep") or (run.tracker.best.plan if run.tracker.best else run.start)
        self._old = [cell for cell in (start and start.cells) or () if traffic.links_of(cell)]
        self._together = True
        self._stride = RuinAndRecreate.stride
        self._choice = 0  # seeds the choice among the solutions of rows that tie streams together
        self._cutoff = math.inf
        self._least_lacking = math.inf
        implied = self.rows.implied(math.inf)
        self._is_required = np.ones(len(traffic.streams), bool) if implied is None else implied.lower["carried"] > 0.5
        self.pool = RoutePool(run, self._old)
        self.pool.extend(range(len(traffic.chains)), None, self._is_required)
        releases = [((start and start.releases) or {}).get(chain[0].name, 0) for chain in traffic.chains]
        super().__init__(run, RouteTable(self.pool.medium(), jobs, [[] for _ in traffic.chains]))
        self.table.release[:] = np.array(releases)[jobs.chain]
        self._node_price = np.ones(len(traffic.radios))
        self._list_routes()

    def round(self, parameters: RuinAndRecreate, moves: int) -> bool:
        """Take some walks of so many `moves` under these `parameters`, and return whether they made progress."""
        tracker = self.run.tracker
        before = tracker.objective
        lacking = self._least_lacking
        cutoff = self._next_cutoff()
        carried = np.zeros(len(self._is_required), bool) if tracker.best is None else tracker.best.uses.any(axis=1)
        random = np.random.default_rng([self.run.problem.engine.seed, self._choice])
        ranges = self.rows.sufficient(cutoff, carried, random)
        if cutoff != self._cutoff:
            self._cutoff = cutoff
            self.record = (math.inf, math.inf)
        score, best = self.record, self.table
        if ranges and self.routes.listed:
            score, best = self._walk(parameters, ranges, moves)
        elif ranges:  # no stream has a route yet
            score = ranges.lower["carried"].sum(), 0
        is_better = score < (self.record[0], self.record[1] - 1e-6)
        self.record = min(self.record, score)
        self._least_lacking = min(lacking, score[0])
        if is_better and score[0] == 0:
            self._offer(best)
        if tracker.objective == before:
            self._stride /= 2
        tracker.tick()
        return tracker.objective < before or self._least_lacking < lacking

    def find_routes(self, parameters: RuinAndRecreate) -> None:
        """Price the nodes by how busy they are, and give some chains a further route. See `round` for `parameters`."""
        random = self.run.random
        if self.routes.listed:
            shares = self.routes.node_shares(self.table)
            self._node_price = 0.5 * self._node_price + 0.5 * (0.05 + (shares / max(shares.max(), 1e-9)) ** 3)
        in_use = self.in_use()
        has_changed = [
            route is None or (bool(self.traffic.kept) and self.pool.needs_new_cells(route)) for route in in_use
        ]
        waiting = np.unique(self.jobs.chain[has_changed])
        is_young = np.array([len(routes) < parameters.most_routes / 2 for routes in self.pool.routes])
        chosen = np.flatnonzero(random.random(len(is_young)) < np.where(is_young, 0.6, 0.1))
        counts_cells = random.random() < (0.7 if self.traffic.kept else 0.1)
        node_price = np.ones_like(self._node_price) if counts_cells else self._node_price
        self.pool.extend(np.union1d(waiting, chosen).tolist(), node_price, self._is_required)
        self._list_routes(parameters.most_routes)

    def shake(self, parameters: RuinAndRecreate) -> None:
        """Choose other releases where they are tied or shared by packets. See `round` for `parameters`."""
        self._choice += 1
        self._stride = parameters.stride / 4
        self.record = (math.inf, math.inf)
        table = self.table
        table.urgency[:] = 1
        for chain in np.unique(self.jobs.chain[table.route == NO_ROUTE]).tolist():
            table.route[self.jobs.chain == chain] = NO_ROUTE
            table.release[self.jobs.chain == chain] = self.run.random.integers(self.jobs.period[chain])

    def _next_cutoff(self) -> float:
        """Return the objective that this round must reach, unless the walks minimise the objective themselves."""
        tracker = self.run.tracker
        if self.rows.costs_are_searched or tracker.best is None:
            return math.inf
        gap = min(tracker.objective - tracker.bound, max(abs(tracker.objective), 1))
        return tracker.cutoff if self._stride < 0.01 else min(tracker.cutoff, tracker.objective - self._stride * gap)

    def _list_routes(self, most: float = math.inf) -> None:
        """Hand the pool to the kernels, cheapest routes first. Beyond the `most`, a chain loses its unused routes."""
        used = set(self.in_use())
        price = self._node_price.tolist()
        head = self.run.network.head.tolist()

        def cost(route: tuple) -> tuple[float, float]:
            paid = sum(price[sent.node] + sum(price[head[link]] for link in sent.links) for _, _, sent, _ in route)
            return -len({step.stream for step in route}), paid

        pool = []
        for number, routes in enumerate(self.pool.routes):
            spare = [route for route in list(routes)[2:] if route not in used]
            self.pool.routes[number] = routes = dict.fromkeys(routes)
            for route in sorted(spare, key=lambda route: cost(route)[1])[::-1][: int(max(len(routes) - most, 0))]:
                del routes[route]
            pool.append(sorted(routes, key=lambda route: (self._old and self.pool.needs_new_cells(route), cost(route))))
        kept = kept_cells(self.traffic, self._old)
        self.choose_among(RouteTable(self.pool.medium(), self.jobs, pool, kept, together=self._together))

    def _walk(self, parameters: RuinAndRecreate, ranges: Ranges, moves: int) -> tuple[Score, Timetable]:
        """Walk on all cores from the present timetable. Go on from the best walk, and return its best timetable."""
        aims = self._aims(ranges, is_first=not moves)
        most_cells = np.floor(ranges.upper["busy"].clip(max=self.traffic.channels * 99) * self.traffic.cycle + 1e-6)
        air = self.routes.air._replace(most_cells=most_cells.astype(np.int64))
        routes = self.routes.routes._replace(price=self._route_prices(aims, parameters.route_price))
        instance = Instance(air, self.jobs, routes, aims)
        return self.walk(instance, Walk(moves, *parameters.heat, parameters.exchanges), self._orders(aims))

    def _aims(self, ranges: Ranges, is_first: bool) -> Aims:
        """Return the `ranges` and the objective as the kernels take them, in units of a typical cost."""
        traffic = self.traffic
        streams = traffic.streams
        lower, upper = ranges
        is_required = lower["carried"] > 0.5
        weight = -self.rows.cost("carried").clip(max=0) * ~is_required
        latency_cost = self.rows.cost("latency").clip(min=0)
        cell_cost = max(float(self.rows.cost("new_cells")), 0)
        typical = next(
            (each[each > 0].mean() for each in (weight, np.array([cell_cost]), latency_cost) if each.any()), 1
        )
        packets = np.array([traffic.packets(stream) for stream in streams])
        insistence = 30.0 if cell_cost or latency_cost.any() else 1 + 2 * weight.max() / typical
        if not cell_cost and ((self._old and (is_first or traffic.kept)) or np.isfinite(upper["new_cells"])):
            cell_cost = 0.002 * typical
        least = np.array([traffic.least_latency(stream) for stream in streams])
        least_latency = np.where(lower["latency"] > least, lower["latency"], 0)
        first = np.array([lower["release"][each.number] if each.release is None else each.release for each in streams])
        last = np.array([upper["release"][each.number] if each.release is None else each.release for each in streams])
        for stream in streams:
            first[stream.first] = max(first[stream.first], first[stream.number])
            last[stream.first] = min(last[stream.first], last[stream.number])
        for number in np.flatnonzero(least_latency).tolist():  # a later release would shorten the latency
            last[streams[number].first] = first[streams[number].first]
        most_latency = np.minimum(upper["latency"], [stream.deadline for stream in streams])
        most_latency *= (upper["carried"] > 0.5) & (first <= last)[[stream.first for stream in streams]]
        return Aims(
            first.astype(np.int64),
            np.maximum(first, last).astype(np.int64),
            least_latency.astype(np.int64),
            most_latency.astype(np.int64),
            is_required,
            weight / typical,
            np.where(is_required, insistence, (0.3 * weight / typical * (packets > 1) + 1e-3) / packets),
            latency_cost / typical / packets,
            cell_cost / typical,
            most_latency.astype(np.int64),
        )

    def _route_prices(self, aims: Aims, mean: float) -> Floats:
        """Charge each route for its nodes' slots, but by less than it is worth."""
        jobs = self.jobs
        routes = self.routes.routes
        chain = owners(routes.first_route)
        packets = np.bincount(jobs.chain)
        cost = self.routes.route_costs(self._node_price) / (jobs.period * packets)[chain]
        cheapest = cost[routes.first_route[:-1][np.diff(routes.first_route) > 0]]
        has_costs = aims.cell_cost > 0.1 or aims.latency_cost.any()
        price = cost * mean * (0.1 if has_costs else 1) / np.average(cheapest, weights=packets[np.unique(chain)])
        members = jobs.members[chain]
        worth = ((aims.weight[members] / packets[chain, None] + aims.packet_cost[members]) * routes.carries).sum(axis=1)
        return price / np.sqrt(1 + (price / (0.9 * worth)) ** 2)

    def _orders(self, aims: Aims) -> list[Ints]:
        """Order the jobs by shortest and by earliest deadline. Required ones and those with old cells come first."""
        first = self.jobs.members[:, 0]
        listed = self.routes.listed
        begins = self.routes.routes.first_route.clip(max=len(listed) - 1)[:-1]
        changes = np.array([bool(self._old) and self.pool.needs_new_cells(listed[begin]) for begin in begins])
        chain = self.jobs.chain
        shortest = aims.most_latency[first][chain]
        earliest = shortest + self.jobs.start + aims.first_release[first][chain]
        return [np.lexsort((due, changes[chain], ~aims.is_required[first][chain])) for due in (shortest, earliest)]

    def _offer(self, table: Timetable) -> None:
        schedule, uses = schedule_of(self.traffic, self.routes, table)
        old_releases = getattr(self.run.problem.options.get("keep"), "releases", None) or {}
        may_restore = old_releases and not self.rows.program.without(["deadlines"]).mentions("latency")
        if may_restore and self.run.offer(with_releases(self.traffic, schedule, old_releases), uses) is not None:
            return
        is_refused = self.run.offer(schedule, uses) is None
        if is_refused and self._together and not self.pool.medium().table.presolved.exact:
            self.run.log(f"A timetable was turned down ({self.run.refusal}). Cells now get channels of their own.")
            self._together = False
            self.record = (math.inf, math.inf)
            self._list_routes()
