"""`mhwn generate`."""

import sys
from typing import Annotated

from typer import Argument, Context, Option

import mhwn_dsl as mhwn


def generate(
    context: Context,
    family: Annotated[str, Argument(metavar="FAMILY", help="sensors, gather, rates, mesh, gateways, grid or line.")],
    nodes: Annotated[int | None, Option("--nodes", "-n", metavar="N", help="How many nodes.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same network.")] = 0,
    sources: Annotated[int | None, Option(metavar="N", help="How many streams, or gateways.")] = None,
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
