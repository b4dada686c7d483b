"""How the time limit is shared among the steps of a search. Without a limit, the shares have no effect."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeShares:
    """The fraction of the time left that each kind of step may take. What it does not use goes to the next.

    Attributes:
        first_pass: A rough step, after which there is a plan and a bound in case the limit is short.
        relaxation: The root relaxation, which leaves the rest to the integer phase.
        heuristic: One dive, or one restricted MIP.
        bound: An attempt at a better bound, between attempts at a better plan.
        side_step: A step that may well gain nothing.
        main_stage: The stage that matters most, where another follows it.
        last_stage: Likewise, where that other has little hope once this one needs all its time.
    """

    first_pass: float = 0.4
    relaxation: float = 0.7
    heuristic: float = 0.4
    bound: float = 0.5
    side_step: float = 0.3
    main_stage: float = 0.7
    last_stage: float = 0.9


SHARES = TimeShares()
