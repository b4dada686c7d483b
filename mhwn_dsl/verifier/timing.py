"""What a plan says of its delays, held against the frame as it is played."""

from collections.abc import Iterator

from mhwn_dsl.network.ignored_keys import is_lossy
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.verifier.common import Rules, option
from mhwn_dsl.verifier.delivery import carried_by_stream, delivers, merges_packets
from mhwn_dsl.verifier.playback import FLUID, Delays, delays, latest_delays, needed

MOST_TIMED_HOPS = 1_000_000


def timing_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Check the delays of a valid `plan`, `without` some rules. Only in the model `delay` are deadlines binding."""
    if plan.kind != "delay" and plan.delays is None:
        return
    if plan.kind == "fair":
        yield "the plan counts delays, but the shares of a cycle have none"
        return
    if plan.scenario.traffic != "packets":
        yield f"the plan counts delays, but {FLUID}"
        return
    for number, slot in plan.on_air.items() if plan.kind == "delay" else ():
        if slot.length != 1:
            yield f"slot {number}: its length is {slot.length}, but a delay plan lists every slot with length 1"
    if merges_packets(plan, without):  # there is nothing to play
        return
    found = delays(plan)
    for stream, claims in (plan.delays or {}).items():
        for name, claimed in claims.items():
            if claimed != (true := found.get(stream, {}).get(name, "forever")):
                yield f"the plan claims a delay of {claimed} for stream {stream!r} to {name!r}, but it takes {true}"
    if plan.kind == "delay":
        yield from _delay_plan_faults(plan, found, without)


def deadline_cautions(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield a warning if a model that does not plan for deadlines has missed some, or if they cannot be checked.

    Args:
        plan: A valid plan.
        without: The rules that are not checked.
    """
    due = plan.scenario.timing.given_deadline
    if not due or "deadlines" in without:
        return
    if reason := _why_untimed(plan):
        yield f"Deadlines are not checked (streams: {first_few(due)}), because {reason}."
    elif plan.kind != "delay":
        times = needed(plan, delays(plan))
        if late := [name for name in due if times[name][-1] > due[name]]:
            worst = max(late, key=lambda name: times[name][-1] - due[name])
            advice = "`mhwn solve delay` on the scenario or on a plan with one channel"
            if plan.scenario.timing.period:
                advice = "`mhwn solve periodic`"
            yield (
                f"Deadlines are missed (streams: {first_few(late)}): {worst!r} takes up to {times[worst][-1]} slots, "
                f"but its deadline is {due[worst]}. The model {plan.model} does not plan for deadlines. "
                f"To meet them, run {advice}."
            )


def loss_cautions(plan: Plan) -> Iterator[str]:
    """Yield a warning if the delays that a valid `plan` states hold only while no packet is lost."""
    if plan.delays is None or not is_lossy(plan.scenario) or _why_untimed(plan):
        return
    latest = latest_delays(plan)
    if late := [name for name in latest if not plan.delays.get(name, {}).items() <= latest[name].items()]:
        yield (
            f"The delays hold only while no packet is lost (streams: {first_few(late)}). After a loss, {late[0]!r} may "
            f"take {max(latest[late[0]].values())} slots. To plan for that, give a `deadline` or a `reliability`."
        )


def _why_untimed(plan: Plan) -> str | None:
    if plan.kind == "fair":
        return "the model fair shares out time and gives slots no order. To meet them, run `mhwn solve delay`"
    if plan.scenario.traffic != "packets":
        return FLUID
    hops = sum(sum(links.values()) for links in carried_by_stream(plan).values())
    if plan.kind != "delay" and hops > MOST_TIMED_HOPS:
        return f"the frame has over {MOST_TIMED_HOPS:,} packet hops. Count volumes in larger units"
    if not delivers(plan):
        return "under the plan's rules of delivery, its loads are not the streams' own packets"
    return None


def _delay_plan_faults(plan: Plan, found: Delays, without: Rules) -> Iterator[str]:
    times = needed(plan, found)
    for name, deadline in plan.scenario.timing.given_deadline.items() if "deadlines" not in without else ():
        if (last := times[name][-1]) > deadline:
            yield f"stream {name!r} takes {last} slots, but its deadline is {deadline}"
    measure = option(plan, "objective", "worst")
    value = (max if measure == "worst" else sum)(time for each in times.values() for time in each)
    if "objective-block" not in plan.options and value != plan.objective:
        yield f"the plan claims an objective of {plan.objective:.10g}, but the frame's {measure} delay is {value}"
