"""`mhwn generate`."""

import sys
from typing import Annotated

from typer import Argument, Option


def generate(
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
    from mhwn_dsl.io import save
    from mhwn_dsl.io.yaml_text import to_yaml
    from mhwn_dsl.network import generate as make

    scenario = make(
        family,
        nodes,
        seed,
        sources=sources,
        destinations=destinations,
        volume=volume,
        spacing=spacing,
        case=case,
        radio=radio,
        reach=reach,
        nearest=nearest,
    )
    if output is None:
        sys.stdout.write(to_yaml(scenario.to_dict()))
        return
    save(scenario, output)
    network = scenario.network
    print(f"Wrote {output}: {len(network.nodes)} nodes, {len(network.tail)} links, {len(network.streams)} streams.")
