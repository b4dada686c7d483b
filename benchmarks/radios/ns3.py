"""Replay plans on the 802.15.4 physical layer of ns-3, whose receivers lock on to the first frame that they hear."""

import argparse
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import mhwn_dsl as mhwn
from benchmarks.radios import plans, table
from mhwn_dsl.io.exporters.forwarding import Forwarding, forwarding
from mhwn_dsl.io.exporters.tsch import TschSchedule, tsch_schedule
from mhwn_dsl.network.arrays import Ints
from mhwn_dsl.network.units import decibels
from mhwn_dsl.simulation.conditions import Conditions, receptions
from mhwn_dsl.simulation.playing import run
from mhwn_dsl.simulation.statistics import stream_results

LIBRARIES = ("lr-wpan", "spectrum", "propagation", "mobility", "network", "core")
HEADINGS = ("Plan", "Slots", "Receptions", "Received", "Answers received", "Packets delivered")
ARRIVED = 1
ANSWERED = 2
NO_GAIN = 1e-30


def build(folder: Path) -> Path:
    program = folder / "replay"
    source = Path(__file__).with_name("replay.cc")
    command = ["g++", "-std=c++17", "-O1", str(source), "-o", str(program), *(f"-lns3-{name}" for name in LIBRARIES)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"the replay does not build; it needs ns-3.37, as in Debian's libns3-dev:\n{done.stderr}")
    return program


def outcomes(
    program: Path, plan: mhwn.Plan, tsch: TschSchedule, tables: Forwarding, frames: int, jitter: float, seed: int
) -> Ints:
    """What became of each reception in each frame, with every planned cell on the air."""
    network = plan.scenario.network
    columns = receptions(tables)
    groups = defaultdict(list)  # channels are taken not to disturb each other, so they are played one by one
    for column, (cell, _) in enumerate(columns):
        groups[cell.slot, cell.channel].append(column)
    numbers = [len(network.nodes), frames, seed, jitter, network.noise, int(network.acks)]
    numbers += (-10 * np.log10(np.maximum(network.gain, NO_GAIN))).ravel().tolist()
    numbers.append(len(groups))
    for group in groups.values():
        numbers.append(len(group))
        for cell, listener in (columns[column] for column in group):
            numbers += [network.index[cell.node], network.index[listener]]
            numbers += [decibels(tsch.power.get(name, network.max_power)) for name in (cell.node, listener)]
    printed = subprocess.check_output([program], input=" ".join(map(str, numbers)), text=True)
    played = np.array([list(map(int, line)) for line in printed.split()])
    return played[:, np.argsort(np.concatenate(list(groups.values())))]


def replay(program: Path, plan: mhwn.Plan, frames: int, jitter: float, seed: int) -> list[object]:
    """ns-3 decides each reception, and the packets are then forwarded over those as in `mhwn.simulate`."""
    network = plan.scenario.network
    tsch = tsch_schedule(plan)
    tables = forwarding(plan, tsch.cells)
    found = outcomes(program, plan, tsch, tables, frames, jitter, seed)
    conditions = Conditions((found >= ARRIVED).astype(float), (found == ANSWERED).astype(float))
    state = run(plan, tables, conditions, frames, seed)
    delivered = [result.delivery for result in stream_results(plan, tables, state, frames, {}).values()]
    return [
        plan.length,
        f"{found.size:,}",
        f"{(found >= ARRIVED).mean():.3%}",
        f"{(found == ANSWERED).sum() / max(1, (found >= ARRIVED).sum()):.3%}" if network.acks else "-",
        f"{np.average(delivered, weights=network.volume):.3%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.radios.ns3", description=__doc__)
    parser.add_argument("plans", nargs="*", metavar="PLAN", help="by default, plans with and without lock_on")
    parser.add_argument("--frames", type=int, default=1000)
    parser.add_argument("--jitter", type=float, default=100, help="the most by which a sender is late, in microseconds")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        program = build(Path(folder))
        print(table.heading(HEADINGS))
        for name, plan in plans.given(arguments.plans) or plans.for_ns3():
            cells = replay(program, plan, arguments.frames, arguments.jitter, arguments.seed)
            print(table.row([name, *cells]), flush=True)


if __name__ == "__main__":
    main()
