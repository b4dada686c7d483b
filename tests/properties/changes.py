"""Changes to a scenario that must not matter. Each returns the new scenario, and the factor on the optimum."""

from copy import deepcopy


def reversed_nodes(data, model):
    return data | {"nodes": data["nodes"][::-1], "streams": data["streams"][::-1]}, 1


def far_nodes(data, model, count=4):
    far = [{"id": f"z{k}", "x": 5000 + 900 * (k % 10), "y": 5000 + 900 * (k // 10)} for k in range(count)]
    return data | {"nodes": data["nodes"] + far}, 1


def many_far_nodes(data, model):
    return far_nodes(data, model, 95)


def large_units(data, model, factor=1e5):
    """Whole packets have no other unit, and the energies are for one unit of data."""
    data = deepcopy(data)
    if model != "fair" and (data.get("traffic") != "fluid" or "energy" in data):
        return data, 1
    for scheme in data["radio"]["mcs"]:
        scheme["rate"] *= factor
    for stream in data["streams"] if model != "fair" else ():
        stream["volume"] = stream.get("volume", 1) * factor
    return data, factor if model == "fair" else 1


def other_units(data, model):
    return large_units(data, model, 1e9 if model == "fair" else 0.004)


def large_weights(data, model, factor=1e6):
    if model != "fair":
        return data, 1
    return data | {"streams": [each | {"weight": each["weight"] * factor} for each in data["streams"]]}, 1 / factor


def small_weights(data, model):
    return large_weights(data, model, 1e-5)


CHANGES = (reversed_nodes, far_nodes, many_far_nodes, large_units, other_units, large_weights, small_weights)
