"""What a model's frame blocks can speak of, and how a schedule gives those quantities their values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.network import Plan, Scenario, generate
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Bools

Problem = Any  # solving.Problem, which is built on this module


@dataclass(frozen=True)
class Vocabulary:
    """The quantities of a plain `Frame`. A model with further quantities or checks overrides some of the methods.

    No method keeps any state. Most take the `problem` that is being solved.
    """

    def prepared(self, scenario: Scenario) -> Scenario:
        """Return the user's `scenario` as the model reads it."""
        return scenario

    def sample(self) -> Scenario:
        """Return a small scenario on which every block states its rows, for `explain` without an input."""
        changes = {"traffic": "packets", "energy": {"transmit": 1, "receive": 1}}
        return generate("rates", 6, case="c", destinations=1).model_copy(update=changes)

    def frame(self, problem: Problem) -> Scope:
        """Return a new scope for the frame blocks of the `problem`."""
        return Frame(problem.scenario)

    def quantities(self, problem: Problem, slots: Any, uses: Bools) -> dict[str, Any]:
        """Return the value of each variable of the `problem`'s scope in a schedule: its `slots` and routes, `uses`."""
        network = problem.network
        streams = {name: number for number, name in enumerate(network.streams)}
        sent = np.zeros(network.may_send.shape)
        carried = np.zeros(uses.shape)
        airtime = np.zeros((len(network.nodes), len(network.mcs)))
        radiated = np.zeros(len(network.nodes))
        for slot in slots:
            for each in slot.transmissions:
                node = network.index[each.node]
                airtime[node, network.mcs.index(each.mcs)] += slot.length
                radiated[node] += slot.length * each.power_mw
                for load in each.loads:
                    sent[streams[load.stream], node] += load.amount
                    for receiver in load.receivers:
                        carried[streams[load.stream], network.link[node, network.index[receiver]]] += load.amount
        return {
            "length": sum(slot.length for slot in slots),
            "sent": sent,
            "carried": carried,
            "mcs_airtime": airtime,
            "radiated": radiated,
            "uses": uses,
        }

    def checked(self, problem: Problem) -> Program:
        """Return the frame blocks of the `problem` that schedules are held against. `fault` may stand in for some."""
        return problem.frame()

    def fault(self, problem: Problem, plan: Plan, quantities: Mapping[str, Any]) -> str:
        """Say why a `plan` with these `quantities` does not solve the `problem`, although it meets `checked`."""
        return ""

    def details(self, problem: Problem, quantities: Mapping[str, Any]) -> dict[str, Any]:
        """Return further fields for a plan of the `problem` that has these `quantities`."""
        return {}

    def plan_options(self, problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
        """Return the options that a plan of the `problem` records, given the usual `options`."""
        return options

    def resumes_later(self, problem: Problem) -> bool:
        """Whether the algorithm itself takes up a checkpoint's plan of the `problem`, from `Run.resumed`."""
        return False
