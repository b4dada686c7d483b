"""The commands that make or check a scenario: `mhwn import`, `check` and `generate`."""

import sys
from typing import Annotated, Literal

from typer import Argument, Context, Exit, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.outputs import require_outputs, warn
from mhwn_dsl.errors import InfeasibleError


def import_files(
    context: Context,
    files: Annotated[list[str], Argument(metavar="FILE...", help="Devices, measurements and streams, in any order.")],
    output: Annotated[str | None, Option("--output", "-o", metavar="FILE", help="A .yaml or .json file.")] = None,
    radio: Annotated[str | None, Option(metavar="PRESET|FILE", help="By default 802.15.4.")] = None,
    sink: Annotated[list[str] | None, Option(metavar="ID", help="Where the streams go; repeat for several.")] = None,
    source: Annotated[list[str] | None, Option(metavar="ID", help="By default all that reach a sink.")] = None,
    reach: Annotated[int | None, Option(metavar="N", help="How many sinks each stream needs; by default all.")] = None,
    acks: Annotated[bool, Option("--acks", help="Packets are acknowledged, so a link needs its way back.")] = False,
    reliability: Annotated[str | None, Option(metavar="P", help="The chance that a packet must arrive.")] = None,
    period: Annotated[str | None, Option(metavar="TIME", help="Of each stream that states none, as in 4s.")] = None,
    deadline: Annotated[str | None, Option(metavar="TIME", help="Of each stream that states none.")] = None,
    slot: Annotated[str | None, Option(metavar="TIME", help="The duration of a slot; 10ms for 802.15.4.")] = None,
    reserve: Annotated[str | None, Option(metavar="TIME", help="Keep a slot free for beacons this often.")] = None,
    backbone: Annotated[
        list[str] | None, Option(metavar="ID", help="A wired node; repeat for several. By default the access points.")
    ] = None,
    column: Annotated[
        list[str] | None, Option(metavar="HEADING=MEANING", help='What a heading means, as in "RSL (dBm)=rssi".')
    ] = None,
    min_pdr: Annotated[
        str | None, Option(metavar="P", help="The least delivery ratio of a link: 0.5, or 0 with --reliability.")
    ] = None,
    unmeasured_pdr: Annotated[
        str | None, Option(metavar="P", help="The delivery ratio of a pair without one. Among ratios, 0 by default.")
    ] = None,
    since: Annotated[str | None, Option(metavar="TIME", help="Use a trace from a timestamp, or from 50%.")] = None,
    until: Annotated[str | None, Option(metavar="TIME", help="Use a trace up to a timestamp, or up to 50%.")] = None,
    tx_power: Annotated[str | None, Option(metavar="POWER", help="At which RSSI was measured, as in 0dBm.")] = None,
    channel: Annotated[int | None, Option(metavar="N", help="Use only this channel's measurements.")] = None,
    statistic: Annotated[Literal["mean", "median", "min", "max"], Option(help="Of a pair's measurements.")] = "mean",
    symmetric: Annotated[bool, Option("--symmetric", help="A gain measured one way holds both ways.")] = False,
    encoding: Annotated[str | None, Option(metavar="NAME", help="A legacy code page, as in cp1252.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="Where 1,234 or 1.234 is ambiguous.")] = None,
) -> None:
    """Make a scenario from a survey, trace, simulation or graph.

    Reads CSV, TSV, xlsx, plain columns, matrices, K7, TOSSIM, Cooja, TSCH-Sim, IoT-LAB, GeoJSON, NetJSON, GraphML and
    TSPLIB, also in gzip.
    """
    require_outputs([output], inputs=[*files, radio])
    others = context.params.keys() - {"files", "output", "sink", "source", "backbone", "column"}
    options = {name: context.params[name] for name in others}
    imported = mhwn.import_network(
        *files, sinks=sink or (), sources=source or (), backbone=backbone or (), columns=column or (), **options
    )
    if output:
        mhwn.save(imported.scenario, output)
    print(*imported.notes, "", imported.diagnosis, sep="\n", flush=True)
    warn(*imported.warnings)
    print(f"The scenario is in {output}." if output else "The scenario was not saved; add -o FILE to keep it.")


def check(path: Annotated[str, Argument(metavar="SCENARIO", help="A scenario, or a plan that holds one.")]) -> None:
    """Say what a scenario assumes and whether it is connected. Exits 3 if a stream has no route."""
    print(diagnosis := mhwn.check(path))
    if not diagnosis.ok:
        raise Exit(InfeasibleError.exit_code)


def generate(
    context: Context,
    family: Annotated[
        str, Argument(metavar="FAMILY", help="sensors, gather, rates, mesh, gateways, grid, line or plant.")
    ],
    nodes: Annotated[int | None, Option("--nodes", "-n", metavar="N", help="How many nodes.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same network.")] = 0,
    sources: Annotated[int | None, Option(metavar="N", help="How many streams, gateways or access points.")] = None,
    destinations: Annotated[int | None, Option(metavar="N", help="Of each stream.")] = None,
    volume: Annotated[float | None, Option(metavar="AMOUNT", help="Of each stream, a frame.")] = None,
    spacing: Annotated[float | None, Option(metavar="METRES", help="Between neighbours on a grid or line.")] = None,
    case: Annotated[str | None, Option(metavar="LETTER", help="The radio of `rates`: a, b, c or d.")] = None,
    radio: Annotated[str | None, Option(metavar="PRESET", help="A radio preset, such as 802.15.4.")] = None,
    reach: Annotated[int | None, Option(metavar="N", help="How many destinations a `gather` stream needs.")] = None,
    nearest: Annotated[int | None, Option(metavar="N", help="Keep only a `gather` stream's nearest ones.")] = None,
    output: Annotated[str | None, Option("--output", "-o", metavar="FILE", help="A .yaml or .json file.")] = None,
) -> None:
    """Make a connected scenario of a known family. Without -o it is printed as YAML."""
    scenario = mhwn.generate(**{name: value for name, value in context.params.items() if name != "output"})
    if output is None:
        from mhwn_dsl.io.yaml_text import to_yaml

        sys.stdout.write(to_yaml(scenario.to_dict()))
        return
    mhwn.save(scenario, output)
    network = scenario.network
    print(f"Wrote {output}: {len(network.nodes)} nodes, {len(network.tail)} links, {len(network.streams)} streams.")
