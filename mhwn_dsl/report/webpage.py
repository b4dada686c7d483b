"""The report: one HTML file that holds its own styles, scripts, data and pictures."""

from __future__ import annotations

from base64 import b64encode
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath, require_writable, write_atomically
from mhwn_dsl.io.files import as_plan
from mhwn_dsl.network import Network, Plan
from mhwn_dsl.report.charts import convergence
from mhwn_dsl.report.entries import Table
from mhwn_dsl.report.facts import headline
from mhwn_dsl.report.layout import places
from mhwn_dsl.report.maps import background_links
from mhwn_dsl.report.saving import picture
from mhwn_dsl.report.style import margin_text, power_text
from mhwn_dsl.report.tables import decision_tables, node_table, stream_table
from mhwn_dsl.report.timetable import Booking, Heard
from mhwn_dsl.report.view import View
from mhwn_dsl.report.weak_spots import weak_spots

if TYPE_CHECKING:
    from mhwn_dsl.simulation import Simulation

CHART_WIDTH = 3.8  # inches, so that its text can be read on a phone
NO_SIGNAL_DB = -999  # JSON has no infinity
TEMPLATES = Environment(loader=PackageLoader(__package__, "page"), autoescape=True, undefined=StrictUndefined)
TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def write_report(
    plan: Plan | FilePath, path: FilePath, *, simulation: Simulation | None = None, site: str | None = None
) -> None:
    """Write a plan as one HTML page that works offline. If the plan has faults, the page opens with them.

    Args:
        plan: A plan, or the path of one.
        path: Where to write the page.
        simulation: What `mhwn.simulate` gave for this plan, to show with it.
        site: The name at the top of the page. The default is the name of the plan's file, or else of the page.

    Raises:
        InputError: If the plan cannot be read, the simulation is not its own, or the page cannot be written.
    """
    view = View(as_plan(plan, path))
    require_writable(path)
    page = render(
        "report.html",
        **headline(view),
        site=site or (Path(path).stem if isinstance(plan, Plan) else Path(plan).name),
        decisions=list(decision_tables(view)),
        weak_spots=weak_spots(view),
        streams=stream_table(view),
        nodes=node_table(view),
        simulated=None if simulation is None else _simulated(simulation, view.network),
        convergence=view.trace and inline(convergence(view, CHART_WIDTH)),
        data=_data(view),
    )
    write_atomically(path, page)


def inline(figure: Figure) -> str:
    """Return the `figure` as a data URL."""
    return "data:image/svg+xml;base64," + b64encode(picture(figure, "svg")).decode()


def render(template: str, **values: Any) -> str:
    """Fill the `values` into the `template` of that name."""
    # A lone surrogate can reach us through the free keys of a JSON plan.
    return TEMPLATES.get_template(template).render(values).encode(errors="replace").decode()


def _simulated(simulation: Simulation, network: Network) -> dict[str, Any]:
    """Return what the page says of a `simulation`. Raise InputError if it is not one of this `network`."""
    from mhwn_dsl.simulation import Simulation, summary  # which loads the compiler of kernels

    if not isinstance(simulation, Simulation):
        raise InputError(f"a {type(simulation).__name__} is not a simulation; make one with mhwn.simulate(plan)")
    if (tuple(simulation.streams), tuple(simulation.nodes)) != (network.streams, network.nodes):
        raise InputError("the simulation is of other streams or nodes than the plan; make one with mhwn.simulate(plan)")
    short = {name for name, result in simulation.streams.items() if result.falls_short}
    return {
        "text": " ".join([*summary.sentences(simulation), summary.UNITS]),
        "cautions": simulation.cautions,
        "tables": [
            Table("simulated-streams", "Simulated streams", *summary.stream_table(simulation), short),
            Table("simulated-nodes", "Simulated nodes", *summary.node_table(simulation)),
        ],
    }


def _data(view: View) -> dict[str, Any]:
    """Return the data that the scripts draw. Nodes, streams and cells refer to each other by number."""
    network = view.network
    index = network.index
    streams = {name: number for number, name in enumerate(network.streams)}
    bookings = {booking: number for number, booking in enumerate(view.timetable.bookings)}
    reserved = view.timing.reserved if view.periodic else ()
    return {
        "nodes": [
            {
                "name": node.id,
                "label": view.labels[node.id],
                "address": node.address,
                "place": place,
                "cut": [streams[name] for name in view.cut.get(node.id, ())],
            }
            for node, place in zip(view.plan.scenario.nodes, places(network).round(4).tolist(), strict=True)
        ],
        "streams": [
            {
                "name": stream.id,
                "source": index[stream.source],
                "destinations": [index[name] for name in stream.destinations],
                "links": [
                    [index[tail], index[head], amount] for (tail, head), amount in view.routes[stream.id].items()
                ],
            }
            for stream in view.plan.scenario.streams
        ],
        "cells": [_cell(booking, network, streams) for booking in bookings],
        "slots": [
            {"first": first, "count": count, "heard": [[bookings[each.booking], *_margins(each)] for each in heard]}
            for first, count, _, heard in view.timetable.slots
        ],
        "slotCount": view.slot_count,
        "slotMs": None if view.in_shares else view.timing.slot_ms,
        "shareEdges": view.share_edges if view.in_shares else None,
        "reserved": sorted({slot for period, at in reserved for slot in range(at, view.slot_count, period)}),
        "backbone": [index[name] for name in view.backbone],
        "periodic": view.periodic,
        "inMetres": network.position is not None,
        "beamwidth": network.antenna and network.antenna.beamwidth,
        "acks": network.acks,
        "hasRetries": any(booking.retry for booking in bookings),
        "hasRates": len(network.mcs) > 1,
        "links": background_links(network),
    }


def _cell(booking: Booking, network: Network, streams: dict[str, int]) -> dict[str, Any]:
    sent = booking.sent
    retry = "shared retry" if len(booking.streams) > 1 else "retry"
    return {
        "sender": network.index[sent.node],
        "listener": network.index[booking.listener],
        "streams": [streams[name] for name in booking.streams],
        "first": booking.first,
        "count": booking.count,
        "period": booking.period,
        "channel": sent.channel,
        "power": power_text(sent.power_mw),
        "mcs": sent.mcs,
        "retry": booking.retry,
        "notes": ", ".join([retry] * booking.retry + list(booking.notes)),
    }


def _margins(heard: Heard) -> list[object]:
    """List the margin of the data as a number and as text, and then that of the acknowledgement if there is one."""
    margins = [db for db in (heard.data, heard.ack) if db is not None]
    return [each for db in margins for each in (float(f"{max(db, NO_SIGNAL_DB):.5g}"), margin_text(db))]
