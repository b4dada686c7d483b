"""Tests of whether slot blocks may be declared over fewer links than the network has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from mhwn_dsl.network import Network
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Ints

NONE, ANY_LINK = -1, -2


def needs_other_links(program: Program, network: Network, blocks: Sequence[str]) -> bool:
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


def agree(first: Program, second: Program, blocks: Sequence[str]) -> bool:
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
    """The link of each row or column, and its node or else that link's tail."""
    link = np.full(size + 1, NONE)
    node = np.full(size + 1, NONE)
    for cells in arrays.values():
        for dim, count, places in (("link", len(network.tail), link), ("node", len(network.nodes), node)):
            if cells.sizes.get(dim) == count:
                places[np.moveaxis(cells.to_numpy(), cells.get_axis_num(dim), -1)] = np.arange(count)
    return link, np.where(link == NONE, node, network.tail[link])
