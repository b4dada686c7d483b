"""A plan in plain words."""

from __future__ import annotations

from mhwn_dsl.network import Plan, Verdict, verify

STOPS = {
    "time": "The time limit ended the search; more time may narrow the gap.",
    "interrupt": "The search was interrupted.",
    "gap": "That is within the gap asked for.",
    "stalled": "The search stopped when it no longer made progress; another --seed may do better.",
}


def summary(plan: Plan, path: str | None) -> str:
    run, network = plan.run, plan.scenario.network
    sent = sum(slot.length * len(slot.transmissions) for slot in plan.slots)
    lines = [
        " ".join(filter(None, [_quality(plan), STOPS.get(run["stopped"]) if plan.status != "optimal" else None])),
        f"{count(len(network.nodes), 'node')}, {count(len(network.streams), 'stream')}, {count(sent, 'transmission')} "
        f"a frame. Found in {run['seconds']:.2f} s with {run['solver']}.",
        f"Verified. {margin(verify(plan))}",
    ]
    if covered := run.get("bound_covers"):
        lines.insert(1, f"The bound covers {covered}.")
    if bottleneck := run.get("bottleneck"):
        nodes = ", ".join(f"{node} ({share:.0%})" for node, share in bottleneck["nodes"][:3])
        links = ", ".join(f"{tail}->{head}" for tail, head, _ in bottleneck["links"][:3])
        lines.append(f"Bottleneck: nodes {nodes}; links {links}.")
    lines.append(f"The plan is in {path}." if path else "The plan was not saved; add -o FILE to keep it.")
    return "\n".join(lines)


def margin(verdict: Verdict) -> str:
    if verdict.margin_db is None:
        return "Nobody listens."
    return f"The smallest SINR margin is {round(verdict.margin_db, 2) + 0.0:.2f} dB ({verdict.tightest})."


def count(number: float, thing: str) -> str:
    return f"{number:,.10g} {thing}{'s' * (number != 1)}"


def _quality(plan: Plan) -> str:
    frame = f"frame of {count(plan.length, 'slot')}"
    block = plan.options.get("objective-block", "energy" if plan.model == "energy" else None)
    what, better = (f"{block} = {plan.objective:.8g} in a {frame}", "better") if block else (f"a {frame}", "shorter")
    if plan.model == "delay" and not block:
        what, better = f"a {plan.options['objective']} delay of {count(plan.objective, 'slot')} in a {frame}", "faster"
    if plan.status == "optimal":
        return f"Optimal: {what}. No schedule is {better}."
    if plan.bound is None:
        return f"Feasible: {what}. No bound was proven, so {better} schedules may exist."
    return f"Feasible: {what}. No schedule is {better} than {plan.bound:.8g}, so at most {plan.gap:.1%} can be gained."
