"""Phrases about a plan that the command line and the report share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Plan
from mhwn_dsl.network.timing import Timing
from mhwn_dsl.verifier.chances import Hop

MOST_DECIMALS = 7
LONG_UNITS = {"year": 365.25 * 86_400_000, "day": 86_400_000, "hour": 3_600_000, "minute": 60_000}
GIVEN_INPUT = {"delay": "this frame", "channels": "the slots of the input plan"}


def percent(chance: float) -> str:
    """Write a `chance` in percent, with two digits of the loss, rounded down so that it never looks better."""
    if chance >= 1:
        return "100%"
    decimals = min(MOST_DECIMALS, max(1, -math.floor(math.log10(1 - chance)) - 1))
    whole = 10 ** (decimals + 2)
    # A product such as 0.9 * 0.9 may fall a hair short of its round value.
    steps = min(math.floor((chance + 1e-13) * whole), whole - 1)
    return f"{steps / 10**decimals:.10g}%"


def cells(hop: Hop) -> str:
    return f"{count(hop.cells, 'cell')} for {count(hop.packets, 'packet')}"


def listed(words: Sequence[str]) -> str:
    """Join the `words` as in: a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def named(noun: str, names: Sequence[str]) -> str:
    """Put a `noun` before its `names`, as in: the block a, or the blocks a and b."""
    return f"the {noun}{'s' * (len(names) > 1)} {listed(names)}"


def duration(timing: Timing, slots: float) -> str:
    """Write so many `slots` in the largest unit of time that suits them, if the `timing` gives a slot a duration."""
    for unit, milliseconds in LONG_UNITS.items():
        if (number := slots * (timing.slot_ms or 0) / milliseconds) >= 2:
            return count(math.floor(10 * number) / 10, unit)
    return timing.in_words(math.floor(slots))


def model_changes(plan: Plan) -> str:
    """Say how the `plan`'s model differs from the built-in one, as in: changed sinr, and added the block quiet."""
    changes = [f"changed {listed(plan.changed_rules)}"] if plan.changed_rules else []
    if plan.added_blocks:
        changes.append(f"added {named('block', plan.added_blocks)}")
    return ", and ".join(changes)


def held_fixed(plan: Plan) -> str:
    """Return the conditions under which the `plan`'s status and bound hold, as a phrase that may be empty."""
    options = plan.options
    conditions = [GIVEN_INPUT.get(plan.kind) or _given_routes(plan)]
    if str(options.get("mcs")).startswith("static"):
        conditions.append("a static MCS")
    if options.get("interference") == "pairwise":
        conditions.append("pairwise interference")
    if plan.kind == "fair" and options.get("slots"):
        conditions.append(f"a cycle of {options['slots']} slots")
    if plan.cells is not None and options.get("repeat") != "cycle":
        conditions.append("cells that repeat with their periods")
    if options.get("energy-budget") is not None:
        conditions.append("the energy budget")
    if "links" in plan.changed_rules:
        conditions.append("the declared links")
    if changed := [name for name in plan.changed_rules if name != "links"]:
        conditions.append(named("changed rule", changed))
    if plan.added_blocks:
        conditions.append(named("added block", plan.added_blocks))
    return listed(list(filter(None, conditions)))


def proviso(plan: Plan) -> str:
    """Return what was `held_fixed` for the `plan` as the end of a sentence, which may be empty."""
    return f", given {conditions}" if (conditions := held_fixed(plan)) else ""


def possible_gain(plan: Plan) -> str:
    """Return the gap of a `plan` with a bound as the end of a sentence. An objective of 0 has no such share."""
    return f", so at most {plan.gap:.1%} can be gained" if plan.objective else ""


def _given_routes(plan: Plan) -> str:
    streams = plan.scenario.streams
    routing = plan.options.get("routing", "fixed" if plan.kind == "fair" else "optimize")
    if routing == "trees" and any(stream.candidates for stream in streams):
        return "routes from the candidate trees"
    if routing != "fixed":
        return ""
    if any(stream.tree is None and stream.reach < len(stream.destinations) for stream in streams):
        return "fixed routes to the nearest destinations"
    return "fixed routes"


def scope_of_bound(plan: Plan) -> str:
    """Say for which problem the `plan`'s bound holds. The text is empty without a bound or without conditions."""
    if plan.bound is None:
        return ""
    sentences = []
    if conditions := held_fixed(plan):
        sentences.append(f"The bound holds given {conditions}.")
    if covered := plan.run.get("bound_covers"):
        sentences.append(f"The bound covers {covered}.")
    return " ".join(sentences)


def solver_trouble(plan: Plan) -> str:
    """Say why the solver cut the search for the `plan` short. The text is empty if the solver did not."""
    if failure := plan.run.get("failure"):
        return f"The solver failed, and this is the plan that was in hand: {str(failure).strip().rstrip('.')}."
    if limit := plan.run.get("limit"):
        return f"The solver stopped at {limit}, and this is the best plan found until then."
    return ""


def troubles(plan: Plan) -> str:
    """Say all that went wrong in the search for the `plan`. The text is empty if nothing did."""
    return " ".join(filter(None, [solver_trouble(plan), str(plan.run.get("false_bound") or "")]))


def solvers(run: Mapping[str, Any]) -> str:
    """Name the solvers in the record of a `run`, for each step if the record has steps."""
    steps = run.get("solvers")
    if not isinstance(steps, Mapping) or not steps:
        return str(run.get("solver") or "")
    return listed([f"{solver} for the {'MIP' if step == 'mip' else step}" for step, solver in steps.items()])
