"""A tiny network with the list of all its slots, and random dual values to search it under."""

from functools import cache

import numpy as np

from mhwn_models import multicast
from mhwn_models.kernels.slots.compatible_set import ANY_STREAM
from mhwn_models.kernels.slots.dual_values import DualValues
from mhwn_models.pricing.power_search import search_under
from mhwn_models.structure.slot_rules import rules_over
from truth import ONE_MCS, TWO_MCS, all_slots, least_powers, tiny

RADIOS = [("fixed", 1), ("fixed", 2), ("levels", 2), ("range", 1), ("range", 2)]


@cache
def _listed(power, schemes):
    scenario = tiny(1, 6 if power == "range" else 7, power=power, mcs=[ONE_MCS, TWO_MCS][schemes - 1])
    slots = all_slots(scenario.network)
    return scenario, slots, [slot and least_powers(scenario.network, slot) for slot in slots]


def search_of(job, seed=0):
    links = len(job.network.tail)
    return search_under(rules_over(job, range(links)), np.ones(links, bool), np.random.default_rng(seed))


class Case:
    def __init__(self, seed, power, schemes, model=multicast):
        self.scenario, self.slots, self.powers = _listed(power, schemes)
        self.net = self.scenario.network
        self.random = np.random.default_rng(seed)
        self.job = model.job(self.scenario, {})
        self.search = search_of(self.job, seed)

    def draw_values(self):
        """Two options a node, of three terms each, with prices of either sign on sending. Returns the best value."""
        net = self.net
        random = self.random
        nodes = len(net.nodes)
        self.terms = [random.choice(np.flatnonzero(net.tail == term // 6), 2) for term in range(6 * nodes)]
        distinct = [set(links) not in map(set, self.terms[t - t % 3 : t]) for t, links in enumerate(self.terms)]
        self.terms = [np.unique(links) for links in self.terms]
        self.values = DualValues(
            airtime=random.uniform(-0.4, 0.2, (nodes, len(net.mcs))),
            per_mw=-random.uniform(0, 0.004, nodes) * random.integers(2),
            first_option=np.arange(nodes + 1) * 2,
            base=random.uniform(-0.3, 0.2, 2 * nodes),
            first_term=np.arange(2 * nodes + 1) * 3,
            weight=random.random((6 * nodes, len(net.mcs))) * ((random.random(6 * nodes) < 0.7) * distinct)[:, None],
            first_entry=np.cumsum([0, *map(len, self.terms)]),
            link=np.concatenate(self.terms),
            stream=np.full(2 * nodes, ANY_STREAM),
        )
        self._heads = [set(net.head[links].tolist()) for links in self.terms]
        return max(map(self.value, self.slots, self.powers))

    def value(self, slot, powers):
        values = self.values
        total = 0.0
        for node, (mcs, listeners) in slot.items():
            terms = range(6 * node, 6 * node + 6)
            earned = [values.weight[t, mcs] * (not self._heads[t].isdisjoint(listeners)) for t in terms]
            best = max(0, values.base[2 * node] + sum(earned[:3]), values.base[2 * node + 1] + sum(earned[3:]))
            total += self.net.rate[mcs] * best + values.airtime[node, mcs] + values.per_mw[node] * powers[node]
        return total

    def roles(self, members):
        return {each.node: (each.mcs, tuple(self.net.head[sorted(each.links)].tolist())) for each in members}

    def value_of(self, members):
        assert self.roles(members) in self.slots
        return self.value(self.roles(members), {each.node: each.power for each in members})
