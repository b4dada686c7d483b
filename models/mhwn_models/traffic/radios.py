"""What the radios of a node limit: the channels on which it sends or listens, however much it does on each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np

from mhwn_dsl import Frame, InputError, Problem, Scenario, frame_block
from mhwn_dsl.solver import Ints

Channels = Annotated[int, "How many orthogonal channels there are."]
Radios = Annotated[int, "How many radios a node has, unless its own key `radios` says otherwise."]


@frame_block
def shared_radios(frame: Frame, channels: Channels = 1, radios: Radios = 1) -> Iterator[Any]:
    """With several channels, each radio of a node is on one of them in a slot.

    Where the slot blocks let a node do one thing at a time on a channel, its listening counts as well as its sending.
    """
    _require_counts(channels, radios)
    if channels > 1:
        yield frame.airtime <= frame.array(radios_by_node(frame.scenario, radios, channels), "node") * frame.length


def channel_count(problem: Problem) -> int:
    """Return the number of channels in a `problem`. Raises InputError if it has no channel or no radio."""
    channels = problem.options.get("channels", 1)
    _require_counts(channels, problem.options.get("radios", 1))
    return channels


def radios_by_node(scenario: Scenario, radios: int, channels: int) -> Ints:
    """Return on how many of the `channels` each node of a `scenario` can be at once. `radios` is the usual count."""
    return np.array([min(node.radios or radios, channels) for node in scenario.nodes], np.int64)


def _require_counts(channels: int, radios: int) -> None:
    for name, count in (("channels", channels), ("radios", radios)):
        if count < 1:
            raise InputError(f"option {name}: {count} is too few. Give a whole number from 1 up.")
