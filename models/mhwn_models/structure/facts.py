"""The facts about a problem's frame blocks from which algorithms are chosen."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mhwn_dsl import Block, Problem, Program
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.kernels.routes.trees import candidate_trees, routing_on
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.structure.demands import StatedDemands, stated_demands
from mhwn_models.structure.rules import RulesInForce, built_in
from mhwn_models.structure.slot_rules import rules_over
from mhwn_models.structure.subproblems import Subproblems

ON_ROUTES = ("uses", "carried", "sent", "served")


class Structure(RulesInForce):
    """What a problem's blocks say about its objective, its routes and its airtime. Get one with `Structure.of`."""

    @staticmethod
    def of(problem: Problem) -> Structure:
        """Return the structure of a `problem`, whose facts are each worked out once."""
        return problem.once(Structure)

    # The user's rows

    @cached_property
    def _unknown(self) -> Program:
        names = {block.name for block in self.problem.formulation.blocks} - {each.name for each in self.verified_blocks}
        return self.problem.checked().without(filter(self._has, names - {"energy_budget"}))

    @cached_property
    def added(self) -> Program:
        """The objective, and the rows that are neither rules nor demands: those of the user, and a budget."""
        if self._demands is None or self.demand is None:
            return self._unknown
        return self._unknown.without_rows(self._demands.rows)

    @cached_property
    def linking(self) -> Program:
        """The objective, and the `added` rows that are in no stream's subproblem."""
        return self.added.without_rows(self.subproblems.rows) if self.subproblems else self.added

    @property
    def added_blocks(self) -> list[Block]:
        """The frame blocks that are not built in."""
        return [block for block in self.problem.formulation.frame_blocks if not self._has(block.name)]

    @cached_property
    def own_integers(self) -> list[str]:
        """The whole-number variables of the user's own in the `linking` rows, such as sites that are opened."""
        added = self.linking
        whole = added.involved & added.matrices.integer
        return [name for name in added.own_variables if whole[added.columns(name)].any()]

    @property
    def constrains_routes(self) -> bool:
        """Whether the user's frame blocks have rows that bear on the routes."""
        mentioned = map(self.added.mentions, ON_ROUTES)
        return any(mentioned) and bool(len(self.added.rows(block.name for block in self.added_blocks)))

    @property
    def links_routes(self) -> bool:
        """Whether some of those rows bear on several streams at once, or on a route and the frame's length."""
        return any(map(self.linking.mentions, ON_ROUTES))

    @property
    def verified_blocks(self) -> list[Block]:
        """The frame blocks that only restate what the verifier checks."""
        return [block for block in self.problem.formulation.verified_blocks if block.kind == "frame"]

    @cached_property
    def asks_beyond_trees(self) -> bool:
        """Whether some row could want more on the air than the demands of the routes need."""
        rewarded = map(self.added.rewards, ["carried", "sent", "mcs_airtime", "radiated"])
        return any(rewarded) or bool(self.problem.totals.names)

    @cached_property
    def ignores_airtime(self) -> bool:
        """Whether no added row has a say on airtime or power, so that more and faster links never hurt."""
        return not (self.added.mentions("link_airtime") or self.added.mentions("radiated") or self.prices_by_mip)

    @property
    def prices_by_mip(self) -> bool:
        """Whether the user's blocks have rows or totals that the searches for slots cannot hold."""
        if self.problem.totals.names:
            return True
        return bool(self.problem.foreign_slot_blocks) and not rules_over(self.problem).relaxed.presolved.exact

    def program(self, without: Sequence[str], more: Sequence[Block] = (), *, whole: bool = False) -> Program:
        """Compile the frame blocks.

        Args:
            without: The names of built-in blocks to leave out, unless another block reads their variables.
            more: Blocks to add.
            whole: Whether to include the blocks that only restate what the verifier checks.
        """
        return self.problem.frame(whole=whole, without=self._blocks(without), more=more)

    def replacing(self, names: Sequence[str], blocks: Sequence[Block], implied: Sequence[str] = ()) -> Program | None:
        """Compile the frame blocks with others in place of some built-in ones.

        Args:
            names: The built-in blocks that give way.
            blocks: What takes their place.
            implied: Further built-in blocks that are left out if they are there.

        Returns:
            None if one of `names` is not in force, or if a user's block reads one of their variables.
        """
        if not self._has(*names):
            return None
        return self.problem.programs.leaving_out(self._blocks([*names, *implied]), blocks)

    def _blocks(self, names: Sequence[str]) -> list[Block]:
        return [block for name in names if (block := built_in(self.problem, name))]

    # Routes that are trees

    @cached_property
    def _routing(self) -> str | None:
        return routing_on(self.problem.scenario, self.problem.options.get("routing"))

    @property
    def chooses_routes(self) -> bool:
        """Whether the search has a choice of routes, if only of the destinations on a given tree."""
        return self._routing != "fixed"

    @property
    def picks_trees(self) -> bool:
        """Whether routes are picked among candidate or generated trees."""
        return self._routing == "trees"

    @property
    def splits_streams(self) -> bool:
        """Whether a stream may be divided over several trees."""
        return self._routing == "split"

    @cached_property
    def given_trees(self) -> Bools | None:
        """(stream, link): the routes, if the blocks fix them."""
        if self.chooses_routes or not self._has("given_trees"):
            return None
        return fixed_trees(self.problem.scenario)

    @cached_property
    def candidates(self) -> list[list[Links]]:
        """For each stream, the trees that its route must lie within. An empty list leaves the route free."""
        routing = self.problem.options.get("routing")
        in_force = self._has("given_trees" if routing == "fixed" else "candidate_trees")
        return candidate_trees(self.problem.scenario, routing if in_force else None)

    @property
    def flow_block(self) -> Block | None:
        """The block that joins each source to its destinations, if it is the built-in one."""
        return built_in(self.problem, "flow_trees")

    @cached_property
    def _demands(self) -> StatedDemands | None:
        if self.on_links or self.splits_streams or self.plans_retries:
            return None
        return stated_demands(self._unknown)

    @property
    def carries_volumes(self) -> bool:
        """Whether every link of a route must carry the stream's whole volume, and need carry no more."""
        return self._has("coverage") and self._demands is None

    @cached_property
    def demand(self) -> Floats | None:
        """(stream, link): the data of its own that a route must carry, unless some link need carry none."""
        network = self.network
        volume = np.broadcast_to(network.volume[:, None], (len(network.streams), len(network.tail)))
        if self._demands is None:
            return volume if self._has("coverage") else None
        demand = np.maximum(self._demands.own, volume * self._has("coverage"))
        return demand if (demand > 0)[self._usable].all() else None

    @cached_property
    def least_demand(self) -> Floats:
        """(stream): the least data that a link of the route must carry, of its own or else of any stream."""
        if self._demands is None:
            return self.network.volume * self._has("coverage")
        demand = self._demands.total if self.demand is None else self.demand
        return np.min(demand, axis=1, where=self._usable, initial=demand.max())

    @cached_property
    def has_even_demands(self) -> bool:
        """Whether each stream asks the same of every link."""
        return self._demands is None or bool(np.all(self.demand == self.least_demand[:, None], where=self._usable))

    @property
    def has_plain_demands(self) -> bool:
        """Whether each stream asks the same of every link, and no other row asks for more or reads a route's flows."""
        if self.demand is None or (self.subproblems and self.subproblems.shares_variables):
            return False
        return self.has_even_demands and not self.asks_beyond_trees

    @property
    def aggregates(self) -> bool:
        """Whether a link of a route must carry some data, which may be that of any stream."""
        return self.demand is None and bool(self.least_demand.all())

    @property
    def _usable(self) -> Bools:
        return self.network.may_send[:, self.network.tail]

    @cached_property
    def subproblems(self) -> Subproblems | None:
        """The rows of each stream's route, if each takes one route of its own choice."""
        if not self.chooses_routes or self.splits_streams or self.plans_retries or any(self.candidates):
            return None
        return Subproblems(self.added, self.network)

    @cached_property
    def rows_connect(self) -> Bools:
        """(stream): whether the subproblem's own flows join the source to enough destinations."""
        network = self.network
        if self.subproblems is None or not len(self.subproblems.rows):
            return np.zeros(len(network.streams), bool)
        if self.flow_block and "flow_trees" in self.added.owners.values():  # another block reads its flows
            return np.ones(len(network.streams), bool)
        return (self.subproblems.reached & network.destination).sum(axis=1) >= network.reach

    @cached_property
    def connects_destinations(self) -> bool:
        """Whether each stream's route must join its source to enough of its destinations."""
        if self.given_trees is not None:
            return True
        return self.chooses_routes and (self._has("flow_trees") or bool(self.rows_connect.all()))

    def beyond_routes(self, more: Sequence[Block]) -> Program | None:
        """Compile the frame blocks and some `more`, less the rows that columns of routes or of demands stand for.

        Returns:
            None if the rows give no demands, or if a block reads a variable that such columns do not have.
        """
        if self.demand is None:
            return None
        implied = ["coverage", "flow_trees", "candidate_trees", "given_trees", "reliability"]
        if self.subproblems is not None:  # which can take the rows of an implied block whose variables are read
            program: Program | None = self.program(implied, more, whole=True)
        else:
            program = self.replacing((), more, implied) if self.connects_destinations else None
        if program is None:
            return None
        if not (self.plans_retries or self.splits_streams) and (demands := stated_demands(program)):
            program = program.without_rows(demands.rows)
        if self.subproblems is not None and len(self.subproblems.rows):
            program = program.without_rows(Subproblems(program, self.network).rows)
        return program

    @property
    def pays_for_each_candidate(self) -> bool:
        """Whether the relaxation is that of the strong form, in which each candidate pays for its own broadcasts."""
        if self.problem.options.get("routing") != "trees" or not (self.carries_volumes and any(self.candidates)):
            return False
        return "tree" not in self.problem.frame(whole=True).constraints["candidate_trees.on_route"].dims

    @property
    def demands_are_all(self) -> bool:
        """Whether only the routes ask for data on links, and a slot stays allowed when a sender or listener leaves."""
        if not self.carries_volumes or self.asks_beyond_trees:
            return False
        links = () if self.given_trees is None else np.flatnonzero(self.given_trees.any(axis=0))
        return rules_over(self.problem, links).relaxed.presolved.closed
