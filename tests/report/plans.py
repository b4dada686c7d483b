"""Plans built by hand, and the tools that check what is made of them."""

import cmath
import itertools
import os
import shutil

import pytest

from mhwn_dsl.network import Plan
from mhwn_dsl.network.cells import Cell
from network.builders import SLOW, nodes_at, plan, scenario, send, slot, stream

AWKWARD = ["</script><script>window.hit=1</script>", "=SUM(A1)", 'a"b\\', "*/ $x^$ ??/ é"]


def chain(volume=1, radio=None, **keys):
    """a -> b -> c, with 50 m a hop: an SNR of 16, which is 9.03 dB above the threshold."""
    network = scenario(streams=[stream("a", "c", volume=volume)], radio=radio, energy={"transmit": 10, "receive": 1})
    hops = (slot(send(*hop, amount=volume), length=volume) for hop in ("ab", "bc"))
    return plan(network, *hops, **keys)


def awkward():
    """The second node broadcasts to its two neighbours, and the third passes it on."""
    left, source, middle, right = AWKWARD
    nodes = [{"id": name, "x": 50 * number, "y": 0} for number, name in enumerate(AWKWARD)]
    network = scenario(nodes, [stream(source, [left, right], name=right)], energy={"transmit": 1, "receive": 1})
    hops = slot(send(source, [left, middle], name=right)), slot(send(middle, [right], name=right))
    bottleneck = {"nodes": [[right, 0.5]], "links": [[left, right, 0.5]]}
    return plan(network, *hops, run={"solver": left, "seconds": 1, "bottleneck": bottleneck}, options={left: right})


def two_pairs(channel=1, **keys):
    """a -> b and c -> d at once. On one channel c drowns a at b."""
    network = scenario(nodes_at(a=0, b=50, c=100, d=150), [stream("a", "b"), stream("c", "d", name="t")])
    both = slot(send("a", "b"), send("c", "d", name="t", channel=channel))
    return plan(network, both, **{"model": "channels", "options": {"channels": channel + 1}} | keys)


def shares(**keys):
    """a -> b -> c for half of the cycle each."""
    network = scenario(streams=[stream("a", "c")], traffic="fluid")
    hops = (slot(send(*hop, amount=0.5), length=0.5) for hop in ("ab", "bc"))
    return plan(network, *hops, model="fair", objective=0.5, flows={"s": 0.5}, **keys)


def pairwise():
    """b hears a over either c or e, but not over both."""
    nodes = nodes_at(a=(0, 50), b=0, c=70, d=80, e=-70, f=-80)
    network = scenario(nodes, [stream(*pair, name=pair) for pair in ("ab", "cd", "ef")], traffic="fluid")
    together = slot(*(send(*each.id, name=each.id) for each in network.streams))
    flows = dict.fromkeys(network.network.streams, 1)
    return plan(network, together, model="fair", options={"interference": "pairwise"}, flows=flows)


def unplaced_line(size):
    """One packet down a line of nodes that have gains but no positions."""
    names = [f"n{number}" for number in range(size)]
    hops = list(itertools.pairwise(names))
    gains = [{"from": tail, "to": head, "gain": "-70 dB"} for tail, head in hops]
    nodes = [{"id": name} for name in names]
    network = scenario(nodes, [stream(names[0], names[-1:])], radio={"path_loss": None}, gains=gains)
    return plan(network, *(slot(send(tail, [head])) for tail, head in hops))


def beamed():
    """a -> b -> c with beams, answers and losses: two cells for the first hop, and one and a retry for the second."""
    radio = SLOW | {"acks": True, "antenna": {"beamwidth": "60 deg", "main": "2 linear", "side": "0.1 linear"}}
    gains = [{"from": "a", "to": "b", "pdr": 0.9}, {"from": "c", "to": "b", "gain": "1e-8 linear", "pdr": 0.8}]
    network = scenario(streams=[stream("a", "c", reliability=0.95)], radio=radio, gains=gains)
    return plan(network, slot(send("a", "b"), length=2), slot(send("b", "c")), slot(send("b", "c", amount=0)))


def aggregated(**keys):
    """b merges its own packet with that of a, which only a model without the built-in coverage allows."""
    network = scenario(streams=[stream("a", "c"), stream("b", "c", name="t")])
    routes = {"s": (("a", "b"), ("b", "c")), "t": (("b", "c"),)}
    hops = slot(send("a", "b")), slot(send("b", "c", name="t"))
    return plan(network, *hops, routes=routes, **{"changed_rules": ("coverage",)} | keys)


def shared_retries():
    """a -> b -> c and b -> c with acknowledgements. The last entry has a cell for each stream, and two for retries."""
    streams = [stream("a", "c"), stream("b", "c", name="t")]
    network = scenario(streams=streams, radio=SLOW | {"acks": True, "pdr": 0.9})
    return plan(network, slot(send("a", "b")), slot(send("b", "c")), slot(send("b", "c", name="t"), length=3))


def control_loop(**keys):
    """a -> b -> gw, and then from the wired gw2 to d, every 100 ms. A second stream goes from d to gw2 every 50 ms."""
    streams = [
        stream("a", ["gw"], name="level", period="100 ms", deadline="80 ms"),
        stream("gw", ["d"], name="valve", after="level"),
        stream("d", ["gw"], name="fast", period="50 ms"),
    ]
    extras = {"backbone": ["gw", "gw2"], "reserved": [{"period": "100 ms", "at": "0 ms"}]}
    nodes = nodes_at(a=0, b=50, gw=100, gw2=300, d=350)
    network = scenario(nodes, streams, SLOW | {"slot": "10 ms", "pdr": 0.9}, **extras)
    hops = [("level", "a", "b", 1), ("level", "a", "b", 2), ("level", "b", "gw", 3), ("valve", "gw2", "d", 4)]
    cells = tuple(Cell(name, tail, (head,), at, 1, "slow") for name, tail, head, at in [*hops, ("fast", "d", "gw2", 2)])
    claims = {"model": "periodic", "status": "feasible", "objective": 0.4, "releases": {"level": 1, "fast": 2}}
    return Plan(scenario=network, **claims | {"cells": cells} | keys)


def star(size, name="hall-{}-temperature-sensor-unit"):
    """Each of so many nodes on a spiral sends one packet to the hub, on one of three channels."""
    names = [name.format(number) for number in range(size)]
    turns = [cmath.rect(80 * ((number + 1) / size) ** 0.5, 2.4 * number) for number in range(size)]
    nodes = nodes_at(hub=0, **{name: (at.real, at.imag) for name, at in zip(names, turns, strict=True)})
    network = scenario(nodes, [stream(name, ["hub"], name=f"up{number}") for number, name in enumerate(names)])
    sends = [send(name, ["hub"], name=f"up{number}", channel=number % 3) for number, name in enumerate(names)]
    return plan(network, *map(slot, sends), options={"channels": 3})


def tool(name):
    if not (path := shutil.which(name)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not on PATH")
    return path
