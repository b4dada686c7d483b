"""The facts about a problem's frame blocks from which algorithms are chosen."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mhwn_dsl import Block, Problem, Program
from mhwn_dsl.network import fixed_trees, gateway_paths
from mhwn_dsl.solver import Bools
from mhwn_models.kernels.routes.trees import candidate_trees, fixed_links, routing_on
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.structure.identity import built_in
from mhwn_models.structure.slot_rules import rules_over


class Structure:
    """What a problem's blocks say about its objective, its routes and its airtime. Get one with `Structure.of`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.network = problem.network

    @staticmethod
    def of(problem: Problem) -> Structure:
        """Return the structure of a `problem`, whose facts are each worked out once."""
        if Structure not in problem.derived:
            problem.derived[Structure] = Structure(problem)
        return problem.derived[Structure]

    def _has(self, *names: str) -> bool:
        return all(built_in(self.problem, name) for name in names)

    # The traffic

    @property
    def in_shares(self) -> bool:
        """Whether the schedule gives shares of a cycle to flows whose amounts are to be chosen."""
        return self.problem.formulation.kind == "fair"

    @property
    def on_links(self) -> bool:
        """Whether slots are given to links, over which flows may split, and not to the broadcasts of streams."""
        return self.problem.formulation.kind in ("unicast", "fair")

    # The objective

    @cached_property
    def minimises_length(self) -> bool:
        """Whether the objective is the number of slots."""
        program = self.problem.checked()
        cost = program.matrices.cost
        if "length" not in program.variables or program.offset != 0:
            return False
        return np.count_nonzero(cost) == 1 and bool(cost[program.columns("length")] == 1)

    @property
    def only_objective_reads_length(self) -> bool:
        """Whether the objective is the number of slots, and no row depends on that number."""
        program = self.problem.checked()
        return self.minimises_length and program.columns("length") not in program.matrices.matrix.indices

    @property
    def slots_have_a_cost(self) -> bool:
        """Whether every slot adds to the objective, which the first-order method needs for its bounds."""
        program = self.problem.checked()
        cost = program.matrices.cost
        return "length" in program.variables and bool(cost[program.columns("length")] > 0 and (cost >= 0).all())

    @property
    def has_own_objective(self) -> bool:
        """Whether a user's objective is in force."""
        return not self._has(str(self.problem.checked().objective_block))

    # The user's rows

    @cached_property
    def added(self) -> Program:
        """The objective, and the rows that the algorithms know nothing about: those of the user, and a budget."""
        names = {block.name for block in self.problem.formulation.rules} - {"energy_budget"}
        return self.problem.checked().without(filter(self._has, names))

    @property
    def added_blocks(self) -> list[Block]:
        """The frame blocks that are not built in."""
        return [block for block in self.problem.formulation.frame_blocks if not self._has(block.name)]

    @property
    def verified_blocks(self) -> list[Block]:
        """The frame blocks that only restate what the verifier checks."""
        return [block for block in self.problem.formulation.frame_blocks if block in self.problem.formulation.verified]

    @cached_property
    def asks_beyond_trees(self) -> bool:
        """Whether some row could want more on the air than one tree for each stream needs."""
        rewarded = map(self.added.rewards, ["uses", "carried", "sent", "mcs_airtime", "radiated"])
        return any(rewarded) or bool(self.problem.totals.names)

    @cached_property
    def ignores_airtime(self) -> bool:
        """Whether no added row has a say on airtime or power, so that more and faster links never hurt."""
        if self.added.mentions("link_airtime") or self.added.mentions("radiated") or self.problem.totals.names:
            return False
        return not self.problem.foreign_slot_blocks or rules_over(self.problem).relaxed.presolved.exact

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

    @property
    def carries_volumes(self) -> bool:
        """Whether every link of a route must carry the stream's whole volume, and need carry no more."""
        return self._has("coverage")

    @property
    def connects_destinations(self) -> bool:
        """Whether each stream's route must join its source to enough of its destinations."""
        return self.given_trees is not None or (self.chooses_routes and self._has("flow_trees"))

    @property
    def pays_for_each_candidate(self) -> bool:
        """Whether the relaxation is that of the strong form, in which each candidate pays for its own broadcasts."""
        block = built_in(self.problem, "candidate_trees")
        return self.carries_volumes and block is not None and block.function.__name__ == "strong_trees"

    @property
    def demands_are_all(self) -> bool:
        """Whether only the routes ask for data on links, and a slot stays allowed when a sender or listener leaves."""
        if not self.carries_volumes or self.asks_beyond_trees:
            return False
        links = () if self.given_trees is None else np.flatnonzero(self.given_trees.any(axis=0))
        return rules_over(self.problem, links).relaxed.presolved.closed

    # Retry cells

    @property
    def meets_reliabilities(self) -> bool:
        """Whether some stream asks for a reliability, and the built-in block sees to it."""
        return self._has("reliability") and bool(self.network.reliability.any())

    @property
    def counts_cells(self) -> bool:
        """Whether the built-in block for reliabilities is in force, even if no stream asks for one."""
        return self._has("reliability")

    @cached_property
    def plans_retries(self) -> bool:
        """Whether slots may hold retry cells as well as packets."""
        return self.meets_reliabilities or any(map(self.problem.checked().mentions, ["link_cells", "cells"]))

    # Routes that are flows

    @property
    def conserves_flows(self) -> bool:
        """Whether data flows from each source to its destination, and appears or vanishes nowhere else."""
        return self._has("flows")

    @property
    def airtime_limits_flows(self) -> bool:
        """Whether what a link carries is limited by its airtime times its rate."""
        return self._has("capacity")

    @cached_property
    def flow_links(self) -> Bools | None:
        """(stream, link): where data may flow, if the blocks keep it to fixed paths."""
        options = self.problem.options
        if not self.conserves_flows or options.get("routing") != "fixed":
            return None
        if not self.in_shares:
            return fixed_links(self.problem.scenario)
        return (
            gateway_paths(self.problem.scenario)
            if options["paths"] == "fastest"
            else fixed_trees(self.problem.scenario)
        )

    # Options of the frame

    @property
    def keeps_one_mcs(self) -> bool:
        """Whether a node or link keeps one MCS for the whole frame."""
        return self._has("static_mcs") and self.problem.options["mcs"] != "dynamic"

    @property
    def energy_budget(self) -> float | None:
        """The most energy that a frame may use, if that is limited."""
        return self.problem.options["energy_budget"] if self._has("energy_budget") else None

    @property
    def shares_radios(self) -> bool:
        """Whether a node's radios limit the channels that it is on."""
        return self._has("shared_radios")

    @property
    def meets_deadlines(self) -> bool:
        """Whether a stream that has a deadline must meet it."""
        return self._has("deadlines")

    # The slot

    @property
    def senders_need_listeners(self) -> bool:
        """Whether a node sends only if somebody listens."""
        return self._has("sent_if_heard")

    @property
    def one_role_a_node(self) -> bool:
        """Whether a node that sends hears nobody, and one that listens hears one sender."""
        return self._has("half_duplex") and self.network.self_interference is None and not self.network.cancellation
