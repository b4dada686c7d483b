"""The blocks that a plan was made under, when the plan is the input of another model."""

from __future__ import annotations

import logging

from mhwn_dsl import Job, Plan


def warn_of_dropped_blocks(job: Job, plan: Plan) -> None:
    """Warn of the user's blocks that `plan` names and the model of `job` lacks. A plan holds no code to run them."""
    model = job.formulation
    in_force = {*model.added_blocks, *model.changed_rules, "objective"}
    if dropped := [name for name in (*plan.added_blocks, *plan.changed_rules) if name not in in_force]:
        job.log(
            f"The plan was made under blocks that the model {model.name} does not have: {', '.join(dropped)}. The "
            f"result may break them. To keep them, solve a model file with `model = {model.name}.with_blocks(...)`.",
            logging.WARNING,
        )
