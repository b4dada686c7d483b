"""The Dantzig-Wolfe decomposition by stream: rows that bind one stream's route alone are that stream's subproblem."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mhwn_dsl import Program
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Bools, Floats, Ints, Matrices, upper_limits
from mhwn_models.arrays import incidence, owners, starts

OF_SLOTS = ("sent", "carried", "cells", "total_carrying")  # quantities over `stream` that the slots supply


class Subproblem(NamedTuple):
    """The rows of one stream. Its first columns are `uses`, in the order of the links.

    Attributes:
        matrices: The rows, with no costs.
        shared: The other variables that the master also has: each one's name, flat cell and column here.
        knapsacks: By row and link, the rows on `uses` alone that only limit a route, each scaled to a capacity of 1.
        barred: The links that no route can have.
    """

    matrices: Matrices
    shared: list[tuple[str, int, int]]
    knapsacks: Floats
    barred: Bools


class Subproblems:
    """The subproblems in a `program` on a `network`.

    A route variable is `uses`, or a variable over `stream` that one stream's rows tie to it. An unbounded one that the
    master reads stays in the master, since a column could otherwise be unbounded.

    Attributes:
        variables: The names of the route variables.
        rows: The rows of all subproblems.
    """

    def __init__(self, program: Program, network: Network) -> None:
        self.program = program
        self.network = network
        over_streams = [name for name, cells in program.variables.items() if "stream" in cells.dims]
        self.variables = [name for name in over_streams if name not in OF_SLOTS]
        while (kept := self._classify()) != self.variables:
            self.variables = kept
        self._known: dict[int, Subproblem] = {}

    def _classify(self) -> list[str]:
        """Give each row its stream if it has one, and return which of the variables are then route variables."""
        program = self.program
        matrices = program.matrices
        matrix = matrices.matrix
        self._stream = np.full(len(matrices.cost), -1, np.int32)
        variable = np.zeros(len(matrices.cost), np.int32)
        for number, name in enumerate(self.variables):
            cells = program.variables[name]
            streams = pd.Index(self.network.streams).get_indexer(cells.get_index("stream"))
            self._stream[np.moveaxis(program.columns(name), cells.get_axis_num("stream"), -1)] = streams
            variable[program.columns(name)] = number
        filled = np.flatnonzero(np.diff(matrix.indptr))
        streams = self._stream[matrix.indices]
        least = np.minimum.reduceat(streams, matrix.indptr[filled])
        self.rows = filled[(least >= 0) & (least == np.maximum.reduceat(streams, matrix.indptr[filled]))]
        local = matrix[self.rows]
        count = np.bincount(matrix.indices, minlength=len(variable)) - np.bincount(
            local.indices, minlength=len(variable)
        )
        self._in_master = (count > 0) | (matrices.cost != 0)
        if "uses" not in self.variables:
            return []
        meeting = incidence(owners(local.indptr), variable[local.indices], (len(self.rows), len(self.variables)))
        component = connected_components(meeting.T @ meeting)[1]
        unbounded = self._in_master & np.isinf(matrices.upper - matrices.lower) | (self._stream < 0)
        return [
            name
            for name, own in zip(self.variables, component, strict=True)
            if own == component[self.variables.index("uses")] and not unbounded[program.columns(name)].any()
        ]

    @property
    def shares_variables(self) -> bool:
        """Whether the master reads a route variable other than `uses`."""
        return any(self._in_master[self.program.columns(name)].any() for name in self.variables if name != "uses")

    def of(self, stream: int) -> Subproblem | None:
        """Return the subproblem of a `stream`, or None if it has no rows."""
        rows = self._rows_by_stream[stream]
        if stream not in self._known and (len(rows) or len(self.variables) > 1):
            self._known[stream] = self._build(stream, rows)
        return self._known.get(stream)

    @cached_property
    def _rows_by_stream(self) -> list[Ints]:
        matrix = self.program.matrices.matrix
        stream = self._stream[matrix.indices[matrix.indptr[self.rows]]]
        order = np.argsort(stream, kind="stable")
        return np.split(self.rows[order], starts(stream[order], len(self.network.streams))[1:-1])

    def _build(self, stream: int, rows: Ints) -> Subproblem:
        program = self.program
        whole = program.matrices
        columns = program.columns("uses")[stream]
        links = len(columns)
        shared = []
        for name in (name for name in self.variables if name != "uses"):
            cells = np.flatnonzero(self._stream[program.columns(name)].ravel() == stream)
            own = program.columns(name).ravel()[cells]
            shared += [
                (name, cells.item(at), len(columns) + at) for at in np.flatnonzero(self._in_master[own]).tolist()
            ]
            columns = np.append(columns, own)
        bounds = whole.lower[columns], whole.upper[columns], whole.integer[columns]
        limits = whole.row_lower[rows], whole.row_upper[rows]
        matrices = Matrices(np.zeros(len(columns)), *bounds, whole.matrix[rows][:, columns], *limits)

        matrix, limit, _ = upper_limits(matrices)
        spoils = (matrix.data < 0) | (matrix.indices >= links)
        limiting = np.bincount(owners(matrix.indptr), spoils, len(limit)) == 0
        weights = matrix[limiting][:, :links].toarray() / limit[limiting, None].clip(min=1e-12)
        barred = (weights > 1 + 1e-9).any(axis=0)
        weights *= ~barred
        return Subproblem(matrices, shared, weights[weights.sum(axis=1) > 1 + 1e-9], barred)

    @cached_property
    def reached(self) -> Bools:
        """(stream, node): the nodes to which the rows make a flow run from the source, over links in use."""
        network = self.network
        reached = np.zeros(network.destination.shape, bool)
        for name in self.variables:
            cells = self.program.variables[name]
            if "link" in cells.dims and cells.get_index("link").equals(
                self.program.variables["uses"].get_index("link")
            ):
                flows = np.moveaxis(self.program.columns(name), cells.get_axis_num("link"), -1)
                flows = flows.reshape(-1, len(network.tail))
                flows = flows[self._needs_its_link[flows].all(axis=1)]
                stream = self._stream[flows[:, 0]]
                supply = self._supplies(flows)
                supply[np.arange(len(flows)), network.source[stream]] = 0
                from_source = (supply <= 0).all(axis=1)
                np.logical_or.at(reached, stream[from_source], supply[from_source] < -1e-9)
        return reached

    @cached_property
    def _needs_its_link(self) -> Bools:
        """For each column, whether it is never negative, and is 0 unless the stream uses its link."""
        program = self.program
        matrices = program.matrices
        link = np.full(len(matrices.cost), -1)
        for name in self.variables:
            if program.variables[name].sizes.get("link") == len(self.network.tail):
                axis = program.variables[name].get_axis_num("link")
                link[np.moveaxis(program.columns(name), axis, -1)] = np.arange(len(self.network.tail))
        is_use = np.zeros(len(link), bool)
        is_use[program.columns("uses")] = True
        others = np.setdiff1d(
            np.arange(len(matrices.row_lower)), self.rows[np.diff(matrices.matrix.indptr)[self.rows] == 2]
        )
        pairs, limit, _ = upper_limits(program.without_rows(others).matrices)
        order = np.argsort(pairs.data.reshape(-1, 2), axis=1)
        use, flow = np.take_along_axis(pairs.indices.reshape(-1, 2), order, axis=1).T
        ties = (pairs.data.reshape(-1, 2).prod(axis=1) < 0) & (limit <= 0) & is_use[use] & (link[use] == link[flow])
        tied = is_use | (matrices.upper == 0)
        tied[flow[ties]] = True
        return tied & (matrices.lower >= 0)

    def _supplies(self, flows: Ints) -> Floats:
        """(flow, node): what leaves less what enters, where an equation fixes that, and else infinity.

        An equation is matched to a node by the sum of random weights on its links.
        """
        network = self.network
        matrices = self.program.matrices
        nodes = len(network.nodes)
        weight = np.random.default_rng(0).integers(1, 2**40, len(network.tail)).astype(float)
        balance = np.bincount(network.tail, weight, nodes) - np.bincount(network.head, weight, nodes)
        signed = {sign * total: (node, sign) for sign in (1, -1) for node, total in enumerate(balance.tolist())}
        flow = np.full(len(matrices.cost), -1)
        flow[flows] = np.arange(len(flows))[:, None]
        by_column = np.zeros(len(flow))
        by_column[flows] = weight
        supply = np.tile(np.where(balance == 0, 0.0, np.inf), (len(flows), 1))
        rows = self.rows[matrices.row_lower[self.rows] == matrices.row_upper[self.rows]]
        equations: sparse.csr_array = matrices.matrix[rows]
        first = equations.indptr[:-1]
        uniform = np.ones(len(rows), bool)
        for values in (flow[equations.indices], abs(equations.data)):
            uniform &= np.minimum.reduceat(values, first) == np.maximum.reduceat(values, first)
        own = flow[equations.indices[first]]
        totals = equations.sign() @ by_column
        sides = matrices.row_lower[rows] / abs(equations.data[first])
        for at in np.flatnonzero(uniform & (own >= 0)).tolist():
            if totals[at] in signed:
                node, sign = signed[totals[at]]
                supply[own[at], node] = sign * sides[at]
        return supply
