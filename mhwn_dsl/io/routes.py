"""The links that a plan really uses."""

from mhwn_dsl.network import Plan


def carried(plan: Plan) -> dict[str, dict[tuple[str, str], float]]:
    """Return how much of each stream crosses each link in a frame of the `plan`, which may not list its routes."""
    routes: dict[str, dict[tuple[str, str], float]] = {name: {} for name in plan.scenario.network.streams}
    for sent in (sent for slot in plan.slots for sent in slot.transmissions):
        for load in sent.loads:
            route = routes[load.stream]
            for name in load.receivers if load.amount else ():
                route[sent.node, name] = route.get((sent.node, name), 0) + load.amount
    return routes
