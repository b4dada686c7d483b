"""Plans that are the input of a model, which rearranges their frames."""

from __future__ import annotations

import logging

from mhwn_dsl import InputError, Plan, Run, verify


def require_valid(run: Run, plan: Plan, advice: str) -> None:
    """Raise InputError, with some `advice`, if a `plan` breaks a rule that the model of the `run` keeps.

    Warn of the user's blocks that the plan names and the model lacks, since a plan holds no code to run them.
    """
    model = run.problem.formulation
    if faults := verify(plan, without=model.changed_rules).faults:
        if others := [rule for rule in plan.changed_rules if rule not in model.changed_rules]:
            advice = (
                f"It was made under other rules ({', '.join(others)}). Give the model {model.name} the same "
                "slot blocks and links. It takes no plan whose rules for the frame were changed."
            )
        raise InputError(f"The plan is not valid: {faults[0]}. {advice}")
    in_force = {*model.added_blocks, *model.changed_rules, "objective"}
    if dropped := [name for name in (*plan.added_blocks, *plan.changed_rules) if name not in in_force]:
        run.log(
            f"The plan was made under blocks that the model {model.name} does not have: {', '.join(dropped)}. The "
            f"result may break them. To keep them, solve a model file with `model = {model.name}.with_blocks(...)`.",
            logging.WARNING,
        )
