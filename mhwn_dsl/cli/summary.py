"""A plan in plain words."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import starmap
from typing import Any

from mhwn_dsl.io.plan_wording import cells, duration, listed, percent, possible_gain, proviso, solvers, troubles
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Plan
from mhwn_dsl.network.cells import new_cells
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.verifier import Verdict, latencies, verify
from mhwn_dsl.verifier.chances import weakest_hops
from mhwn_dsl.verifier.delivery import delivers
from mhwn_dsl.verifier.outages import shortest_battery_life, streams_cut
from mhwn_dsl.verifier.playback import delays, needed
from mhwn_dsl.verifier.sinr import decoding_rule

STOPS = {
    "time": "The time limit ended the search; more time may narrow the gap.",
    "share": "One step of the search used up its share of the time limit; more time may narrow the gap.",
    "interrupt": "The search was interrupted.",
    "gap": "That is within the gap asked for.",
    "stalled": "The search stopped when it no longer made progress; with a --time-limit it tries harder.",
}
UNDER_FULL_INTERFERENCE = {
    None: "",
    True: " That counts only the loudest interferer, but the plan also holds under full interference.",
    False: " That counts only the loudest interferer: the plan does not hold under full interference.",
}
MOST_FLOWS_SHOWN = 6
MOST_CHANCES_SHOWN = 8
MOST_LINKS_SHOWN = 3
MOST_ENTRIES_SHOWN = 12
MOST_STREAMS_SHOWN = 3
MOST_RELAYS_SHOWN = 3


def summary(plan: Plan, path: str | None) -> str:
    """Describe a `plan` that `solve` has just made and verified, and say whether it was saved at a `path`."""
    run = plan.run
    network = plan.scenario.network
    fair = plan.kind == "fair"
    if plan.cells is not None:
        quality = _periodic_quality(plan)
    elif fair and "objective-block" not in plan.options:
        quality = _fairness(plan)
    else:
        quality = _quality(plan)
    verdict = verify(plan, without=plan.changed_rules)
    covered = run.get("bound_covers") and f"The bound covers {run['bound_covers']}."
    stop = STOPS.get(run["stopped"]) if plan.status != "optimal" else None
    lines = [
        " ".join(filter(None, [quality, covered, troubles(plan), stop])),
        *(_flows(plan) if fair else ()),
        *starmap(_decision, run.get("decisions", {}).items()),
        f"{count(len(network.nodes), 'node')}, {count(len(network.streams), 'stream')}, {_size(plan)}. "
        f"Found in {run['seconds']:.2f} s with {solvers(run)}.",
        _checked(plan, verdict),
        *_latency_lines(plan, plan.latencies or {}, each=False),
        *losses(plan, verdict, plan.changed_rules),
        *weak_points(plan),
    ]
    if bottleneck := run.get("bottleneck"):
        nodes = ", ".join(f"{node} ({share:.0%})" for node, share in bottleneck["nodes"][:3])
        links = ", ".join(f"{tail}->{head}" for tail, head, _ in bottleneck["links"][:3])
        lines.append(f"Bottleneck: nodes {nodes}; links {links}.")
    lines.append(f"The plan is in {path}." if path else "The plan was not saved; add -o FILE to keep it.")
    return "\n".join(lines)


def margin(verdict: Verdict) -> str:
    """Give the smallest SINR margin of a `verdict` in a sentence."""
    if verdict.margin_db is None:
        return "Nobody listens."
    caveat = UNDER_FULL_INTERFERENCE[verdict.holds_under_full_interference]
    return f"The smallest SINR margin is {round(verdict.margin_db, 2) + 0.0:.2f} dB ({verdict.tightest}).{caveat}"


def losses(plan: Plan, verdict: Verdict, without: Iterable[str] = (), *, each: bool = False) -> list[str]:
    """Give the delivery probabilities in a `verdict`, all of them if `each`, and the weakest links of the `plan`."""
    if not verdict.chances:
        return []
    ranked = sorted(verdict.chances.items(), key=lambda entry: entry[1])
    shown = [f"{name} {percent(chance)}" for name, chance in ranked]
    if each:
        lines = ["Chance of arrival:", *(f"  {text}" for text in shown)]
    else:
        if rest := ranked[MOST_CHANCES_SHOWN:]:
            shown[MOST_CHANCES_SHOWN:] = [f"and {len(rest)} more up to {percent(rest[-1][1])} (mhwn verify --chances)"]
        lines = [f"Chance of arrival: {', '.join(shown)}."]
    if weakest := weakest_hops(plan, frozenset(without))[:MOST_LINKS_SHOWN]:
        links = (
            f"{hop.sender}->{hop.receiver} {percent(hop.chance)} ({percent(hop.pdr)} an attempt, {cells(hop)})"
            for hop in weakest
        )
        lines.append(f"Weakest links: {', '.join(links)}.")
    return lines


def weak_points(plan: Plan) -> Iterator[str]:
    """Give the shortest battery life of a valid `plan`, and if it is periodic, the relays that most streams need."""
    if plan.cells is not None:
        cuts = [f"{node} ({len(streams)})" for node, streams in streams_cut(plan).items()]
        if cuts:
            yield f"Relays whose loss cuts the most streams: {', '.join(cuts[:MOST_RELAYS_SHOWN])}."
        else:
            yield "No stream depends on a single relay."
    if life := shortest_battery_life(plan):
        time = duration(plan.scenario.timing, life.slots)
        yield f"Shortest battery life: {time}, at {life.node}, if it uses all its cells and spends nothing else."
    elif plan.scenario.energy is None and any(node.battery for node in plan.scenario.nodes):
        yield "The life of the batteries is not known, since the scenario has no `energy` section."


def achievement(plan: Plan, verdict: Verdict) -> str:
    """Say in a phrase what a `plan` does, if its `verdict` is that it is valid."""
    if plan.cells is not None:
        streams = len(plan.scenario.streams)
        carried = f"{streams - len(plan.left_out)} of {count(streams, 'stream')}" if plan.left_out else "every stream"
        return f"a plan of {_size(plan)} that carries {carried}"
    if plan.kind == "fair":
        frame = f"a cycle in {count(len(plan.slots), 'share')}"
        claim = "delivers every flow"
    else:
        frame = f"a frame of {count(plan.length, 'slot')}"
        claim = f"{'carries' if verdict.chances else 'delivers'} every stream"
    return frame if plan.changed_rules and not delivers(plan) else f"{frame} that {claim}"


def delay_lines(plan: Plan, each: bool) -> list[str]:
    """Give the worst and the total delay of a valid `plan`, and with `each` the delay to every destination."""
    if plan.cells is not None:
        return list(_latency_lines(plan, latencies(plan, plan.changed_rules), each))
    if not delivers(plan):
        return ["Delays cannot be played, since under these rules the loads are not the streams' own packets."]
    found = delays(plan)
    times = [time for stream in needed(plan, found).values() for time in stream]
    lines = [f"Delay in slots: worst {max(times)}, total {sum(times)}."]
    for stream, arrivals in found.items() if each else ():
        lines.append(f"  {stream}: {', '.join(f'{time} to {name}' for name, time in arrivals.items())}")
    return lines


def _latency_lines(plan: Plan, found: Mapping[str, float], each: bool) -> Iterator[str]:
    """Give the streams that are left out, and the latencies `found` that are nearest to their deadlines, or `each`."""
    timing = plan.scenario.timing
    if plan.left_out:
        yield f"Left out: {first_few(plan.left_out, len(plan.left_out) if each else MOST_ENTRIES_SHOWN)}."
    names = sorted(found, key=lambda name: -found[name] / timing.deadline[name])
    shown = [f"{name} ({timing.in_words(found[name])} of {timing.in_words(timing.deadline[name])})" for name in names]
    if shown and each:
        yield "Latency and deadline:"
        yield from (f"  {text}" for text in shown)
    elif shown:
        rest = len(shown) - MOST_STREAMS_SHOWN
        more = f", and {rest:,} more (mhwn verify --delays)" * (rest > 0)
        yield f"Latency and deadline: {', '.join(shown[:MOST_STREAMS_SHOWN])}{more}."


def _decision(name: str, data: Mapping[str, Any]) -> str:
    """Give the values of one of the user's variables, from the `data` that a plan stores."""
    entries = data["nonzero"]
    if not data["labels"]:
        return f"{name} = {entries[0][0] if entries else 0:.8g}."
    by_value = defaultdict(list)
    for *labels, value in entries[:MOST_ENTRIES_SHOWN]:
        by_value[f"{value:.6g}"].append("/".join(map(str, labels)))
    shown = "; ".join(f"{value} at {', '.join(places)}" for value, places in by_value.items()) or "0 everywhere"
    more = f"; {len(entries) - MOST_ENTRIES_SHOWN:,} more are not 0" * (len(entries) > MOST_ENTRIES_SHOWN)
    return f"{name}, by {listed(list(data['labels']))}: {shown}{more}."


def _checked(plan: Plan, verdict: Verdict) -> str:
    if not plan.changed_rules:
        return f"Verified. {margin(verdict)}"
    checked = f"Checked against the model's blocks, which change {listed(plan.changed_rules)}, and the unchanged rules."
    return checked if decoding_rule(plan.scenario.network) in plan.changed_rules else f"{checked} {margin(verdict)}"


def _size(plan: Plan) -> str:
    if plan.cells is not None:
        return f"{count(len(plan.cells), 'cell')} in a cycle of {plan.scenario.timing.in_words(plan.length)}"
    if plan.kind == "fair":
        return f"{count(len(plan.slots), 'share')} of the cycle"
    sent = sum(slot.length * len(slot.transmissions) for slot in plan.slots)
    return f"{count(sent, 'transmission')} a frame"


def _fairness(plan: Plan) -> str:
    weighted = any(stream.weight != 1 for stream in plan.scenario.streams)
    what = f"the smallest flow{' per unit of weight' * weighted} is {plan.objective:.6g}"
    given = proviso(plan)
    if plan.status == "optimal":
        return f"Optimal: {what}. No flow can rise unless one that is no larger falls{given}."
    if plan.bound is None:
        return f"Feasible: {what}. No bound was proven, so fairer schedules may exist."
    if plan.bound > plan.objective * (1 + 1e-6):
        return f"Feasible: {what}. No schedule raises it above {plan.bound:.6g}{given}{possible_gain(plan)}."
    levels = max(1, plan.run.get("levels", 1))
    proven = f"The lowest {levels} levels of flow are proven; those above" if levels > 1 else "The larger flows"
    return f"Feasible: {what}, and no schedule raises it{given}. {proven} are not proven to be the best."


def _flows(plan: Plan) -> list[str]:
    """List the flows in ascending order, and count equal flows together."""
    tally = Counter(f"{flow:.4g}" for flow in sorted((plan.flows or {}).values()))
    groups = [flow if streams == 1 else f"{flow} ({streams} streams)" for flow, streams in tally.items()]
    if len(groups) > MOST_FLOWS_SHOWN:
        groups[MOST_FLOWS_SHOWN - 1 : -1] = ["..."]
    lines = [f"Flows: {', '.join(groups)}."]
    if (loss := plan.run.get("rounding_loss")) is not None:
        lines.append(f"Whole slots lose {loss:.1%} against continuous time.")
    return lines


def _quality(plan: Plan) -> str:
    frame = "cycle" if plan.kind == "fair" else f"frame of {count(plan.length, 'slot')}"
    if plan.options.get("channels", 1) > 1:
        frame += f" on {plan.options['channels']} channels"
    block = plan.options.get("objective-block", "energy" if plan.kind == "energy" else None)
    what, better = (f"{block} = {plan.objective:.8g} in a {frame}", "better") if block else (f"a {frame}", "shorter")
    if plan.kind == "delay" and not block:
        what = f"a {plan.options['objective']} delay of {count(plan.objective, 'slot')} in a {frame}"
        better = "faster"
    return _standing(plan, what, better)


def _periodic_quality(plan: Plan) -> str:
    streams = plan.scenario.streams
    if block := plan.options.get("objective-block"):
        return _standing(plan, f"{block} = {plan.objective:.8g}")
    kept = ""
    if plan.previous is not None:
        new = new_cells(plan.scenario.timing, plan.cells or (), plan.previous)
        kept = f"{count(len(new), 'new cell')}, and {len(plan.cells or ()) - len(new):,} kept"
    if plan.options.get("objective") == "streams":
        what = f"{len(streams) - len(plan.left_out):,} of {count(len(streams), 'stream')} carried"
        if any(stream.weight != 1 for stream in streams):
            what += f", with a weight of {plan.objective:.8g} of {sum(stream.weight for stream in streams):.8g}"
        if kept:
            what += f"; {kept}"
        if plan.status == "optimal" or plan.bound is None:
            return _standing(plan, what)
        return f"Feasible: {what}. No schedule carries a weight above {plan.bound:.8g}{proviso(plan)}."
    if kept:
        return _standing(plan, kept, number="{:.8g} new cells")
    what = f"no stream takes more than {100 * plan.objective:.4g}% of its deadline"
    return _standing(plan, what, number="{:.1%}")


def _standing(plan: Plan, what: str, better: str = "better", number: str = "{:.8g}") -> str:
    """Say `what` the plan achieves, and whether any other can be `better`. `number` is the format of the bound."""
    rival = "packing" if plan.kind == "channels" else "schedule"
    given = proviso(plan)
    if plan.status == "optimal":
        return f"Optimal: {what}. No {rival} is {better}{given}."
    if plan.bound is None:
        return f"Feasible: {what}. No bound was proven, so {better} {rival}s may exist."
    return f"Feasible: {what}. No {rival} is {better} than {number.format(plan.bound)}{given}{possible_gain(plan)}."
