"""Multicast, unicast and fair flows: python benchmarks/frames.py [TABLE ...]

The networks are random ones of the papers' kinds. Times are in-process, with compiled kernels.
"""

import argparse
import resource
import subprocess
import sys
import time
from pathlib import Path

import mhwn_dsl as mhwn
from mhwn_models import fair, multicast, unicast

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("tables", nargs="*")
parser.add_argument("--patience", type=float, default=60, help="seconds after which a run is stopped")
arguments = parser.parse_args()


def network(name):
    return mhwn.load(Path(__file__).with_name("scenarios") / f"{name}.json")


def timed(function, name, **options):
    scenario, start = network(name), time.perf_counter()
    return function(scenario, time_limit=arguments.patience, **options), time.perf_counter() - start


def warm_up(model, name):
    model.solve(network(name), callback=lambda at: at.round > 30)


def row(*cells):
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def fixed():
    header("Fixed trees", "Slots", "Status", "Seconds", "Peak MB")
    multicast.solve(network("sensors-20-1"), routing="fixed")
    for name in ("sensors-20-1", "sensors-40-1", "sensors-60-1", "sensors-60-2"):
        plan, seconds = timed(multicast.solve, name, routing="fixed")
        row(name, plan.objective, plan.status, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "mhwn_dsl", "--help"], capture_output=True, check=True)
    print(f"\n`mhwn --help` takes {time.perf_counter() - start:.2f} s.")


def relaxation():
    header("Relaxation", "auto: value", "Seconds", "textbook: value", "Seconds", "Ratio")
    multicast.solve(network("sensors-20-1"), routing="fixed")
    for name in ("sensors-30-1", "sensors-40-1"):
        (ours, quick), (theirs, slow) = (
            timed(multicast.relax, name, routing="fixed", method=m) for m in ("auto", "textbook")
        )
        over = "" if theirs.converged else "over "
        row(name, f"{ours.value:.2f}", quick, f"{theirs.value:.2f}", f"{over}{slow:.0f}", f"{over}{slow / quick:.0f}")


def variant():
    def with_batteries(caps):
        return multicast.with_blocks(mhwn.frame_block(lambda frame: frame.sent.sum("stream") <= caps))

    header("Battery cap", "Routing", "Plain: slots", "Seconds", "Capped: slots", "Seconds", "Ratio")
    warm_up(multicast, "sensors-20-1")
    for name, routing in (
        ("sensors-40-1", "fixed"),
        ("sensors-60-1", "fixed"),
        ("gather-36-2", "optimize"),
        ("gather-36-4", "optimize"),
    ):
        plain, quick = timed(multicast.solve, name, routing=routing)
        caps = plain.to_xarray().sent.sum("stream") + 2  # tight, yet known to allow a plan
        capped, slow = timed(with_batteries(caps).solve, name, routing=routing)
        row(name, routing, plain.objective, quick, capped.objective, slow, slow / quick)


def rates():
    header("Rates and power", "textbook: slots", "Seconds", "auto: seconds to as few", "Ratio")
    for case in "abcd":
        warm_up(multicast, name := f"rates-18-{case}")
        theirs, slow = timed(multicast.solve, name, method="textbook")
        _, quick = timed(
            multicast.solve, name, callback=lambda at, goal=theirs.objective: (at.objective or goal + 1) <= goal
        )
        row(
            name,
            theirs.objective,
            f"{slow:.0f}" + " (stopped)" * (theirs.run["stopped"] == "time"),
            quick,
            f"{slow / quick:.0f}",
        )


def routing():
    moments = (1, 3, 10, 30)
    header("Free routing", "First plan, s", *(f"At {at} s" for at in moments), "End", "Seconds")
    warm_up(multicast, "sensors-20-1")
    for name in ("gather-36-1", "gather-36-2", "gather-36-3", "gather-36-4"):
        plan, seconds = timed(multicast.solve, name)
        trace = plan.run["trace"]
        states = [([(None, None, None)] + [step for step in trace if step[0] <= at])[-1][1:] for at in moments]
        cells = [
            " / ".join("-" if x is None else f"{x:g}" for x in state)
            for state in [*states, (plan.objective, plan.bound)]
        ]
        row(name, float(trace[0][0]), *cells, seconds)


def meshes():
    header("Point to point", "Model", "Objective", "Bound", "Status", "Seconds")
    for name, model in (("mesh-25-fp", unicast), ("mesh-25-pc", unicast), ("gateways-42", fair)):
        warm_up(model, name)
        plan, seconds = timed(model.solve, name)
        row(name, model.name, plan.objective, plan.bound, plan.status, seconds)


TABLES = {table.__name__: table for table in (fixed, relaxation, variant, rates, routing, meshes)}
for table in arguments.tables or TABLES:
    TABLES[table]()
