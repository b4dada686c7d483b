"""The headline figures of a plan, in words."""

from itertools import takewhile
from typing import Any, NamedTuple

from mhwn_dsl.io.diagnosis import check
from mhwn_dsl.io.plan_wording import duration, model_changes, percent, possible_gain, proviso, solvers, troubles
from mhwn_dsl.io.wording import count
from mhwn_dsl.report.entries import address
from mhwn_dsl.report.sound import is_number
from mhwn_dsl.report.style import figure_text, margin_text, share_text
from mhwn_dsl.report.view import View
from mhwn_dsl.verifier.outages import shortest_battery_life
from mhwn_dsl.verifier.sinr import decoding_rule

THIN_MARGIN_DB = 0.1


class Fact(NamedTuple):
    """A `value` under its `label`, with a `remark`. The `link` leads to the node, stream or slot that it is about."""

    label: str
    value: str
    remark: str = ""
    link: str = ""
    alarming: bool = False


def headline(view: View) -> dict[str, Any]:
    """Return what the page and a notebook both say of the `view`, as values for their templates."""
    facts = [fact(view) for fact in (_quality, _margin, _probability, _deadline, _loss, _battery, _size)]
    return {
        "title": _title(view),
        "settings": _settings(view),
        "facts": list(filter(None, facts)),
        "assumptions": _assumptions(view),
        "caution": _caution(view),
        "other_rules": _other_rules(view),
        "built_in_faults": view.built_in_faults,
        "faults": view.verdict.faults,
    }


def _title(view: View) -> str:
    plan = view.plan
    length = count(plan.length, "slot")
    if view.timing.slot_ms:
        length += f" ({view.timing.in_words(plan.length)})"
    if view.periodic:
        streams = view.network.streams
        carried = f"{len(set(streams) - set(plan.left_out)):,} of " * bool(plan.left_out)
        return f"{carried}{count(len(streams), 'stream')} in a cycle of {length}"
    if view.measure == "frame length":
        return f"A frame of {length}"
    value = view.timing.in_words(plan.objective) if view.measure.endswith(" delay") else figure_text(plan.objective)
    frame = "" if plan.kind == "fair" else f" in a frame of {length}"
    return f"{view.measure[:1].upper()}{view.measure[1:]} of {value}{frame}"


def _settings(view: View) -> str:
    run = view.plan.run
    options = (f"{name} {value}" for name, value in view.plan.options.items() if value not in (None, False))
    parts = [f"Model {view.plan.model}", *(option.removesuffix(" True") for option in options)]
    if is_number(seconds := run.get("seconds")):
        parts.append(f"solved in {seconds:,.2f} s" + (f" with {used}" if (used := solvers(run)) else ""))
    return " \u00b7 ".join(parts)


def _quality(view: View) -> Fact:
    plan = view.plan
    if not view.verdict.ok:
        return Fact("Result", "Not valid", count(len(view.verdict.faults), "fault"), alarming=True)
    covers = proviso(plan)
    covers += f", for {plan.run['bound_covers']}" if plan.run.get("bound_covers") else ""
    checked = f"Verified under the {'built-in rules and the ' * bool(plan.added_blocks)}assumptions below."
    if plan.changed_rules:
        checked = "Its changed rules are not checked here."
    if view.periodic:
        checked += f" The {view.measure} is {figure_text(plan.objective)}."
    better = "shorter" if view.measure == "frame length" else "better"
    if plan.status == "optimal":
        return Fact("Result", "Optimal", f"{checked} No schedule is {better}{covers}.")
    if plan.bound is None:
        return Fact("Result", "Feasible", f"{checked} No bound is proven.")
    bound = figure_text(plan.bound) + " slots" * view.measure.endswith((" delay", "frame length"))
    return Fact("Result", "Feasible", f"{checked} No schedule is {better} than {bound}{covers}{possible_gain(plan)}.")


def _margin(view: View) -> Fact:
    if not (tightest := view.timetable.tightest):
        return Fact("Least SINR margin", "None", "Nobody listens.")
    least = tightest[0]
    remark = f"{least.signal} in slot {least.slot}"
    changed = {"acks" if least.ack else decoding_rule(view.network), "capture_margin"} & set(view.plan.changed_rules)
    remark += ", by the built-in rule." if changed else "."
    if (thin := sum(each.db < THIN_MARGIN_DB for each in tightest)) > 1:
        remark += f" Under {THIN_MARGIN_DB} dB: {thin:,} of {len(tightest):,} signals."
    link = address(node=least.listener, slot=least.slot)
    return Fact("Least SINR margin", margin_text(least.db), remark, link, least.db < 0 and not changed)


def _probability(view: View) -> Fact | None:
    if not view.chances:
        return None
    name, chance = next(iter(view.chances.items()))
    remark = f"That stream {name} arrives, if attempts fail independently."
    return Fact("Least probability", percent(chance), remark, address(stream=name), bool(view.unreliable))


def _deadline(view: View) -> Fact | None:
    if not (used := view.deadlines_used):
        return None
    name = max(used, key=lambda name: used[name])
    taken, allowed = map(view.timing.in_words, (view.delays[name], view.deadlines[name]))
    remark = f"Stream {name} takes up to {taken} of {allowed}."
    return Fact("Tightest deadline", f"{share_text(used[name])} used", remark, address(stream=name), used[name] > 1)


def _loss(view: View) -> Fact | None:
    if not view.cut:
        return None
    name, cut = next(iter(view.cut.items()))
    return Fact("Worst node loss", count(len(cut), "stream"), f"Cut off if node {name} fails.", address(node=name))


def _battery(view: View) -> Fact | None:
    if not view.verdict.ok or not (life := shortest_battery_life(view.plan)):
        return None
    remark = f"Of node {life.node}, if every cell is used."
    return Fact("Shortest battery life", duration(view.timing, life.slots), remark, address(node=life.node))


def _size(view: View) -> Fact:
    slots = view.timetable.slots
    sending = sum((view.time(first + length) - view.time(first)) * len(sent) for first, length, sent, _ in slots)
    reuse = sending / (view.time(view.slot_count) or 1)
    remark = f"{count(len(view.network.streams), 'stream')}. On average, {reuse:.2f} nodes send at a time."
    return Fact("Network", count(len(view.network.nodes), "node"), remark)


def _assumptions(view: View) -> list[str]:
    """Say where the radio's figures come from, as `mhwn check` does, and how many links in use were measured."""
    scenario = view.plan.scenario
    # The diagnosis goes on to say whether a plan can exist, which is no question here.
    lines = list(takewhile(lambda line: not line.startswith("The network is"), check(scenario).lines[1:]))
    used = {(each.sent.node, each.listener) for each in view.timetable.bookings}
    measured = {(each.sender, each.receiver) for each in scenario.gains if each.gain}
    lines.append(f"Links in use with a measured gain: {len(used & measured):,} of {len(used):,}.")
    return lines


def _other_rules(view: View) -> str | None:
    """Say what was and was not checked, if the plan's model changed the rules or added blocks."""
    if not (changes := model_changes(view.plan)):
        return None
    outcome = f"it has {count(len(view.built_in_faults), 'fault')}" if view.built_in_faults else "it is valid"
    return (
        f"This plan was made under other rules: its model {changes}. "
        "Only that model can check them, with mhwn verify PLAN --model VARIANT.py. "
        f"Under the built-in rules, which the margins here follow, {outcome}."
    )


def _caution(view: View) -> str:
    """Give the warnings about a valid plan, such as a failed solver or interference that its model left out."""
    cautions = [troubles(view.plan), *view.verdict.cautions]
    if view.verdict.ok and view.verdict.holds_under_full_interference is False:
        cautions.append("This plan counts interference only in pairs. With all senders together, some receptions fail.")
    return " ".join(filter(None, cautions))
