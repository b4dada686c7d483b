"""The shortest frame for point-to-point demands whose packets may take different paths."""

from mhwn_dsl import Formulation
from mhwn_models.algorithms.channels.joint import with_channels
from mhwn_models.algorithms.choice import Auto
from mhwn_models.algorithms.relaxation import relaxation
from mhwn_models.algorithms.strategies import strategies
from mhwn_models.families.unicast.blocks import baselines, capacity, flows
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.radio.one_listener import one_listener
from mhwn_models.schedules.order import in_sensible_order
from mhwn_models.textbook import price_and_branch
from mhwn_models.textbook.compact import SolveCompactly
from mhwn_models.textbook.configurations import GenerateConfigurations, by_greedy_add, by_matching_remove
from mhwn_models.textbook.methods import PARTS
from mhwn_models.traffic.link_frame import OnLinks
from mhwn_models.traffic.trees import frame_length

unicast = with_channels(
    Formulation(
        name="unicast",
        doc="The shortest frame for point-to-point demands, each of which may split over several paths.",
        blocks=(frame_length, flows, capacity, baselines, *COMPATIBLE_SET, one_listener),
        vocabulary=OnLinks(),
        verified=VERIFIED | {one_listener, baselines},
        rules=frozenset({flows, capacity}),
        objective=frame_length,
        methods={
            "auto": Auto(),
            "textbook": price_and_branch.PriceAndBranch(),
            "compact": SolveCompactly(),
            "greedy-add": GenerateConfigurations(by_greedy_add),
            "matching-remove": GenerateConfigurations(by_matching_remove),
        },
        relaxations={"auto": relaxation, "textbook": price_and_branch.relaxation},
        parts=PARTS,
        shortens=True,
        finish=in_sensible_order,
        strategies=strategies,
    )
)
