"""A plan played packet by packet, on its scenario's delivery ratios or on a measured trace."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from pathlib import Path

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.exporters.cells import cells, has_packets, require_few_cells
from mhwn_dsl.io.exporters.flows import require_few_flows
from mhwn_dsl.io.exporters.forwarding import forwarding
from mhwn_dsl.io.exporters.tsch import to_hopping
from mhwn_dsl.io.exporters.validity import blind_repeats, require_one_listener, require_valid, unchecked
from mhwn_dsl.io.files import as_plan
from mhwn_dsl.io.importers.k7 import Trace, read_trace
from mhwn_dsl.io.importers.span import Moment, written
from mhwn_dsl.network import Plan
from mhwn_dsl.network.problems import first_few, nearest
from mhwn_dsl.simulation.conditions import scenario_conditions, with_failures
from mhwn_dsl.simulation.periodic import periodic_forwarding
from mhwn_dsl.simulation.playing import run
from mhwn_dsl.simulation.result import NodeResult, Simulation, StreamResult
from mhwn_dsl.simulation.statistics import node_results, stream_results
from mhwn_dsl.simulation.trace import trace_conditions

__all__ = ["NodeResult", "Simulation", "StreamResult", "simulate"]

MOST_FRAMES = 10**9


def simulate(
    plan: Plan | FilePath,
    *,
    frames: int = 10_000,
    trace: FilePath | None = None,
    since: Moment | None = None,
    until: Moment | None = None,
    seed: int = 0,
    fail: str | Iterable[str] = (),
    hopping: Sequence[int] | str | None = None,
) -> Simulation:
    """Play a plan's frame many times, packet by packet, with queues, retries and channel hopping.

    Args:
        plan: A plan with whole packets, or the path of one.
        frames: In how many frames the streams make packets. The frame of a periodic plan is its cycle.
        trace: A K7 trace to take the losses from. Without it they follow the scenario's `pdr`.
        since: Play the trace from this time on: a timestamp, or a share of its duration such as "50%".
        until: Play the trace up to this time, given in the same way.
        seed: Of the random numbers. The same seed gives the same result.
        fail: The id of a node, or several, that neither send nor listen.
        hopping: The channels of the trace to hop over, as a list or as text such as "11-14,20". By default all.

    Returns:
        Each stream's delivery and latency, and each node's peak queue and time on the air.

    Raises:
        InputError: If the plan is not valid or has no packets to follow, a node in `fail` is not one of its own, or
            the trace does not cover it.
    """
    if not isinstance(frames, Integral) or not 1 <= frames <= MOST_FRAMES:
        raise InputError(f"--frames: {frames!r} is no number of frames; give a whole one from 1 to {MOST_FRAMES:,}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"--seed: {seed!r} is no seed; give a whole number from 0 up")
    if trace is None and (since is not None or until is not None):
        raise InputError("--since and --until choose a part of a trace; add --trace FILE, or omit them")
    if trace is None and hopping is not None:
        raise InputError("--hopping chooses among the channels of a trace; add --trace FILE, or omit it")
    frames = int(frames)
    seed = int(seed)
    channels = None if hopping is None else to_hopping(hopping)
    plan = as_plan(plan)
    failed = _failed(plan, [fail] if isinstance(fail, str | int) else fail)
    verdict = require_valid(plan, "simulated", [_require_packets, require_few_flows, require_few_cells])
    schedule = cells(plan)
    require_one_listener(plan, schedule)
    tables = forwarding(plan, schedule) if plan.cells is None else periodic_forwarding(plan)
    cautions = [*unchecked(plan, verdict), *blind_repeats(plan, schedule)]
    if plan.left_out:
        cautions.append(f"the plan leaves out {first_few(plan.left_out)}, so none of those packets arrive")
    if trace is None:
        played = None
        conditions = scenario_conditions(plan, tables)
        if conditions.forth.min() == 1 and not failed:
            cautions.append("the scenario loses no packet on these links; give it a pdr, or play the plan on a trace")
    else:
        measured = read_trace(trace, since=since, until=until)
        played = _described(measured, trace)
        conditions, more = trace_conditions(measured, str(trace), plan, schedule, tables, frames, failed, channels)
        cautions += more
    counts = run(plan, tables, with_failures(failed, conditions, tables), frames, seed)
    streams = stream_results(plan, tables, counts, frames, verdict.chances or {})
    arriving = sum(result.delivery * result.packets for result in streams.values())
    return Simulation(
        frames=frames,
        seed=seed,
        trace=played,
        delivery=arriving / sum(result.packets for result in streams.values()),
        streams=streams,
        nodes=node_results(plan, tables, counts, frames, failed),
        cautions=tuple(cautions),
        failed=failed,
        slot_ms=plan.scenario.timing.slot_ms,
        cycle=None if plan.cells is None else int(plan.length),
    )


def _failed(plan: Plan, names: Iterable[object]) -> tuple[str, ...]:
    nodes = plan.scenario.network.index
    failed = tuple(dict.fromkeys(map(str, names)))
    for name in failed:
        if name not in nodes:
            fix = f"did you mean {match!r}?" if (match := nearest(name, nodes)) else f"give one of {first_few(nodes)}"
            raise InputError(f"--fail: the plan has no node {name!r}; {fix}")
    return failed


def _require_packets(plan: Plan) -> None:
    if not has_packets(plan):
        raise InputError(
            "the plan shares out amounts, so it has no packets to simulate; "
            "solve a scenario with traffic: packets, by a model other than fair"
        )


def _described(measured: Trace, path: FilePath) -> str:
    first = measured.bursts[0].time
    last = measured.bursts[-1].time
    span = "" if first is None or last is None else f" from {written(first)} to {written(last)}"
    return f"{Path(path).name}{span}"
