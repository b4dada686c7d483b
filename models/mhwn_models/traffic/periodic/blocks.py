"""What periodic streams ask for, in terms of their releases and latencies."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import linopy
import numpy as np

from mhwn_dsl import InputError, Plan, Time, maximize, minimize, time_block
from mhwn_models.traffic.radios import Channels, Radios, radios_by_node

Aim = Annotated[
    Literal["latency", "streams"],
    "latency: carry every stream, with the least greatest latency over deadline. streams: carry the greatest weight.",
]
Kept = Annotated[Plan | None, "A running plan. The new plan has as few new cells as possible."]
Spare = Annotated[float, "The share of each backbone node's slots that stays free for later streams, such as 0.2."]


@time_block
def objective(time: Time, objective: Aim = "latency", keep: Kept = None) -> Iterator[Any]:
    """The greatest weight is carried, or the fewest cells are new, or the worst latency over deadline is least."""
    if objective == "streams":
        yield maximize((time.weight * time.carried).sum())
    elif keep is not None:
        yield minimize(time.new_cells)
    else:
        worst = time.variable("worst")
        yield time.latency <= time.deadline * worst
        yield minimize(worst)


@time_block
def every_stream(time: Time, objective: Aim = "latency") -> Any:
    """Unless the objective chooses among the streams, all are carried."""
    return time.carried == 1 if objective != "streams" else None


@time_block
def deadlines(time: Time) -> Any:
    """Each packet arrives by its deadline."""
    return time.latency <= time.deadline


@time_block
def releases(time: Time) -> Iterator[Any]:
    """A stream that is carried has the release that the scenario gives it, if any."""
    is_given = time.given_release.notnull()
    if is_given.any():
        given = time.given_release.fillna(0)
        delay = (time.release - given).where(is_given)
        yield "not_before", delay >= -time.period * (1 - time.carried)
        yield "not_after", delay <= time.period * (1 - time.carried)


def before(time: Time, by_stream: linopy.Variable) -> linopy.LinearExpression:
    """Return, for each stream of `time`, the entry in `by_stream` of the stream that it comes after, or its own."""
    after = time.array(np.array([stream.after or stream.id for stream in time.scenario.streams], object), "stream")
    return by_stream.to_linexpr().sel(stream=after).assign_coords(stream=after.get_index("stream"))


@time_block
def chains(time: Time) -> Iterator[Any]:
    """A stream that comes after another is carried only with that one, and shares its release."""
    follows = time.array([stream.after is not None for stream in time.scenario.streams], "stream")
    if follows.any():
        yield "carried", (time.carried - before(time, time.carried)).where(follows) <= 0
        yield "release", (time.release - before(time, time.release)).where(follows) == 0


@time_block
def spare_slots(time: Time, spare: Spare = 0.0, channels: Channels = 1, radios: Radios = 1) -> Any:
    """Each node of the backbone keeps a share of its slots free."""
    if not 0 <= spare < 1:
        raise InputError(f"option spare: {spare:g} is not a share from 0 up to 1. For 20%, give 0.2.")
    if spare and not time.scenario.backbone:
        raise InputError("option spare: the scenario has no backbone. List the access points under `backbone`.")
    if spare:
        timing = time.scenario.timing
        usable = np.mean([not timing.is_reserved(slot) for slot in range(timing.cycle)])
        slots = time.array(radios_by_node(time.scenario, radios, channels) * (usable - spare), "node")
        return time.busy.where(time.on_backbone) <= slots.clip(min=0)
    return None


RULES = (every_stream, deadlines, releases, chains, spare_slots)
