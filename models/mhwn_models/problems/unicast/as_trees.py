"""A large mesh, as multicast to one destination each, whose relaxation is that of flows that split."""

from __future__ import annotations

from dataclasses import replace

from mhwn_dsl import Job
from mhwn_models.problems.multicast import on_one_channel
from mhwn_models.problems.multicast.busiest import prove_by_busiest_node
from mhwn_models.problems.multicast.stages import MOST_EXACT, solve_in_stages
from mhwn_models.problems.multicast.start import begin
from mhwn_models.problems.unicast.blocks import FRAME_BLOCKS
from mhwn_models.schedules.compact import minimises_length
from mhwn_models.schedules.reading import known_sets
from mhwn_models.schedules.side_jobs import report_to

OF_TREES_ALONE = ("uses", "sent", "link_airtime")  # these mean something else, or nothing, on trees


def solve_as_multicast(job: Job) -> None:
    """Does nothing unless the network is large, and the frame blocks say the same of trees as of flows."""
    formulation = job.formulation
    stated = [block for block in FRAME_BLOCKS if block.name != "objective"]
    if job.clock.expired or len(job.network.nodes) <= MOST_EXACT or not all(map(job.has, stated)):
        return
    added = job.added(stated)
    if any(map(added.mentions, OF_TREES_ALONE)) or not minimises_length(job):
        return
    own = [block for block in formulation.frame_blocks if block not in stated]
    trees = replace(on_one_channel, blocks=on_one_channel.frame_blocks, links=formulation.links)
    trees = replace(trees.with_blocks(*own, *formulation.slot_blocks), verified=trees.verified | formulation.verified)
    side = job.variant(trees, job.clock)
    report_to(job, side)
    sets = known_sets(side) if side.tracker.best else begin(side)
    prove_by_busiest_node(side)
    if not side.tracker.converged:
        solve_in_stages(side, sets)
