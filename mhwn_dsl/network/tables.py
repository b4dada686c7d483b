"""A plan as a pandas table and as xarray arrays."""

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl.network.plan import Plan, all_slots

COLUMNS = ["slot", "start", "length", "node", "channel", "power_mw", "mcs", "stream", "amount", "receiver"]
CELL_COLUMNS = [
    "slot",
    "period",
    "first_slot",
    "node",
    "channel",
    "power_mw",
    "mcs",
    "stream",
    "path",
    "packet",
    "receiver",
]


def to_pandas(plan: Plan) -> pd.DataFrame:
    """Return a table of a `plan`, with a row for each load and receiver, or for each periodic cell and receiver."""
    if plan.cells is not None:
        return _cell_table(plan)
    rows: list[tuple[object, ...]] = []
    start = 0.0
    for number, slot in enumerate(plan.slots):
        for sent in slot.transmissions:
            head = (number, start, slot.length, sent.node, sent.channel, sent.power_mw, sent.mcs)
            # A transmission without loads or listeners has a row too.
            own = [(*head, load.stream, load.amount, name) for load in sent.loads for name in load.receivers or (None,)]
            rows += own or [(*head, None, 0, None)]
        start += slot.length
    table = pd.DataFrame(rows, columns=COLUMNS)
    whole = all(float(slot.length).is_integer() for slot in plan.slots)
    return table.astype(dict.fromkeys(["start", "length"], int if whole else float))


def _cell_table(plan: Plan) -> pd.DataFrame:
    timing = plan.scenario.timing
    rows = []
    for cell in plan.cells or ():
        period = cell.period(timing)
        times = cell.slot % period, period, cell.slot
        sent = cell.node, cell.channel, cell.power_mw, cell.mcs, cell.stream, cell.path, cell.packet
        rows += [(*times, *sent, name) for name in cell.receivers or (None,)]
    table = pd.DataFrame(rows, columns=CELL_COLUMNS).astype({"packet": "Int64"})
    if timing.slot_ms is None:
        return table
    return table.assign(start_ms=table.slot * timing.slot_ms, period_ms=table.period * timing.slot_ms)


def to_xarray(plan: Plan) -> xr.Dataset:
    """Return a `plan` as labelled arrays over slot, node and stream. A periodic plan has every slot of one cycle."""
    slots = all_slots(plan)
    network = plan.scenario.network
    stream_index = {name: number for number, name in enumerate(network.streams)}
    cells = (len(slots), len(network.nodes))
    power = np.zeros(cells)
    mcs = np.full(cells, "", dtype=object)
    sending, listening = np.zeros((2, *cells), dtype=bool)
    sent, received = np.zeros((2, len(network.streams), len(network.nodes)))
    for number, slot in enumerate(slots):
        for transmission in slot.transmissions:
            node = network.index[transmission.node]
            sending[number, node] = True
            mcs[number, node] = transmission.mcs
            power[number, node] += transmission.power_mw
            for load in transmission.loads:
                receivers = [network.index[name] for name in load.receivers]
                listening[number, receivers] = True
                sent[stream_index[load.stream], node] += load.amount
                received[stream_index[load.stream], receivers] += load.amount
    by_slot = {"sending": sending, "listening": listening, "power_mw": power, "mcs": mcs}
    arrays = xr.Dataset(
        {"length": ("slot", [slot.length for slot in slots])}
        | {name: (("slot", "node"), values) for name, values in by_slot.items()}
        | {"sent": (("stream", "node"), sent), "received": (("stream", "node"), received)},
        coords={"slot": np.arange(len(slots)), "node": list(network.nodes), "stream": list(network.streams)},
        attrs={"model": plan.model, "status": plan.status, "objective": plan.objective},
    )
    return arrays if plan.cells is None else _with_times(arrays, plan)


def _with_times(arrays: xr.Dataset, plan: Plan) -> xr.Dataset:
    """Add each stream's times in slots to the `arrays` of a periodic `plan`, and the start of each slot if known."""
    timing = plan.scenario.timing
    streams = plan.scenario.network.streams
    arrays = arrays.assign(
        period=("stream", [timing.period[name] for name in streams]),
        deadline=("stream", [timing.deadline[name] for name in streams]),
        release=("stream", [(plan.releases or {}).get(name, np.nan) for name in streams]),
        carried=("stream", [name not in plan.left_out for name in streams]),
    )
    return arrays if timing.slot_ms is None else arrays.assign_coords(start_ms=arrays.slot * timing.slot_ms)
