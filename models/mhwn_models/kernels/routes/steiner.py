"""Cheapest multicast trees, exactly, by the Dreyfus-Wagner recursion over sets of destinations.

A sender pays once for each set of links that any of its tree links belongs to. So the recursion runs once for each
payment that a sender may make (the sets paid for, held as bits), within which its links cost only their own price.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel
from mhwn_dsl.solver import Bools, Floats, Ints

PAYMENT_BITS = 62


class Graph(NamedTuple):
    first_link: Ints  # of each node, and one past the last
    tail: Ints
    head: Ints
    relay: Bools


class Costs(NamedTuple):
    """Non-negative costs: for each link, for each node that sends, and for each set of one node's links."""

    link: Floats
    node: Floats
    first_set: Ints  # of each node
    link_set: Floats
    first_member: Ints  # of each link, in `member`
    member: Ints  # the sets that each link belongs to


class Payments(NamedTuple):
    needed: Ints  # by each link
    first: Ints  # of each node
    bits: Ints
    price: Floats


@kernel
def list_payments(graph: Graph, costs: Costs, children: int, most: int) -> tuple[Payments, bool]:
    """List the payments that up to `children` links of a node need, and return whether there are at most `most`."""
    needed = np.zeros(len(graph.head), np.int64)
    first = np.zeros(len(graph.first_link), np.int64)
    bits = np.zeros(most, np.int64)
    price = np.zeros(most)
    count = 0
    for node in range(len(graph.relay)):
        links = range(graph.first_link[node], graph.first_link[node + 1])
        lowest = costs.first_set[node]
        link_sets = costs.first_set[node + 1] - lowest
        if link_sets > PAYMENT_BITS or count == most:
            return Payments(needed, first, bits, price), False
        for link in links:
            for member in range(costs.first_member[link], costs.first_member[link + 1]):
                needed[link] |= 1 << (costs.member[member] - lowest)
        seen = {0}
        grown = count
        count = count + 1
        for _ in range(children):
            fresh = range(grown, count)
            grown = count
            for payment in fresh:
                for link in links:
                    union = bits[payment] | needed[link]
                    if union not in seen:
                        if count == most:
                            return Payments(needed, first, bits, price), False
                        seen.add(union)
                        bits[count] = union
                        for link_set in range(link_sets):
                            price[count] += costs.link_set[lowest + link_set] * (union >> link_set & 1)
                        count += 1
        first[node + 1] = count
    return Payments(needed, first, bits[:count], price[:count]), True


class Table(NamedTuple):
    """`cost[goals, node]` is that of reaching the goals from a node that sends; the rest says how."""

    cost: Floats
    only: Ints  # the one link that the node uses, or -1
    payment: Ints  # else its payment
    split: Ints  # by [goals, payment]: a link, or a negated part of the goals


@kernel
def fill_table(graph: Graph, costs: Costs, payments: Payments, bit: Ints, sets: int) -> Table:
    """Solve the recursion for this number of `sets` of goals. `bit[node]` is a destination's bit, and else 0."""
    nodes = len(graph.relay)
    table = Table(
        np.full((sets, nodes), np.inf),
        np.full((sets, nodes), -1),
        np.zeros((sets, nodes), np.int64),
        np.zeros((sets, len(payments.bits)), np.int64),
    )
    within = np.full((sets, len(payments.bits)), np.inf)
    alone = costs.link.copy()
    for link in range(len(alone)):
        alone[link] += costs.node[graph.tail[link]]
        for member in range(costs.first_member[link], costs.first_member[link + 1]):
            alone[link] += costs.link_set[costs.member[member]]
    for goals in range(1, sets):
        _branch(costs, payments, table, within, goals)
        _pass_on(graph, table, alone, bit, goals)
        for link in range(len(alone)):
            cost = costs.link[link] + _onward(graph, table, bit, goals, graph.head[link])
            for payment in range(payments.first[graph.tail[link]], payments.first[graph.tail[link] + 1]):
                if cost < within[goals, payment] and payments.needed[link] & ~payments.bits[payment] == 0:
                    within[goals, payment] = cost
                    table.split[goals, payment] = link
    return table


@private_inner_kernel
def _branch(costs: Costs, payments: Payments, table: Table, within: Floats, goals: int) -> None:
    """Update the costs of the nodes that divide the goals among several children."""
    part = (goals - 1) & goals
    while 2 * part > goals:
        for payment in range(len(payments.bits)):
            cost = within[part, payment] + within[goals ^ part, payment]
            if cost < within[goals, payment]:
                within[goals, payment] = cost
                table.split[goals, payment] = -part
        part = (part - 1) & goals
    for node in range(len(costs.node)):
        for payment in range(payments.first[node], payments.first[node + 1]):
            cost = costs.node[node] + payments.price[payment] + within[goals, payment]
            if cost < table.cost[goals, node]:
                table.cost[goals, node] = cost
                table.payment[goals, node] = payment


@private_inner_kernel
def _pass_on(graph: Graph, table: Table, alone: Floats, bit: Ints, goals: int) -> None:
    """Update the costs of the nodes that hand all the goals to one child, by Bellman-Ford."""
    changed = True
    while changed:
        changed = False
        for link in range(len(alone)):
            cost = alone[link] + _onward(graph, table, bit, goals, graph.head[link])
            if cost < table.cost[goals, graph.tail[link]]:
                table.cost[goals, graph.tail[link]] = cost
                table.only[goals, graph.tail[link]] = link
                changed = True


@private_inner_kernel
def _onward(graph: Graph, table: Table, bit: Ints, goals: int, node: int) -> float:
    """The cost of the goals once the data is at a node."""
    rest = goals & ~bit[node]
    if rest == 0:
        return 0.0
    return table.cost[rest, node] if graph.relay[node] else np.inf


def links_of(graph: Graph, table: Table, bit: Ints, goals: int, source: int) -> set[int]:
    """The links behind `table.cost[goals, source]`. Where sets cost nothing, two of them may enter one node."""
    links = set()
    pending = [(goals, source, -1)]
    while pending:
        goals, node, payment = pending.pop()
        step = table.only.item(goals, node) if payment < 0 else -1
        if step < 0:
            payment = table.payment.item(goals, node) if payment < 0 else payment
            step = table.split.item(goals, payment)
        if step < 0:
            pending += [(-step, node, payment), (goals ^ -step, node, payment)]
            continue
        links.add(step)
        head = graph.head.item(step)
        if rest := goals & ~bit.item(head):
            pending.append((rest, head, -1))
    return links
