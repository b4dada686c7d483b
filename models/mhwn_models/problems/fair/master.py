"""The master (17) of the fairness paper, and (20) where the MCS is static."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mhwn_dsl import Program
from mhwn_dsl.colgen import Master
from mhwn_dsl.solver import Floats
from mhwn_models.pricing.compatible_set import CompatibleSet, is_compatible_set
from mhwn_models.problems.fair.blocks import FRAME_BLOCKS, capacity, path_capacity
from mhwn_models.problems.fair.job import FairJob
from mhwn_models.schedules.link_sets import LinkSets
from mhwn_models.schedules.links import is_plain


class FairSets(LinkSets):
    counted_by = None
    efforts = (10**5, 10**7, 2 * 10**8, 2 * 10**9)

    def __init__(self, job: FairJob) -> None:
        plain = is_plain(job, FRAME_BLOCKS) and job.has(capacity)
        needed = job.paths.max(axis=0) if plain and job.paths is not None else None
        super().__init__(job, needed, plain=plain and job.options.get("mcs", "dynamic") == "dynamic")
        self.whole = job.options.get("slots") is not None
        self.most = job.cycle


class FairMaster(Master):
    def __init__(
        self,
        job: FairJob,
        sets: Sequence[CompatibleSet],
        *,
        by_mip: bool = False,
        fixed: Mapping[str, Any] | None = None,
        declared: bool = False,
    ) -> None:
        self.job = job
        self.sets = FairSets(job)
        self.sets.only_by_mip = by_mip
        program = job.frame() if declared else _on_paths(job) or job.frame()
        super().__init__(program, job.engine, [self.sets], self.sets.supplied, fixed=self.sets.fixing(fixed))
        self.sets.seed(self, sets)
        if job.has(capacity):
            rows = self.program.rows([capacity.name, path_capacity.name])
            labels = self.declared_labels(rows).tolist()
            self.places |= dict(zip(labels, labels, strict=True))

    def accept(self, _: Master, values: Floats) -> None:
        self.job.submit(self.sets.uses(self, values), self.job.carried_at(self.program, self.point(values)))

    def airtime(self, values: Floats) -> Floats:
        return self.point(values)[self.program.columns("link_airtime")].clip(min=0)

    def known(self) -> list[CompatibleSet]:
        return [key for key in self.labels[self.sets] if is_compatible_set(key)]


def _on_paths(job: FairJob) -> Program | None:
    """The frame blocks without a variable for each stream and link, if the paths are fixed and no block needs one."""
    if job.paths is None or any(name.startswith("carried") for name in job.checked().variables):
        return None
    return job.programs.reformulated(path_capacity)


def by_owner(job: FairJob, by_link: Floats) -> Floats:
    """Summed for each node where that is what keeps an MCS."""
    if job.options.get("mcs") == "static":
        return by_link
    return (job.network.tail == np.arange(len(job.network.nodes))[:, None]) @ by_link
