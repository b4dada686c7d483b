"""The values that a finished schedule gives to the quantities of frames and slots."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mhwn_dsl.network import Network, Slot, Transmission
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Bools


def frame_quantities(network: Network, slots: Sequence[Slot], uses: Bools) -> dict[str, ArrayLike]:
    """Return the values of the frame's variables for some `slots` of a `network`, and the routes in `uses`."""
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


def slot_quantities(network: Network, program: Program, transmissions: Sequence[Transmission]) -> dict[str, ArrayLike]:
    """Return the values of a slot `program`'s variables for the `transmissions` on one channel of a `network`."""
    scheme = np.zeros((len(network.nodes), len(network.mcs)))
    throttle = np.zeros(len(network.nodes))
    hearing = np.zeros(len(network.tail))
    full_power = network.full_power
    for each in transmissions:
        node = network.index[each.node]
        scheme[node, network.mcs.index(each.mcs)] = 1
        throttle[node] = each.power_mw / full_power
        hearing[[network.link[node, network.index[name]] for load in each.loads for name in load.receivers]] = 1
    known: dict[str, ArrayLike] = {
        "sending": scheme.sum(axis=1),
        "hearing": hearing,
        "listening": np.bincount(network.head, hearing, len(network.nodes)),
        "scheme": scheme,
        "throttle": throttle,
    }
    if "carrying" in program.variables:
        known["carrying"] = carrying = np.zeros(network.may_send.shape)
        for each in transmissions:
            streams = [network.streams.index(load.stream) for load in each.loads if load.amount]
            carrying[streams, network.index[each.node]] = 1
    return known
