"""What frames and slots share: the dimensions of a network and the data on them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import xarray as xr

from mhwn_dsl.errors import BlockError
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.network import Network, Scenario


def link_labels(network: Network) -> list[str]:
    """`a->b` for each link. An id that could be mistaken for an arrow is quoted."""
    ids = [repr(node) if "->" in node or node[:1] in "'\"" else node for node in network.nodes]
    return [f"{ids[tail]}->{ids[head]}" for tail, head in zip(network.tail, network.head, strict=True)]


def _at(by_node: Any, ends: xr.DataArray) -> Any:
    picked = by_node.sel(node=ends)
    if isinstance(picked, linopy.Variable):
        return linopy.Variable(picked.data.drop_vars("node"), picked.model, picked.name)
    return picked.drop_vars("node")


class RadioScope(Scope):
    """The dimensions `stream`, `node`, `link` and `mcs` of a scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.network = network = scenario.network
        super().__init__(stream=network.streams, node=network.nodes, link=link_labels(network), mcs=network.mcs)

    @cached_property
    def tail(self) -> xr.DataArray:
        """The sending node of each link."""
        return self.array(np.array(self.network.nodes, object)[self.network.tail], "link").rename("tail")

    @cached_property
    def head(self) -> xr.DataArray:
        """The receiving node of each link."""
        return self.array(np.array(self.network.nodes, object)[self.network.head], "link").rename("head")

    @cached_property
    def rate(self) -> xr.DataArray:
        """Data units a slot, for each MCS."""
        return self.array(self.network.rate, "mcs")

    def at_tail(self, by_node: Any) -> Any:
        """For each link, the entry of its sending node."""
        return _at(by_node, self.tail)

    def at_head(self, by_node: Any) -> Any:
        """For each link, the entry of its receiving node."""
        return _at(by_node, self.head)

    def leaving(self, by_link: Any) -> Any:
        """For each node, the sum over the links that leave it."""
        return self._sum_by(self.tail, by_link)

    def entering(self, by_link: Any) -> Any:
        """For each node, the sum over the links that enter it."""
        return self._sum_by(self.head, by_link)

    def node_attribute(self, name: str, default: Any = None) -> xr.DataArray:
        """The entry `name` under each node's `attributes`, or `default` where there is none."""
        return self._attribute("node", self.scenario.nodes, name, default)

    def stream_attribute(self, name: str, default: Any = None) -> xr.DataArray:
        """The entry `name` under each stream's `attributes`, or `default` where there is none."""
        return self._attribute("stream", self.scenario.streams, name, default)

    def _sum_by(self, ends: xr.DataArray, by_link: Any) -> Any:
        return by_link.groupby(ends.rename("node")).sum().reindex(node=self.coords["node"]).fillna(0)

    def _attribute(self, dim: str, items: Sequence[Any], name: str, default: Any) -> xr.DataArray:
        values = [item.attributes.get(name, default) for item in items]
        if missing := [item.id for item, value in zip(items, values, strict=True) if value is None]:
            raise BlockError(
                f"{len(missing)} of {len(items)} {dim}s have no attribute {name!r} (the first is {missing[0]}). "
                f"Add `attributes: {{{name}: ...}}` to them in the scenario, or pass a default."
            )
        return self.array(values, dim).rename(name)

    def _with_ends(self, variable: Any) -> Any:
        return variable.assign_coords(tail=self.tail, head=self.head)
