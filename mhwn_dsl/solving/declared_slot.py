"""The slot blocks, compiled over the links that matter.

Rules of interference are dense, with a term for each link and node. On a large network they are therefore declared on
a network of fewer links, which is widened when others are asked for.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mhwn_dsl.errors import BlockError
from mhwn_dsl.language.big_m import TOO_LARGE
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.cautions import log_once
from mhwn_dsl.language.slot import slot_quantities
from mhwn_dsl.network import Network, Transmission
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Floats, Ints
from mhwn_dsl.solving.checking import complete, partial_point, why_broken

FEW_TERMS = 200_000  # up to here, the blocks are declared over all links
WIDENINGS = 2  # after which they are too
PROBED_NODES = 3
ROW_TOLERANCE = 1e-9  # that of the verifier
NONE, ANY_LINK = -1, -2


@dataclass(frozen=True, eq=False)
class SlotRows:
    """The slot blocks over some links.

    Attributes:
        links: Their numbers in the problem's network.
        network: The network that has only those.
        program: The blocks, less those that the verifier checks and that offer a fast form.
        fast_forms: What each block offers in place of its rows, by the block's name.
        foreign: The names of the blocks that the verifier does not know.
    """

    links: Ints
    network: Network
    program: Program
    fast_forms: dict[str, Any]
    foreign: set[str]

    @cached_property
    def foreign_program(self) -> Program:
        """The rows of the `foreign` blocks, or all rows if those use a variable that a schedule does not determine."""
        own = self.program.without(set(self.program.owners.values()) - self.foreign)
        _, unknown = partial_point(own, slot_quantities(self.network, own, ()))
        return self.program if (own.involved & unknown).any() else own


class DeclaredSlot:
    """The slot blocks of a `problem`."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.everything = np.arange(len(problem.network.tail))
        self._foreign = {block.name for block in problem.foreign_slot_blocks}
        self._rows: SlotRows | None = None
        self._narrow_declarations = 0

    def over(self, links: Iterable[int] | Ints) -> SlotRows:
        """Return the rows over these `links`, and perhaps over more."""
        wanted = np.fromiter(links, np.int64)
        if self._rows is None or not np.isin(wanted, self._rows.links, kind="table").all():
            self._rows = self._declare(np.union1d(wanted, self._rows.links) if self._rows else np.unique(wanted))
        return self._rows

    def whole(self, links: Ints, more: Sequence[Block] = ()) -> Program:
        """Return every row of every slot block and of some `more`, over just these `links`."""
        return self._compile(links, (*self.problem.formulation.slot_blocks, *more))

    def point(self, transmissions: Sequence[Transmission], foreign_only: bool = False) -> Floats | None:
        """Return the point of `SlotRows.program` for the `transmissions` of a channel, or None if they break a row.

        The blocks' own variables are as small as they can be. With `foreign_only`, built-in blocks do not count.
        """
        program, known = self._pose(transmissions, foreign_only)
        point, unknown = partial_point(program, known)
        unknown &= program.involved
        if unknown.any():
            point = program.least_completion(point, unknown)
        broken = program.broken(point, ROW_TOLERANCE)
        if not len(broken) and program.within_bounds(point):
            return point
        if not unknown.any() or (abs(program.matrices.matrix[broken]) @ unknown == 0).any():
            return None
        small = replace(program, matrices=replace(program.matrices, cost=(program.matrices.lower >= 0).astype(float)))
        return complete(small, self.problem.engine, known, 100 * ROW_TOLERANCE)

    def why_not(self, transmissions: Sequence[Transmission]) -> str:
        """Say why the blocks that the verifier does not know refuse some `transmissions`."""
        return why_broken(*self._pose(transmissions, foreign_only=True), ROW_TOLERANCE)

    def links_of(self, transmissions: Sequence[Transmission]) -> list[int]:
        """Return the links that are heard in some `transmissions`."""
        network = self.problem.network
        pairs = ((each.node, name) for each in transmissions for load in each.loads for name in load.receivers)
        return [network.link[network.index[tail], network.index[head]] for tail, head in pairs]

    def _pose(self, transmissions: Sequence[Transmission], foreign_only: bool) -> tuple[Program, Any]:
        rows = self.over(self.links_of(transmissions))
        program = rows.foreign_program if foreign_only else rows.program
        return program, slot_quantities(rows.network, program, transmissions)

    def _declare(self, links: Ints) -> SlotRows:
        if len(links) and self._narrow_declarations <= WIDENINGS and self._is_dense:
            self._narrow_declarations += 1
            with suppress(BlockError):  # a block may name a link that is left out
                rows = self._rows_over(links)
                if self._is_faithful(rows):
                    return rows
        elif not len(links) and self._is_dense and self._probe is not None:
            return self._probe
        return self._rows_over(self.everything)

    @cached_property
    def _is_dense(self) -> bool:
        network = self.problem.network
        if len(network.tail) * len(network.nodes) * len(network.mcs) <= FEW_TERMS:
            return False
        if not self._foreign:
            return True
        if self._probe is None:
            return False
        terms = sum(self._probe.program.terms.get(name, 0) for name in self._foreign)
        return terms * len(network.tail) > FEW_TERMS * len(self._probe.links)

    @cached_property
    def _probe(self) -> SlotRows | None:
        """The blocks over all the links at a few nodes, unless they fail there."""
        network = self.problem.network
        nodes = network.source[np.linspace(0, len(network.source) - 1, PROBED_NODES).astype(int)]
        with suppress(BlockError):
            return self._rows_over(np.flatnonzero(np.isin(network.tail, nodes) | np.isin(network.head, nodes)))
        return None

    def _is_faithful(self, rows: SlotRows) -> bool:
        """Whether the blocks that the verifier does not know state the same in these `rows` as over all links."""
        if not rows.foreign:
            return True
        assert self._probe is not None
        if any(_needs_other_links(each.program, each.network, rows.foreign) for each in (rows, self._probe)):
            return False
        return _agree(rows.program, self._probe.program, rows.foreign)

    def _rows_over(self, links: Ints) -> SlotRows:
        problem = self.problem
        scope: Any = problem.slot_scope_over(links)
        blocks = problem.formulation.slot_blocks
        offered = {block: block.fast_form_on(scope, problem.options) for block in blocks}
        forms = {block.name: form for block, form in offered.items() if form is not None}
        needed = [block for block in blocks if block.name not in forms or block.name in self._foreign]
        try:
            program = self._compile(links, needed)
        except BlockError:
            if len(needed) == len(blocks):
                raise
            program = self._compile(links, blocks)  # a block reads a variable of one that was left out
        return SlotRows(links, scope.network, program, forms, self._foreign)

    def _compile(self, links: Ints, blocks: Sequence[Block]) -> Program:
        program = self.problem.programs.slot(links, blocks)
        for name in program.loose_blocks:
            if name in self._foreign:
                log_once(f"block {name}: {TOO_LARGE}", self.problem.clock)
        return program


def _needs_other_links(program: Program, network: Network, blocks: Collection[str]) -> bool:
    """Whether one link or sender can help a row of another. A link that is left out might then be needed."""
    matrices = program.matrices
    rows = program.rows(blocks)
    entries = matrices.matrix[rows].tocoo()
    row = rows[entries.row]
    helps = np.isfinite(np.where(entries.data > 0, matrices.row_lower[row], matrices.row_upper[row]))
    row_link, row_node = _places(program.constraints, len(matrices.row_lower), network)
    link, node = _places(program.variables, len(matrices.cost), network)
    link[program.columns("listening")] = ANY_LINK
    row = row[helps]
    column = entries.col[helps]
    elsewhere = np.where(link[column] != NONE, link[column] != row_link[row], node[column] != row_node[row])
    return bool((elsewhere & (node[column] != NONE)).any())


def _agree(first: Program, second: Program, blocks: Collection[str]) -> bool:
    """Whether these blocks state the same in two programs, about the nodes and the links that both have."""
    links = first.variables["hearing"].indexes["link"].intersection(second.variables["hearing"].indexes["link"])
    names = [name for name, owner in first.owners.items() if owner in blocks]
    if names != [name for name, owner in second.owners.items() if owner in blocks]:
        return False
    variables = [name for name in first.variables if name in second.variables]

    def shared(arrays: Mapping[str, xr.DataArray], names: list[str]) -> Ints:
        cells = (arrays[name].sel(link=links) if "link" in arrays[name].dims else arrays[name] for name in names)
        return np.concatenate([np.zeros(0, np.int64), *(each.to_numpy().ravel() for each in cells)])

    def stated(program: Program) -> list[np.ndarray]:
        matrices = program.matrices
        cells = shared(program.constraints, names)
        rows = cells[cells >= 0]
        columns = shared(program.variables, variables)
        weights = np.random.default_rng(0).uniform(1, 2, len(columns))
        limits = [matrices.row_lower[rows], matrices.row_upper[rows], matrices.lower[columns], matrices.upper[columns]]
        return [cells >= 0, matrices.matrix[rows][:, columns] @ weights, *limits]

    try:
        pairs = list(zip(stated(first), stated(second), strict=True))
    except KeyError:  # a constraint over a choice of links
        return False
    return all(one.shape == other.shape and np.allclose(one, other, rtol=1e-9, atol=0) for one, other in pairs)


def _places(arrays: Mapping[str, xr.DataArray], size: int, network: Network) -> tuple[Ints, Ints]:
    """Return the link of each row or column, and its node or else that link's tail."""
    link = np.full(size + 1, NONE)
    node = np.full(size + 1, NONE)
    for cells in arrays.values():
        for dim, count, places in (("link", len(network.tail), link), ("node", len(network.nodes), node)):
            if cells.sizes.get(dim) == count:
                places[np.moveaxis(cells.to_numpy(), cells.get_axis_num(dim), -1)] = np.arange(count)
    return link, np.where(link == NONE, node, network.tail[link])
