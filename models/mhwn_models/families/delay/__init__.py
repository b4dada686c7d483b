"""The order of a frame's transmissions that gets packets to their destinations soonest."""

from dataclasses import replace

from mhwn_dsl import Formulation, Then
from mhwn_models.algorithms.delay.auto import LeastDelay
from mhwn_models.algorithms.delay.compact import OrderByMip, model
from mhwn_models.algorithms.delay.playing import Played, strategies
from mhwn_models.algorithms.delay.slot_order import AnnealOrder
from mhwn_models.algorithms.delay.start import FindFrame
from mhwn_models.families.delay.blocks import SCHEDULE, deadlines, least_delay
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED

delay = Formulation(
    name="delay",
    doc="The least packet delay in a given frame, or in the shortest frame of a scenario.",
    blocks=(least_delay, deadlines, *SCHEDULE, *COMPATIBLE_SET),
    methods={
        "auto": LeastDelay(),
        "textbook": Then(FindFrame(head_start=False), AnnealOrder()),
        "compact": Then(FindFrame(), OrderByMip()),
    },
    parts=dict.fromkeys(["master", "compact"], model),
    verified=VERIFIED | set(SCHEDULE),
    rules=frozenset({deadlines}),
    objective=least_delay,
    vocabulary=Played(),
    strategies=strategies,
)

pdmp = replace(
    delay.with_options(routing="fixed", free="order"),
    doc="The order of slots with the least delay, on given trees (PDMP).",
)
