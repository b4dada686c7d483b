"""What frames and slots share: the dimensions of a network and the data on them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl.errors import BlockError, did_you_mean
from mhwn_dsl.language.cautions import warn_at_line
from mhwn_dsl.language.labels import Dimensions, Table
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.network import Network, Scenario
from mhwn_dsl.network.arrays import distances


def link_labels(network: Network) -> list[str]:
    """Return `a->b` for each link of a `network`. An id that could be mistaken for an arrow is quoted."""
    ids = [repr(node) if "->" in node or node[:1] in "'\"" else node for node in network.nodes]
    return [f"{ids[tail]}->{ids[head]}" for tail, head in zip(network.tail, network.head, strict=True)]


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

    @cached_property
    def gain(self) -> xr.DataArray:
        """(node, other): the linear gain from the node to the other, and 0 to itself."""
        return self.array(self.network.gain, "node", "other")

    @cached_property
    def distance(self) -> xr.DataArray:
        """(node, other): in metres."""
        if self.network.position is None:
            raise BlockError("distances need every node's position. Add x and y to the nodes of the scenario.")
        return self.array(distances(self.network.position), "node", "other")

    @cached_property
    def is_tail(self) -> xr.DataArray:
        """(link, node): true at the link's sending node."""
        return self.array(self.network.tail[:, None] == np.arange(len(self.network.nodes)), "link", "node")

    @cached_property
    def is_head(self) -> xr.DataArray:
        """(link, node): true at the link's receiving node."""
        return self.array(self.network.head[:, None] == np.arange(len(self.network.nodes)), "link", "node")

    def at_tail(self, by_node: Any) -> Any:
        """For each link, the entry of its sending node.

        Args:
            by_node: An array or a variable over `node`. Of one over pairs this takes `other`, so that
                `at_tail(gain)` is the gain from each node to the link's tail.
        """
        return self._at(by_node, self.tail)

    def at_head(self, by_node: Any) -> Any:
        """For each link, the entry of its receiving node.

        Args:
            by_node: As for `at_tail`. So `at_tail(at_head(gain))` is each link's own gain.
        """
        return self._at(by_node, self.head)

    def leaving(self, by_link: Any) -> Any:
        """For each node, the sum of `by_link` over the links that leave it."""
        return self._sum_by(self.tail, by_link)

    def entering(self, by_link: Any) -> Any:
        """For each node, the sum of `by_link` over the links that enter it."""
        return self._sum_by(self.head, by_link)

    def node_attribute(self, name: str, default: Any = None) -> xr.DataArray:
        """Each node's entry `name` under `attributes`, else its key of that name, such as `radios`, else `default`."""
        return self._complete("node", _attribute_values("node", self.scenario.nodes, name, default), name)

    def stream_attribute(self, name: str, default: Any = None) -> xr.DataArray:
        """Each stream's entry `name` under `attributes`, else its key of that name, as `weight`, else `default`."""
        return self._complete("stream", _attribute_values("stream", self.scenario.streams, name, default), name)

    def link_attribute(self, name: str, default: Any = None) -> xr.DataArray:
        """As `node_attribute`, with `name` and `default`, for each link's entry in `gains`."""
        gains = self.scenario.gains
        index = self.network.index
        values = _attribute_values("link", gains, name, default)
        given = {(index[each.sender], index[each.receiver]): value for each, value in zip(gains, values, strict=True)}
        return self._complete("link", [given.get(pair, default) for pair in self.network.link], name)

    @property
    def _dimensions(self) -> Dimensions:
        return {**super()._dimensions, "other": self.coords["node"].rename("other")}

    def _at(self, by_node: Any, ends: xr.DataArray) -> Any:
        if isinstance(by_node, Table):
            by_node = self.array(by_node, *["node", "other"][: by_node.ndim])
        dim = "other" if "other" in by_node.dims else "node"
        picked = by_node.sel({dim: ends})
        if isinstance(picked, linopy.Variable):
            return linopy.Variable(picked.data.drop_vars(dim), picked.model, picked.name)
        return picked.drop_vars(dim)

    def _sum_by(self, ends: xr.DataArray, by_link: Any) -> Any:
        if isinstance(by_link, pd.Series):
            by_link = self.array(by_link, "link")
        sums = by_link.groupby(ends.rename("node")).sum()
        by_node = sums.reindex(node=self.coords["node"])
        # Filling is slow in linopy, and only a node without links needs it.
        return by_node if by_node.sizes["node"] == sums.sizes["node"] else by_node.fillna(0)

    def _complete(self, dim: str, values: Sequence[Any], name: str) -> xr.DataArray:
        if missing := [label for label, value in zip(self.coords[dim], values, strict=True) if value is None]:
            where = "their entries in `gains`" if dim == "link" else "them in the scenario"
            raise BlockError(
                f"{len(missing)} of {len(values)} {dim}s have no attribute {name!r} (the first is {missing[0]}). "
                f"Add `attributes: {{{name}: ...}}` to {where}, or pass a default."
            )
        return self.array(values, dim).rename(name)

    def _with_ends(self, variable: Any) -> Any:
        return variable.assign_coords(tail=self.tail, head=self.head)


def _attribute_values(kind: str, entries: Sequence[Any], name: str, default: Any) -> list[Any]:
    """Return each entry's value under `attributes`, else that of its key of this name, else the default.

    Args:
        kind: What an entry is called in messages.
        entries: The nodes, streams or measured gains of a scenario.
        name: Of the attribute or key.
        default: None if there is none.
    """
    # A key's own default, such as a weight of 1, gives way to the caller's unless the scenario uses the key.
    uses_key = default is None or any(name in entry.model_fields_set for entry in entries)
    found = [entry.attributes.get(name, _key(entry, name) if uses_key else None) for entry in entries]
    if all(value is None for value in found) and not any(_key(entry, name) is not None for entry in entries):
        _report_missing(kind, entries, name, default)
    values = [default if value is None else value for value in found]
    text = next((value for value in values if isinstance(value, str)), None)
    if text and any(isinstance(value, Real | np.bool_) for value in (default, *values)):
        warn_at_line(
            f"the attribute {name!r} of a {kind} is the text {text!r}, but its default or another {kind} has a number "
            "or a flag. So all its values are taken as text. Write numbers, true and false without quotes or units."
        )
    return values


def _key(entry: Any, name: str) -> Any:
    value = vars(entry).get(name)
    return value if isinstance(value, Real | str) else None


def _report_missing(kind: str, entries: Sequence[Any], name: str, default: Any) -> None:
    known = {key for entry in entries for key in entry.attributes}
    known |= {key for entry in entries for key in entry.model_fields_set if _key(entry, key) is not None}
    hint = did_you_mean(name, sorted(known))
    if default is not None:
        warn_at_line(f"no {kind} has the attribute {name!r}, so each gets the default of {default!r}.{hint}")
    elif hint:
        raise BlockError(f"no {kind} has the attribute {name!r}.{hint}")
