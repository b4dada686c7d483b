"""The headline figures of a plan, in words."""

from collections.abc import Sequence
from typing import NamedTuple

from mhwn_dsl.io.plan_wording import cells, held_fixed, model_changes, percent, solvers, troubles
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.verifier.chances import misses
from mhwn_dsl.network.verifier.sinr import decoding_rule
from mhwn_dsl.report.view import View, is_number

MOST_WEAK_LINKS = 10


class Fact(NamedTuple):
    label: str
    value: str
    remark: str = ""
    alarming: bool = False


class Table(NamedTuple):
    """Each row comes with whether it is at fault."""

    name: str
    caption: str
    headings: tuple[str, ...]
    rows: Sequence[tuple[tuple[str, ...], bool]]


def title(view: View) -> str:
    plan = view.plan
    if view.measure == "frame length":
        return f"A frame of {count(plan.length, 'slot')}"
    value = count(plan.objective, "slot") if view.measure.endswith(" delay") else _figure(plan.objective)
    frame = "" if view.in_shares else f" in a frame of {count(plan.length, 'slot')}"
    return f"{view.measure[:1].upper()}{view.measure[1:]} of {value}{frame}"


def settings(view: View) -> str:
    options = (f"{name} {value}" for name, value in view.plan.options.items() if value not in (None, False))
    return " \u00b7 ".join([f"Model {view.plan.model}", *(option.removesuffix(" True") for option in options)])


def facts(view: View) -> list[Fact]:
    network = view.network
    run = view.plan.run
    found = [
        _quality(view),
        _margin(view),
        *_least_chance(view),
        Fact(
            "Network",
            count(len(network.nodes), "node"),
            f"{count(len(network.link), 'link')}, {count(len(network.streams), 'stream')}",
        ),
    ]
    if frame := view.starts[-1]:
        sending = sum(times[0] for times in view.busy.values())
        found.append(Fact("Spatial reuse", f"{sending / frame:.2f}", "senders at a time, on average"))
    if is_number(seconds := run.get("seconds")):
        found.append(Fact("Solved in", f"{seconds:,.2f} s", f"with {used}" if (used := solvers(run)) else ""))
    return found


def _quality(view: View) -> Fact:
    plan = view.plan
    if not view.verdict.ok:
        return Fact("Result", "Not valid", count(len(view.verdict.faults), "fault"), alarming=True)
    covers = f", given {conditions}" if (conditions := held_fixed(plan)) else ""
    covers += f", for {plan.run['bound_covers']}" if plan.run.get("bound_covers") else ""
    checked = "verified under the built-in rules" if plan.added_blocks else "verified"
    if plan.changed_rules:
        checked = "under changed rules, not checked here"
    if plan.status == "optimal":
        return Fact("Result", "Optimal", f"{checked}; meets the bound{covers}")
    if plan.bound is None:
        return Fact("Result", "Feasible", f"{checked}; no bound is proven")
    return Fact("Result", f"Within {plan.gap:.1%}", f"{checked}; the bound is {_figure(plan.bound)}{covers}")


def _margin(view: View) -> Fact:
    heard = [(each, False) for slot in view.plan.slots for each in view.receptions(slot)]
    heard += [(each, True) for slot in view.plan.slots for each in view.answers(slot)]
    if not heard:
        return Fact("Least SINR margin", "None", "nobody listens")
    least, answer = min(heard, key=lambda each: each[0].margin_db)
    margin = round(least.margin_db, 6) + 0.0
    value = f"{margin:.2f} dB".replace("-inf", "-\u221e").replace("-", "\u2212")
    sender = least.sent.node
    link = f"the answer {least.listener} \u2192 {sender}" if answer else f"{sender} \u2192 {least.listener}"
    if {"acks" if answer else decoding_rule(view.network), "capture_margin"} & set(view.plan.changed_rules):
        return Fact("Least SINR margin", value, f"{link}, by the built-in rule")
    return Fact("Least SINR margin", value, link, alarming=margin < 0)


def _least_chance(view: View) -> list[Fact]:
    if not view.chances:
        return []
    name, chance = next(iter(view.chances.items()))
    return [Fact("Least chance of arrival", percent(chance), f"stream {name}", alarming=bool(_unreliable(view)))]


def _unreliable(view: View) -> set[str]:
    return {stream.id for stream in view.plan.scenario.streams if misses(stream, view.chances[stream.id])}


def tables(view: View) -> list[Table]:
    """For a lossy scenario, each stream's chance and the weakest links."""
    if not view.chances:
        return []
    asked = {stream.id: stream.reliability for stream in view.plan.scenario.streams}
    unreliable = _unreliable(view)
    streams = [
        ((name, f"{100 * least:.10g}%" if (least := asked[name]) else "\u2013", percent(chance)), name in unreliable)
        for name, chance in view.chances.items()
    ]
    links = [
        ((f"{hop.sender} \u2192 {hop.receiver}", percent(hop.pdr), cells(hop), percent(hop.chance)), False)
        for hop in view.weakest[:MOST_WEAK_LINKS]
    ]
    found = [
        Table("chances", "Chance of each stream", ("Stream", "Asked", "Arrives"), streams),
        Table("weakest", "Weakest links", ("Link", "One attempt", "Cells", "Crosses"), links),
    ]
    return [table for table in found if table.rows]


def other_rules(view: View) -> str | None:
    """What was and was not checked, for a plan whose model changed the rules or added blocks."""
    if not (changes := model_changes(view.plan)):
        return None
    outcome = f"it has {count(len(view.built_in_faults), 'fault')}" if view.built_in_faults else "it is valid"
    return (
        f"This plan was made under other rules: its model {changes}. "
        "Only that model can check them, with mhwn verify PLAN --model VARIANT.py. "
        f"Under the built-in rules, which the margins here follow, {outcome}."
    )


def caution(view: View) -> str:
    """The warnings about a valid plan, such as a solver that failed or interference that its model left out."""
    cautions = [troubles(view.plan), *view.verdict.cautions]
    if view.verdict.ok and view.verdict.holds_under_full_interference is False:
        cautions.append("This plan counts interference only in pairs. With all senders together, some receptions fail.")
    return " ".join(filter(None, cautions))


def _figure(number: float) -> str:
    return f"{number:,.10g}" if abs(number) >= 1000 else f"{number:.4g}"
