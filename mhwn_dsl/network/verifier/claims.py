"""What a plan says of itself: its options, objective, bound and status."""

import math
from collections import defaultdict
from collections.abc import Iterator
from numbers import Real

from mhwn_dsl.network.energy import energy_by_node
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.verifier.common import SLACK, listeners, option, transmissions

JUDGED_MODELS = ("multicast", "energy", "delay", "unicast", "channels")
CHOICES = {
    "routing": ("optimize", "fixed", "trees", "split"),
    "mcs": ("dynamic", "static", "static-node"),
    "assignment": ("dynamic", "static"),
}


def option_faults(plan: Plan) -> Iterator[str]:
    """A misspelt value would otherwise switch its check off."""
    measures = {"objective": ("worst", "total")} if plan.model == "delay" else {}
    for name, choices in (CHOICES | measures).items():
        if (value := option(plan, name, choices[0])) not in choices:
            yield f"the option {name} is {value!r}, not one of {', '.join(choices)}"
    for name in ("channels", "radios"):
        if not (_is_finite(value := option(plan, name, 1)) and value >= 1 and value % 1 == 0):
            yield f"the option {name} is {value!r}, not a whole number from 1 up"
    if not _is_finite(value := option(plan, "energy-budget", 0)):
        yield f"the option energy-budget is {value!r}, not a number"


def restriction_faults(plan: Plan) -> Iterator[str]:
    """The options that restrict the frame as a whole."""
    if option(plan, "mcs", "dynamic") != "dynamic":
        yield from _changes_of_mcs(plan)
    if option(plan, "assignment") == "static":
        yield from _changes_of_channel(plan)
    budget = option(plan, "energy-budget")
    if plan.scenario.energy is None:
        if budget is not None or plan.model == "energy":
            yield "the plan counts energy, but its scenario has no energy section"
    elif budget is not None and _above(used := _energy(plan), budget):
        yield f"the frame uses {used:.10g} of energy, above the budget of {budget:.10g}"


def claim_faults(plan: Plan) -> Iterator[str]:
    objective, bound = plan.objective, plan.bound
    if plan.status not in ("optimal", "feasible"):
        yield f"the status is {plan.status!r}, not optimal or feasible"
    if not _is_finite(objective) or not (bound is None or _is_finite(bound)):
        yield f"the objective ({objective}) and the bound ({bound}) must be finite"
        return
    spent = (plan.energy and energy_by_node(plan.scenario, plan.slots)) or {}
    for name, claimed in (plan.energy or {}).items():
        if _differ(claimed, spent.get(name, 0)):
            yield f"the plan claims that {name!r} uses {claimed:.10g} of energy, but it uses {spent.get(name, 0):.10g}"
    # Of a user's own objective, neither the value nor the direction is known here.
    if "objective-block" not in plan.options:
        measure, value = ("energy", _energy(plan)) if plan.model == "energy" else ("length", plan.length)
        if plan.model != "delay" and _differ(value, objective):  # delays are checked once the frame is played
            yield f"the plan claims an objective of {objective:.10g}, but the frame's {measure} is {value:.10g}"
        if bound is not None and bound > objective and _differ(bound, objective):
            yield f"the lower bound {bound:.10g} is above the objective {objective:.10g}"
    if plan.status == "optimal" and (bound is None or _differ(bound, objective)):
        proof = "it has no bound" if bound is None else f"its bound {bound:.10g} does not meet {objective:.10g}"
        yield f"the plan claims to be optimal, but {proof}"


def _changes_of_mcs(plan: Plan) -> Iterator[str]:
    used = defaultdict(set)
    for sent in transmissions(plan):
        if sent.loads:
            used[sent.node].add(sent.mcs)
    for name, schemes in used.items():
        if len(schemes) > 1:
            yield f"{name!r} uses the MCS {first_few(sorted(schemes))}, but a static assignment allows one"


def _changes_of_channel(plan: Plan) -> Iterator[str]:
    used, radios = defaultdict(set), option(plan, "radios", 1)
    for sent in transmissions(plan):
        for name in (sent.node, *listeners(sent)):
            used[name].add(sent.channel)
    for name, channels in used.items():
        if len(channels) > radios:
            yield f"{name!r} uses {len(channels)} channels, but under static assignment its radios allow {radios}"


def _energy(plan: Plan) -> float:
    return sum((energy_by_node(plan.scenario, plan.slots) or {}).values())


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _differ(one: float, other: float) -> bool:
    return not math.isclose(one, other, rel_tol=SLACK, abs_tol=SLACK)


def _above(value: float, limit: float) -> bool:
    return value > limit + SLACK * min(1, abs(limit))
