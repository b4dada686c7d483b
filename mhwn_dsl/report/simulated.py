"""A simulation as a part of the report."""

from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.network import Plan
from mhwn_dsl.report.facts import Table
from mhwn_dsl.simulation.result import Simulation
from mhwn_dsl.simulation.summary import UNITS, node_table, sentences, stream_table


def simulated(simulation: Simulation, plan: Plan) -> dict[str, Any]:
    """Return what the page says of a `simulation`. Raise InputError if it is not one of this `plan`."""
    network = plan.scenario.network
    if not isinstance(simulation, Simulation):
        raise InputError(f"a {type(simulation).__name__} is not a simulation; make one with mhwn.simulate(plan)")
    if (tuple(simulation.streams), tuple(simulation.nodes)) != (network.streams, network.nodes):
        raise InputError("the simulation is of other streams or nodes than the plan; make one with mhwn.simulate(plan)")
    headings, rows = stream_table(simulation)
    streams = [(tuple(row), simulation.streams[row[0]].falls_short) for row in rows]
    node_headings, nodes = node_table(simulation)
    return {
        "text": " ".join([*sentences(simulation), UNITS]),
        "cautions": simulation.cautions,
        "tables": [
            Table("simulated-streams", "Simulated streams", tuple(headings), streams),
            Table("simulated-nodes", "Simulated nodes", tuple(node_headings), [(tuple(row), False) for row in nodes]),
        ],
    }
