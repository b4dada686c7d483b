"""What a plan says of itself: its options, objective, bound and status."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from mhwn_dsl.network.cells import new_cells
from mhwn_dsl.network.plan import Plan, energy_by_node
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.verifier.common import Rules, above, differ, is_finite, listeners, option, radios, transmissions

CHOICES = {
    "routing": ("optimize", "fixed", "trees", "split"),
    "mcs": ("dynamic", "static", "static-node"),
    "assignment": ("dynamic", "static"),
    "interference": ("full", "pairwise"),
}
OWN_CHOICES: dict[str, dict[str, tuple[str, ...]]] = {
    "delay": {"objective": ("worst", "total")},
    "periodic": {"objective": ("latency", "streams"), "repeat": ("period", "cycle")},
}


def option_faults(plan: Plan) -> Iterator[str]:
    """Yield a fault for each wrong option of a `plan`. A misspelt value would otherwise switch its check off."""
    for name, choices in (CHOICES | OWN_CHOICES.get(plan.kind, {})).items():
        if (value := option(plan, name, choices[0])) not in choices:
            yield f"the option {name} is {value!r}, not one of {', '.join(choices)}"
    if not isinstance(value := option(plan, "node-split", False), bool):
        yield f"the option node-split is {value!r}, not true or false"
    for name in ("channels", "radios", *(["slots"] if plan.kind == "fair" else [])):
        if not (is_finite(value := option(plan, name, 1)) and value >= 1 and value % 1 == 0):
            yield f"the option {name} is {value!r}, not a whole number from 1 up"
    if not is_finite(value := option(plan, "energy-budget", 0)):
        yield f"the option energy-budget is {value!r}, not a number"


def restriction_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield the faults of a `plan` against options that restrict the whole frame, `without` some rules."""
    if option(plan, "mcs", "dynamic") != "dynamic" and "static_mcs" not in without:
        yield from _changes_of_mcs(plan)
    if option(plan, "assignment") == "static":
        yield from _changes_of_channel(plan)
    budget = None if "energy_budget" in without else option(plan, "energy-budget")
    if plan.scenario.energy is None:
        if budget is not None or plan.kind == "energy":
            yield "the plan counts energy, but its scenario has no energy section"
    elif budget is not None and above(used := _energy(plan), budget):
        yield f"the frame uses {used:.10g} of energy, above the budget of {budget:.10g}"


def claim_faults(plan: Plan, latencies: Mapping[str, float] = {}) -> Iterator[str]:
    """Yield a fault for each wrong claim of a `plan`, such as its objective. A periodic one has these `latencies`."""
    objective = plan.objective
    bound = plan.bound
    if plan.status not in ("optimal", "feasible"):
        yield f"the status is {plan.status!r}, not optimal or feasible"
    if not is_finite(objective) or not (bound is None or is_finite(bound)):
        yield f"the objective ({objective}) and the bound ({bound}) must be finite"
        return
    spent = (plan.energy and energy_by_node(plan.scenario, plan.slots)) or {}
    for name, claimed in (plan.energy or {}).items():
        if differ(claimed, spent.get(name, 0)):
            yield f"the plan claims that {name!r} uses {claimed:.10g} of energy, but it uses {spent.get(name, 0):.10g}"
    for name, claimed in (plan.latencies or {}).items():
        if claimed != (true := latencies.get(name, "forever")):
            yield f"the plan claims a latency of {claimed} slots for stream {name!r}, but it takes {true}"
    sense = plan.sense
    if "objective-block" not in plan.options:  # the value of a user's own objective is not known here
        sense = "maximize" if plan.kind == "fair" or option(plan, "objective") == "streams" else "minimize"
        measure, value = _measured(plan) if plan.cells is None else _measured_in_cells(plan, latencies)
        whole = "frame" if plan.cells is None else "plan"
        if plan.kind != "delay" and differ(value, objective):  # delays are checked once the frame is played
            yield f"the plan claims an objective of {objective:.10g}, but the {whole}'s {measure} is {value:.10g}"
    if bound is not None and differ(bound, objective):
        if sense == "maximize" and bound < objective:
            yield f"the upper bound {bound:.10g} is below the objective {objective:.10g}"
        if sense == "minimize" and bound > objective:
            yield f"the lower bound {bound:.10g} is above the objective {objective:.10g}"
    if plan.status == "optimal" and (bound is None or differ(bound, objective)):
        proof = "it has no bound" if bound is None else f"its bound {bound:.10g} does not meet {objective:.10g}"
        yield f"the plan claims to be optimal, but {proof}"


def _measured(plan: Plan) -> tuple[str, float]:
    if plan.kind == "fair":
        flows = plan.flows or {}
        return "smallest flow", min(flows[stream.id] / stream.weight for stream in plan.scenario.streams)
    return ("energy", _energy(plan)) if plan.kind == "energy" else ("length", plan.length)


def _measured_in_cells(plan: Plan, latencies: Mapping[str, float]) -> tuple[str, float]:
    timing = plan.scenario.timing
    if option(plan, "objective") == "streams":
        return "carried weight", sum(stream.weight for stream in plan.scenario.streams if stream.id in latencies)
    if plan.previous is not None:
        return "number of new cells", len(new_cells(timing, plan.cells or (), plan.previous))
    ratios = [latency / timing.deadline[name] for name, latency in latencies.items()]
    return "greatest latency over deadline", max(ratios, default=0)


def _changes_of_mcs(plan: Plan) -> Iterator[str]:
    used = defaultdict(set)
    by_link = plan.kind == "fair" and option(plan, "mcs") == "static"
    for sent in transmissions(plan):
        if by_link:
            for name in listeners(sent):
                used[f"{sent.node!r} -> {name!r}"].add(sent.mcs)
        elif sent.loads:
            used[repr(sent.node)].add(sent.mcs)
    for name, schemes in used.items():
        if len(schemes) > 1:
            yield f"{name} uses the MCS {first_few(sorted(schemes))}, but a static assignment allows one"


def _changes_of_channel(plan: Plan) -> Iterator[str]:
    used = defaultdict(set)
    most = radios(plan)
    for sent in transmissions(plan):
        for name in (sent.node, *listeners(sent)):
            used[name].add(sent.channel)
    for name, channels in used.items():
        if len(channels) > most[name]:
            yield f"{name!r} uses {len(channels)} channels, but under static assignment its radios allow {most[name]}"


def _energy(plan: Plan) -> float:
    return sum((energy_by_node(plan.scenario, plan.slots) or {}).values())
