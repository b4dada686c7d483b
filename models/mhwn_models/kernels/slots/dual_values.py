"""What the master pays for a sender, in the form that the searches read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl.colgen import Prices
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.arrays import as_runs, starts
from mhwn_models.kernels.slots.compatible_set import ANY_STREAM, Broadcast, CompatibleSet, Links

NOTHING = 1e-11  # a smaller price counts as none


class DualValues(NamedTuple):
    """A sender's dual value is `airtime[node, mcs]`, plus `per_mw` for its power, plus its rate times its best option.

    An option is one thing that it could carry. Its value is its `base` plus the `weight[term, mcs]` of each of its
    terms of which some link is heard. Nodes own runs of options, options of terms, and terms of `link` entries.
    """

    airtime: Floats
    per_mw: Floats
    first_option: Ints
    base: Floats
    first_term: Ints
    weight: Floats
    first_entry: Ints
    link: Ints
    stream: Ints  # of each option
    per_variable: Floats = np.zeros(0)  # the price of each slot variable, if the frame has totals of any

    def of_sender(self, network: Network, sender: Broadcast) -> float:
        """Return the dual value of one `sender` in a `network`."""
        best = 0.0
        for option in range(self.first_option[sender.node], self.first_option[sender.node + 1]):
            if ANY_STREAM in (sender.stream, self.stream[option]) or sender.stream == self.stream[option]:
                terms = range(self.first_term[option], self.first_term[option + 1])
                heard = [term for term in terms if not sender.links.isdisjoint(self.links_of(term))]
                best = max(best, self.base[option] + self.weight[heard, sender.mcs].sum())
        on_the_air = self.airtime[sender.node, sender.mcs] + self.per_mw[sender.node] * sender.power
        return float(network.rate[sender.mcs] * best + on_the_air)

    def of_set(self, network: Network, members: CompatibleSet) -> float:
        """Return the dual value of the `members` of a set, without the part that `per_variable` adds."""
        return sum(self.of_sender(network, each) for each in members)

    def links_of(self, term: int) -> list[int]:
        return self.link[self.first_entry[term] : self.first_entry[term + 1]].tolist()


def by_option(
    network: Network,
    prices: Prices | dict[str, Floats],
    node: Ints,
    base: Floats,
    stream: Ints,
    option: Ints,
    link: Ints,
    price: Floats,
) -> DualValues:
    """Build dual values from options and terms, and from the `prices` of airtime and power.

    Each option has a `node`, a `base` and a `stream`, in order of node. Each term has an `option`, `link` and `price`.
    """
    nodes = len(network.nodes)
    order = np.argsort(option, kind="stable")
    return DualValues(
        prices.get("mcs_airtime", np.zeros((nodes, len(network.mcs)))),
        prices.get("radiated", np.zeros(nodes)),
        starts(node, nodes),
        base,
        starts(option[order], len(node)),
        np.repeat(price[order, None], len(network.mcs), axis=1),
        np.arange(len(link) + 1),
        link[order],
        stream,
    )


def by_stream(
    network: Network, prices: Prices | dict[str, Floats], parts: Ints | None = None, bonus: Floats | None = None
) -> DualValues:
    """Give each sender an option for each stream, worth the `prices` of sending it and of each link that is heard.

    Or it has one for each part, where `parts` gives their streams and `bonus` further prices on their links.
    """
    carried = prices.get("carried", np.zeros((len(network.streams), len(network.tail))))
    sent = prices.get("sent", np.zeros(network.may_send.shape))
    streams = np.arange(len(sent)) if parts is None else parts
    if parts is not None and bonus is not None:
        carried = carried[parts] + bonus
    part, link = np.nonzero(carried > NOTHING)
    owner = network.tail[link] * len(streams) + part
    options = np.union1d(owner, np.flatnonzero(sent[streams].T > NOTHING))
    node, of_option = np.divmod(options, len(streams))
    stream = streams[of_option]
    option = np.searchsorted(options, owner)
    return by_option(network, prices, node, sent[stream, node], stream, option, link, carried[part, link])


def by_link_set(network: Network, prices: Prices, sets: Sequence[tuple[int, Links, float]]) -> DualValues:
    """Give each sender one option, worth the price of each of its sets of links that has a listener.

    Each of the `sets` is (node, links, price), and they are in order of node.
    """
    node = np.arange(len(network.nodes))
    owner = np.array([tail for tail, *_ in sets], np.int64)
    price = np.array([price for *_, price in sets], float)
    first_entry, link = as_runs([sorted(links) for _, links, _ in sets])
    values = by_option(network, prices, node, np.zeros(len(node)), np.full(len(node), ANY_STREAM), owner, owner, price)
    return values._replace(first_entry=first_entry, link=link)  # a term has several links here, and not one


def by_single_links(network: Network, price: Floats) -> list[tuple[int, Links, float]]:
    """Return each link that has a positive `price` as a set, in the form that `by_link_set` takes."""
    priced = np.flatnonzero(price > NOTHING).tolist()
    return [(network.tail.item(link), frozenset([link]), price[link]) for link in priced]


def by_link(network: Network, prices: Prices, *, every: bool) -> DualValues:
    """Give each sender an option for each link whose airtime has positive `prices`, or with `every` nonzero ones."""
    price = prices["link_airtime"]
    link = np.flatnonzero(((np.abs(price) if every else price) > NOTHING).any(axis=1))
    each = np.arange(len(link))
    any_stream = np.full(len(link), ANY_STREAM)
    zeros = np.zeros(len(link))
    values = by_option(network, prices, network.tail[link], zeros, any_stream, each, link, zeros)
    return values._replace(weight=price[link] / network.rate)
