"""Small scenarios and plans whose physics can be worked out by hand.

With this radio a sender at d metres has an SNR of (100 / d) ** 4, and links need 2, so they reach 84 m.
"""

from mhwn_dsl.network import Load, Plan, Scenario, Slot, Transmission

RADIO = {
    "noise": "1e-8 mW",
    "power": "1 mW",
    "path_loss": {"exponent": 4, "gain_at_1m": "0 dB"},
    "mcs": [{"name": "slow", "sinr": "2 linear", "rate": 1}, {"name": "fast", "sinr": "10 linear", "rate": 2.5}],
}
SLOW = {"mcs": RADIO["mcs"][:1]}


def nodes_at(sinks="", **places):
    points = {name: place if isinstance(place, tuple) else (place, 0) for name, place in places.items()}
    return [{"id": name, "x": x, "y": y, "relay": name not in sinks} for name, (x, y) in points.items()]


LINE = nodes_at(**{name: 60 * place for place, name in enumerate("abcdefg")})
DIAMOND = nodes_at(a=0, p=(50, 20), q=(50, -20), c=100)


def stream(source, destinations, name="s", **keys):
    return {"id": name, "source": source, "destinations": list(destinations), **keys}


def scenario(nodes=None, streams=None, radio=None, **keys):
    """By default the chain a - b - c, with one packet from a to c."""
    return Scenario(
        radio=RADIO | (radio or {}),
        nodes=nodes or nodes_at(a=0, b=50, c=100),
        streams=streams or [stream("a", "c")],
        **keys,
    )


def send(node, receivers, amount=1, name="s", power=1, mcs="slow", channel=0):
    return Transmission(node, power, mcs, (Load(name, amount, tuple(receivers)),), channel)


def slot(*transmissions, length=1):
    return Slot(length, transmissions)


def plan(network, *slots, **keys):
    claims = {"model": "multicast", "status": "feasible", "objective": sum(each.length for each in slots)}
    return Plan(scenario=network, slots=slots, **claims | keys)
