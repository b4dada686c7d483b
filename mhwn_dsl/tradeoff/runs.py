"""The solves of one trade-off, which share its time limit and its settings."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen import Progress
from mhwn_dsl.errors import INTERRUPTED, InfeasibleError, MhwnError, NoPlanError
from mhwn_dsl.io.plan_wording import held_fixed
from mhwn_dsl.network import Plan, Scenario
from mhwn_dsl.solving.formulation import Formulation


@dataclass(frozen=True)
class Runs:
    clock: Clock
    settings: Mapping[str, Any]

    def solve(
        self,
        model: Formulation,
        scenario: Scenario,
        share: float,
        until: Callable[[Progress], bool] = lambda _: False,
        **more: Any,
    ) -> Plan:
        """Solve in a `share` of the time left. `until` ends this solve, while Ctrl-C and the callback end them all."""
        callback = self.settings.get("callback")
        answered = False

        def watch(progress: Progress) -> bool:
            nonlocal answered
            if callback and callback(progress) is True:
                self.clock.interrupt()
            answered |= until(progress)
            return answered or self.clock.interrupted

        left = self.clock.left
        settings = {**self.settings, **more, "callback": watch}
        try:
            plan = model.solve(scenario, time_limit=None if left == math.inf else left * share, **settings)
        except NoPlanError as error:
            if error.exit_code == INTERRUPTED:
                self.clock.interrupt()
            raise
        if plan.run["stopped"] == "interrupt":
            self.clock.interrupt()
        return plan


def too_long(shortest: Plan, max_slots: int, aim: str = "") -> MhwnError:
    """Return the error for a `shortest` plan that exceeds `max_slots`. The phrase `aim` says what it had to give."""
    found = f"The shortest frame found has {shortest.length:g} slots"
    if shortest.bound is not None and shortest.bound > max_slots:
        given = f", given {conditions}" if (conditions := held_fixed(shortest)) else ""
        return InfeasibleError(
            f"No frame of length {max_slots} or less carries the streams{aim}{given}. {found}; allow more."
        )
    return NoPlanError(f"{found}{aim}, though {max_slots} may be possible. Allow more slots, or more time.")
