"""Small periodic plans, built by hand.

The access points x and y are wired. The sensor a reaches x through p or q, and y reaches d through r.
"""

import random
from dataclasses import replace

from mhwn_dsl.network import Plan
from mhwn_dsl.network.cells import Cell
from mhwn_dsl.verifier import latencies
from network.builders import SLOW, nodes_at, scenario, stream

NODES = nodes_at(x=0, p=(50, 20), q=(50, -20), a=100, y=1000, r=1050, d=1100)


def site(streams, nodes=NODES, radio=None, **keys):
    return scenario(nodes, streams, radio=SLOW | {"slot": "10 ms"} | (radio or {}), backbone=["x", "y"], **keys)


def cell(name, link, slot, **keys):
    """`link` is the sender, and then the receivers."""
    return Cell(name, link[0], tuple(link[1:]), slot, 1, "slow", **keys)


def periodic(network, cells, releases, **keys):
    """A plan whose objective is the greatest latency over deadline, unless `keys` give one."""
    claims = {"model": "periodic", "status": "feasible", "objective": 0}
    plan = Plan(scenario=network, cells=tuple(cells), releases=releases, **claims | keys)
    if "objective" in keys:
        return plan
    return replace(
        plan, objective=max(slots / network.timing.deadline[name] for name, slots in latencies(plan).items())
    )


def loop(**keys):
    """a reports to x through p, and x then commands d through y and r. q reports half as often."""
    streams = [
        stream("a", "x", "up", period=10, deadline=4),
        stream("x", "d", "down", after="up", deadline=8),
        stream("q", "x", "slow", period=20),
    ]
    cells = [cell("up", "ap", 1), cell("up", "px", 2), cell("down", "yr", 3), cell("down", "rd", 4)]
    return periodic(site(streams, **keys), [*cells, cell("slow", "qx", 17)], {"up": 1, "slow": 15})


def drawn(seed, repeat):
    """A lossy loop with two paths up, whose cells lie at random and often beyond the period and the cycle."""
    draws = random.Random(seed)
    acks = draws.random() < 0.5
    streams = [
        stream("x", "d" if acks else "rd", "down", after="up", deadline=500),
        stream("a", "y", "up", period=12, deadline=500, paths=2),
    ]
    radio = {"acks": acks, "pdr": draws.choice([0.6, 0.8])}
    network = site(streams, radio=radio, reserved=[{"period": 24, "at": 0}])
    release = draws.randrange(12)
    every = 24 if repeat == "cycle" else 12
    taken = {0}
    cells = []

    def route(name, links, slot, **keys):
        for link in links:
            for _ in range(draws.choice([1, 1, 2]) if name == "down" or link[0] == "a" else 1):
                slot = draws.choice([each for each in range(slot, slot + every) if each % every not in taken])
                taken.add(slot % every)
                cells.append(cell(name, link, slot, **keys))
                slot += 1
        return slot

    for packet in (0, 1) if repeat == "cycle" else (None,):
        start = release + 12 * (packet or 0)
        relays = enumerate(draws.sample("pq", 2))
        ends = [route("up", ["a" + relay, relay + "x"], start, path=path, packet=packet) for path, relay in relays]
        route("down", ["yr", "rd"], max(ends), packet=packet)
    return periodic(network, cells, {"up": release}, options={"repeat": repeat})
