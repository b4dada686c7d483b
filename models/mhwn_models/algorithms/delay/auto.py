"""The default method for the least delay."""

from __future__ import annotations

from dataclasses import dataclass

from mhwn_dsl import Choice, Method, Problem, Then, Within
from mhwn_dsl.colgen import SHARES
from mhwn_models.algorithms.delay.compact import ProveIfSmall
from mhwn_models.algorithms.delay.placing import PlacePackets
from mhwn_models.algorithms.delay.slot_order import AnnealOrder
from mhwn_models.algorithms.delay.start import FindFrame
from mhwn_models.traffic.radios import channel_count


@dataclass(frozen=True)
class LeastDelay(Choice):
    """Put a frame in order, with as much freedom as the options allow.

    Attributes:
        place: The search in which any slot may change.
        reorder: The search that keeps what is on the air in each slot, and so meets every slot block.
        prove: The last step on one channel.
    """

    place: Method = PlacePackets()
    reorder: Method = AnnealOrder(starts=4, most_work=1e7, trades=True, refines=True)
    prove: Method = ProveIfSmall()

    def choose(self, problem: Problem) -> Method:
        placing = [Within(SHARES.main_stage, self.place)] if problem.options["free"] == "all" else []
        proving = [self.prove] if channel_count(problem) == 1 else []
        return Then(FindFrame(has_channels=True), *placing, self.reorder, *proving)
