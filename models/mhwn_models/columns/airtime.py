"""The rows on the airtime of links, for the models whose transmissions go from point to point."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mhwn_dsl import BlockError, Program, Run
from mhwn_dsl.colgen import Column, Master, Prices, Relaxation, Row, RowFamily, Supply
from mhwn_dsl.solver import Bools, Draft, Floats
from mhwn_models.columns.paths import Paths
from mhwn_models.columns.set_rows import SetRows
from mhwn_models.columns.sets import Pricing
from mhwn_models.kernels.slots.compatible_set import Broadcast, CompatibleSet, is_compatible_set
from mhwn_models.kernels.slots.dual_values import DualValues, by_link
from mhwn_models.pricing.mip import PricingMip
from mhwn_models.schedules.bottleneck import note_bottleneck
from mhwn_models.schedules.flows import Use, submit_flows
from mhwn_models.structure import Structure
from mhwn_models.structure.slot_rules import admitted


class _Share(NamedTuple):
    """The key of the slots that a broadcast with several listeners gives to one of them."""

    broadcast: Broadcast
    link: int


class _LinkMip(PricingMip):
    def add_options(self, mip: Draft, values: DualValues) -> None:
        """Price each link's airtime directly, as (33) and (34) of Capone et al. (2010) do."""
        if "on_link" not in self.program.variables or "one_listener" in self.rules.foreign:
            return super().add_options(mip, values)
        price = np.zeros((len(self.network.tail), len(self.network.mcs)))
        price[values.link] = values.weight * self.network.rate
        mip.cost[self.program.columns("on_link")] -= price[self.links]


class AirtimeRows(SetRows):
    """A master whose sets supply `link_airtime`: (15)-(19) of Capone et al. (2010), and (17) of Pióro et al. (2014).

    With `monotone`, a set is dominated by one that has more links or faster ones. With `whole`, sets are used for
    whole slots. The other arguments are those of `SetRows`.
    """

    def __init__(self, run: Run, needed: Bools | None, pricing: Pricing, *, monotone: bool, whole: bool = True) -> None:
        super().__init__(run, needed, pricing)
        self.monotone = monotone
        self.whole = whole
        if self.sets.rules.by_stream:
            raise BlockError(
                f"A slot block uses `slot.carrying`, but the model {run.problem.formulation.name} gives slots to "
                "links, not to streams. Use the model multicast."
            )

    def over(
        self,
        program: Program,
        sets: Sequence[CompatibleSet],
        fixed: Mapping[str, Any] | None = None,
        rows: Sequence[RowFamily] = (),
        paths: Paths | None = None,
    ) -> Master:
        """Build the master.

        Args:
            program: The compiled frame blocks.
            sets: The first sets, besides each link alone. Those that are of no use or not allowed are left out.
            fixed: Values for declared variables, as `Master` takes them.
            rows: Further families of rows.
            paths: The columns that supply the flows, unless the program has rows for those.
        """
        if "link_airtime" not in program.variables:
            raise BlockError(
                "No block reads `frame.link_airtime`, so traffic would need no slots. Keep the block `capacity`, or "
                "replace it with a block that limits each link's flow by its airtime."
            )
        useful = self.sets.search.useful
        possible = np.where(self.sets.rules.relaxed.usable & useful[:, None], np.nan, 0.0)
        fixed = {"link_airtime": possible, "whole_airtime": possible, **(fixed or {})}
        supplies = {"link_airtime": Supply.EXACT, **(paths.supplies if paths else {})}
        master = self.open(program, supplies, [paths] if paths else [], rows, fixed=fixed)
        sets = [members for members in sets if all(useful[list(each.links)].all() for each in members)]
        master.add(self.sets, [*self.sets.alone(), *admitted(self.problem, sets)])
        if paths:
            paths.seed(master)
        return master

    def accept(self, master: Master, values: Floats) -> None:
        """Submit the solution of the `master` that has these `values`, unless it is sure to be no better."""
        objective = master.objective(values)
        if objective < self.run.tracker.objective or Structure.of(self.problem).in_shares:  # ties may be fairer
            submit_flows(self.run, master.program, master.point(values), self._uses(values), objective)

    def note_costs(self, root: Relaxation) -> None:
        if root.prices is not None and (best := self.run.tracker.best):
            airtime = self.problem.quantities(best.plan.slots, best.uses)["link_airtime"]
            note_bottleneck(self.run, (root.prices["link_airtime"].clip(min=0) * airtime).sum(axis=1))

    def finish(self, root: Relaxation) -> None:
        """Put the master's sets into the pool, and record the bottleneck that its `root` relaxation shows."""
        self.run.pool["sets"] = self.known_sets()
        self.note_costs(root)

    def airtime(self, values: Floats) -> Floats:
        """(link, mcs): the airtime in the solution with these `values`."""
        return self.master.point(values)[self.master.program.columns("link_airtime")].clip(min=0)

    @cached_property
    def mip(self) -> PricingMip:
        return _LinkMip(self.problem, np.flatnonzero(self.sets.search.useful))

    def dual_values(self, prices: Prices) -> DualValues:
        return by_link(self.network, prices, every=not self.monotone)

    def columns(self, keys: Sequence[CompatibleSet]) -> Iterator[Column]:
        """A sender that has several listeners divides its slots among them (Pióro et al. 2014, section 4.2)."""
        labels = self.master.row_labels
        schemes = len(self.network.mcs)
        shared = dict.fromkeys(each for members in keys for each in members if len(each.links) > 1)
        self.master.add_rows([Row(each, upper=0.0, lasting=True) for each in shared])
        for members in keys:
            airtime = {min(each.links) * schemes + each.mcs: 1.0 for each in members if len(each.links) == 1}
            rows = {labels[each]: 1.0 for each in members if len(each.links) > 1}
            yield Column(members, self.supplies(members) | {"link_airtime": airtime}, rows, integer=self.whole)
        for each in shared:
            for link in sorted(each.links):
                supplies = {"link_airtime": {link * schemes + each.mcs: 1.0}}
                yield Column(_Share(each, link), supplies, {labels[each]: -1.0}, integer=False, lasting=True)

    def name(self, key: Any) -> str:
        if not is_compatible_set(key):
            return "share"
        nodes = self.network.nodes
        links = [link for each in key for link in sorted(each.links)]
        pairs = (f"{nodes[self.network.tail[link]]},to,{nodes[self.network.head[link]]}" for link in links)
        return f"slots[{','.join(pairs)}]"

    def undominated(self, sets: Sequence[CompatibleSet]) -> list[CompatibleSet]:
        if not self.monotone:
            return list(sets)
        if not self.sets.rules.relaxed.presolved.single.all():
            return super().undominated(sets)
        rate = self.network.rate

        def is_no_faster(members: CompatibleSet, other: CompatibleSet) -> bool:
            return all(rate[ours.mcs] <= rate[theirs.mcs] for ours, theirs in zip(members, other, strict=True))

        groups: dict[object, list[CompatibleSet]] = defaultdict(list)
        for members in sorted(sets, key=lambda members: -sum(rate[each.mcs] for each in members)):
            rivals = groups[tuple(each.links for each in members)]
            if not any(is_no_faster(members, other) for other in rivals):
                rivals.append(members)
        fastest = (members for rivals in groups.values() for members in rivals)
        kept = {tuple((each.mcs, each.links) for each in members): members for members in fastest}
        within = {key[:at] + key[at + 1 :] for key in kept for at in range(len(key))}
        return [members for key, members in kept.items() if key not in within]

    def _uses(self, values: Floats) -> list[Use]:
        chosen = self.master.chosen(self.sets, values, above=1e-9)
        shares: dict[Broadcast, dict[int, float]] = defaultdict(dict)
        for key, time in chosen.items():
            if isinstance(key, _Share):
                shares[key.broadcast][key.link] = time

        def divided(each: Broadcast, length: float) -> dict[int, float]:
            own = shares.get(each) or dict.fromkeys(each.links, 1.0)
            return {link: length * time / sum(own.values()) for link, time in own.items()}

        lengths = {key: round(x) if self.whole else x for key, x in chosen.items() if is_compatible_set(key)}
        return [(key, x, [divided(each, x) for each in key]) for key, x in lengths.items() if x]
