"""Run exported applications on the Contiki-NG stack, and set what arrives beside `mhwn.simulate`.

`write` puts the applications in a folder. Build each for the target cooja, also those in a folder `change`,
and then `play` that folder.
"""

import argparse
import math
import shutil
import struct
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import mhwn_dsl as mhwn
from benchmarks.radios import plans, plant, table
from benchmarks.radios.motes import LIBRARY, TIMESLOT, Air, Image
from mhwn_dsl.io import load_plan
from mhwn_dsl.io.exporters.forwarding import forwarding
from mhwn_dsl.io.exporters.tsch import tsch_schedule

PAYLOAD = 32
# Long enough for the stack to learn each clock's drift, after which it changes its keep-alive timeout.
QUIET_SECONDS = 120
# As the drivers of real radios do, take a frame's time from the radio and not from a polling loop.
RADIO_TIMESTAMPS = "#define TSCH_CONF_RESYNC_WITH_SFD_TIMESTAMPS 1\n"
SIMULATED_FRAMES = 200_000
HEADINGS = ("Plan", "Slots", "All joined after", "Drop-outs", "Packets", "Contiki-NG", "`simulate`", "Largest z")


@dataclass
class Outcome:
    joining_seconds: float
    departures: int
    arrived: Counter[tuple[str, str]]  # by stream and destination


def write(plan: mhwn.Plan, title: str, folder: Path) -> None:
    """Export the application with node.c as its main file, and keep the plan and its title beside it."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        mhwn.export(plan, "contiki-app", folder)
    shutil.copy(Path(__file__).with_name("node.c"), folder / "main.c")
    settings = folder / "project-conf.h"
    settings.write_text(RADIO_TIMESTAMPS + settings.read_text("utf-8").removeprefix(RADIO_TIMESTAMPS), "utf-8")
    plan.save(folder / "plan.json")
    (folder / "title.txt").write_text(title, "utf-8")


def run(plan: mhwn.Plan, library: Path, frames: int, outages: list[float], seed: int) -> Outcome:
    """Let all nodes join, keep them quiet through the outages, and then send packets at random times and lengths."""
    network = plan.scenario.network
    tsch = tsch_schedule(plan)
    images = [Image(library, node) for node in range(len(network.nodes))]
    air = Air(images, plan.scenario, tsch.time.power.tolist(), seed)
    needed = [mote for mote, links in zip(air.motes, tsch.links.values(), strict=True) if links]
    air.join(needed)
    joining_seconds = air.now / 1e6
    for seconds in outages:
        air.run_until(air.now + QUIET_SECONDS * 1e6)
        air.outage = True
        air.run_until(air.now + seconds * 1e6)
        air.outage = False
    if outages:
        air.run_until(air.now + QUIET_SECONDS * 1e6)
        air.join(needed)

    period = tsch.timeslots * TIMESLOT / air.motes[tsch.time.roots[0]].rate
    lengths: list[int] = []
    for _ in range(frames):
        for stream, source in enumerate(network.source):
            for _ in range(round(network.volume[stream])):
                data = struct.pack("I", len(lengths)).ljust(air.draws.randint(4, PAYLOAD))
                lengths.append(len(data))
                air.at(air.now + air.draws.uniform(0, period), partial(air.motes[source].send, stream, data))
        air.run_until(air.now + period)
    air.run_until(air.now + period * (1 + max(queue.size for queue in forwarding(plan, tsch.cells).queues)))

    arrived: Counter[tuple[str, str]] = Counter()
    for name, mote in zip(network.nodes, air.motes, strict=True):
        arrivals = [arrival[:3] for arrival in mote.arrivals()]
        if len(set(arrivals)) < len(arrivals) or any(lengths[serial] != length for _, serial, length in arrivals):
            raise SystemExit(f"node {name!r} was handed a packet twice, or a damaged one")
        arrived.update((network.streams[stream], name) for stream, _, _ in arrivals)
    return Outcome(joining_seconds, sum(mote.departures for mote in air.motes), arrived)


def compare(plan: mhwn.Plan, outcome: Outcome, frames: int) -> list[object]:
    """Each stream counts at the destination that the simulation finds worst. z is in standard errors of the run."""
    simulation = mhwn.simulate(plan, frames=SIMULATED_FRAMES)
    made = 0
    arrived = 0
    largest_z = 0.0
    for stream in plan.scenario.streams:
        expected = simulation.streams[stream.id]
        packets = frames * round(stream.volume)
        got = outcome.arrived[stream.id, expected.destination]
        error = math.sqrt(packets * expected.delivery * (1 - expected.delivery))
        largest_z = max(largest_z, abs(got - packets * expected.delivery) / max(error, 1))
        made += packets
        arrived += got
    every = sum(outcome.arrived.values())
    return [
        plan.length,
        f"{outcome.joining_seconds:.0f} s",
        outcome.departures,
        f"{made:,} ({every:,} arrivals)",
        f"{arrived / made:.3%}",
        f"{simulation.delivery:.3%}",
        f"{largest_z:.1f}",
    ]


def write_all(arguments: argparse.Namespace) -> None:
    if arguments.folder.exists():
        raise SystemExit(f"{arguments.folder} exists already; name a new folder")
    given = plans.given(arguments.plans)
    arguments.folder.mkdir(parents=True)
    folder = None
    for number, (title, plan) in enumerate(given or plans.for_contiki(), start=1):
        if folder and plan.previous is not None:
            # The export finds the changed tables by comparing with those in its folder.
            folder = shutil.copytree(folder, folder / plant.CHANGE)
        else:
            folder = arguments.folder / f"{number:02}"
        write(plan, title, folder)
        print(f"Wrote {folder}: {title}", flush=True)
    print(f"Build each application for the target cooja, which makes its {LIBRARY}. Then play {arguments.folder}.")


def play_all(arguments: argparse.Namespace) -> None:
    folders = sorted(path.parent.resolve() for path in arguments.folder.glob("*/title.txt"))
    if not folders:
        raise SystemExit(f"{arguments.folder} holds no application; make them with the command write")
    for folder in (path.parent for path in arguments.folder.rglob("title.txt")):
        if not (folder / LIBRARY).is_file():
            raise SystemExit(f"{folder / LIBRARY} is missing; build that application for the target cooja")
    shown = None
    for folder in folders:
        plan = load_plan(folder / "plan.json")
        title = (folder / "title.txt").read_text("utf-8")
        if (headings := HEADINGS if plan.cells is None else plant.HEADINGS) != shown:
            print("\n" * bool(shown) + table.heading(headings))
            shown = headings
        if plan.cells is None:
            outcome = run(plan, folder / LIBRARY, arguments.frames, arguments.outages, arguments.seed)
            print(table.row([title, *compare(plan, outcome, arguments.frames)]), flush=True)
        else:
            for row in plant.trials(folder, title, arguments.frames, arguments.seed):
                print(table.row(row), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.radios.contiki", description=__doc__)
    commands = parser.add_subparsers(required=True)
    writing = commands.add_parser("write", help="write an application for each plan")
    writing.set_defaults(command=write_all)
    writing.add_argument("folder", type=Path, help="a new folder")
    writing.add_argument(
        "plans",
        nargs="*",
        metavar="PLAN",
        help="by default, four frames and two plants; a plan made with --keep changes the one before it",
    )
    playing = commands.add_parser("play", help="play the applications that were built")
    playing.set_defaults(command=play_all)
    playing.add_argument("folder", type=Path, help="the folder that write made")
    playing.add_argument("--frames", type=int, default=1000, help="frames, or cycles of each trial of a periodic plan")
    playing.add_argument(
        "--outages", type=float, nargs="*", default=[62, 62, 62], metavar="SECONDS", help="by default, three of 62 s"
    )
    playing.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    arguments.command(arguments)


if __name__ == "__main__":
    main()
