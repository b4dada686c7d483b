"""The default search, which counts the slots of each kind and so never tells identical ones apart."""

from __future__ import annotations

from collections import defaultdict

from mhwn_dsl.colgen import Rules
from mhwn_dsl.network import Slot
from mhwn_models.algorithms.channels import static
from mhwn_models.algorithms.channels.declared import Declared, step_down
from mhwn_models.algorithms.channels.groups import OVERTIME, Filler, generate
from mhwn_models.algorithms.channels.packer import Packer
from mhwn_models.traffic.cutting import shortest_runs
from mhwn_models.traffic.slot_types import Runs, SlotTypes

MOST_PLACEMENTS = 5_000  # of a kind in a slot, in the MIP that closes the gap
CLOSING_NODES = 500
SECONDS_A_CUT = 2e-4  # to cut, lay out and check one slot


def pack(packer: Packer) -> None:
    """Pack by column generation, or by a small MIP under static assignment, with this `packer`."""
    tracker = packer.tracker
    tracker.prove(max(packer.by_radios, packer.by_channels))
    if tracker.best is None:
        first_fit(packer)
    if tracker.converged:
        return
    if packer.static:
        static.assign(packer)
        return
    generate(packer, Filler(packer.types, packer.channels, packer.radios), Rules())
    if not tracker.converged and tracker.cutoff * len(packer.types.kinds) <= MOST_PLACEMENTS:
        step_down(Declared(packer, int(tracker.cutoff), merged=True), int(tracker.cutoff), CLOSING_NODES)


def first_fit(packer: Packer) -> None:
    """Give the `packer` a first frame. Where packets straddle slots, only runs of equal length go side by side."""
    scenario = packer.types.scenario
    packer.offer(_greedy(packer, packer.types))
    if packer.tracker.best is not None:
        return
    by_length = defaultdict(list)
    has_time = SECONDS_A_CUT * packer.types.count.sum() <= packer.clock.whole.left + OVERTIME
    for entry in (entry for kind in packer.types.kinds for entry in kind):
        for run in shortest_runs(scenario, entry) if has_time else [entry]:
            by_length[int(run.length)].append(run)
    slots: list[Slot] = []
    for length, runs in by_length.items():
        types = SlotTypes(scenario, runs, grain=length)
        slots += types.lay_out(_greedy(packer, types)) or runs
    packer.tracker.offer(sum(slot.length for slot in slots), slots)


def _greedy(packer: Packer, types: SlotTypes) -> Runs:
    if packer.static:
        return static.on_first_channels(types, packer.channels, packer.radios)
    return Filler(types, packer.channels, packer.radios).first_fit(packer.clock)
