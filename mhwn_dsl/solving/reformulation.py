"""Another problem that is solved for the sake of this one, with the way back for its plans and bounds."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from enum import Enum
from typing import Any

from mhwn_dsl.solving.problem import Problem


class Kind(Enum):
    """How another problem relates to the one that is being solved."""

    EQUIVALENT = "It has the same plans and the same optimum."
    RELAXATION = "It has every plan of this problem, so its bounds hold here. Its own plans may not."
    RESTRICTION = "It leaves plans out, or ranks them in another way, so its bounds say nothing here."


@dataclass(frozen=True)
class Reformulation:
    """Another problem, for `Run.solve`. Whatever its kind, each plan that returns is checked like any other.

    Attributes:
        problem: The other problem, usually from `Problem.changed`.
        kind: Decides whether its bounds return.
        bound: Turns one of its bounds into a bound on this problem, both as their trackers count them.
        slots: Turns the slots of a plan of this problem into slots of the other, which so starts from the incumbent.
            With None it starts afresh.
        returns_plans: Whether its plans are offered here.
        takes_start: Whether it is also given the user's plan to start from.
    """

    problem: Problem
    kind: Kind
    bound: Callable[[float], float] = float
    slots: Callable[[Any], Any] | None = copy
    returns_plans: bool = True
    takes_start: bool = False

    def bound_here(self, bound: float) -> float:
        """Return what a `bound` on the other problem proves of this one, which for a restriction is nothing."""
        return -math.inf if self.kind is Kind.RESTRICTION else self.bound(bound)
