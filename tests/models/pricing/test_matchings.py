"""The searches for matchings under a range of power, against every choice of a listener and an MCS for each sender."""

import itertools

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_models import unicast
from mhwn_models.kernels.slots.dual_values import by_link_set, by_single_links
from mhwn_models.kernels.slots.local_search import LocalSearch
from tests.models.pricing.priced import search_of

SENDERS = 4


def flats(seed, least_mw, thresholds):
    """Each sender has two listeners of its own, and is heard faintly by all the others."""
    random = np.random.default_rng(seed)
    pairs = [(sender, listener) for sender in range(SENDERS) for listener in range(2 * SENDERS)]
    return mhwn.Scenario(
        radio={
            "noise": "-94 dBm",
            "power": {"min": f"{least_mw} mW", "max": "100 mW"},
            "unmeasured_gain": "-200 dB",
            "mcs": [{"name": f"m{at}", "sinr": f"{db} dB", "rate": at + 1} for at, db in enumerate(thresholds)],
        },
        nodes=[*({"id": f"s{at}"} for at in range(SENDERS)), *({"id": f"l{at}"} for at in range(2 * SENDERS))],
        gains=[
            {"from": f"s{s}", "to": f"l{to}", "gain": f"{random.normal(-65 if to // 2 == s else -85, 7):.2f} dB"}
            for s, to in pairs
        ],
        streams=[{"id": f"f{to}", "source": f"s{to // 2}", "destinations": [f"l{to}"]} for to in range(2 * SENDERS)],
    )


def is_served(net, chosen):
    """By the fixed point of Foschini and Miljanic, from the least power up."""
    links, mcs = np.array(chosen).T
    gain = net.gain[np.ix_(net.tail[links], net.head[links])].T
    own = gain.diagonal()
    power = np.full(len(links), net.min_power)
    while power.max() <= net.max_power:
        need = net.threshold[mcs] * (net.noise + gain @ power - own * power) / own
        if (need <= power * (1 + 1e-9)).all():
            return True
        power = np.maximum(power, need)
    return False


def all_matchings(net, links):
    found = [()]
    for _, own in itertools.groupby(links, key=lambda link: net.tail[link]):
        choices = list(itertools.product(own, range(len(net.mcs))))
        found += [(*some, each) for some in found for each in choices if is_served(net, [*some, each])]
    return found


@pytest.mark.sampled("1-30-thresholds1", "2-30-thresholds2")
@pytest.mark.parametrize(
    ("seed", "least_mw", "thresholds"), [(0, 0.001, (5, 12, 20)), (1, 30, (5, 12, 20)), (2, 30, (-3, 8, 15))]
)
def test_the_best_matching_is_found_and_proven(seed, least_mw, thresholds):
    job = unicast.job(flats(seed, least_mw, thresholds), {})
    net = job.network
    links = sorted(net.link[net.index[f"s{to // 2}"], net.index[f"l{to}"]] for to in range(2 * SENDERS))
    matchings = all_matchings(net, links)
    assert max(map(len, matchings)) > 2
    search = search_of(job)
    for _ in range(8):
        price = np.zeros(len(net.tail))
        price[links] = job.random.random(len(links))
        values = by_link_set(net, {}, by_single_links(net, price))
        best = max(sum(price[link] * net.rate[mcs] for link, mcs in each) for each in matchings)
        proof = search.exact(values, 0.0, 0.0, 10**7, mhwn.Clock())
        assert (proof.bound, proof.found[0][0], proof.tight) == (pytest.approx(best), pytest.approx(best), True)
        guessed = search.heuristic(values, 0.0, [], LocalSearch())
        assert 0.95 * best <= guessed[0][0] <= best + 1e-9
        for _, members in [*proof.found, *guessed]:
            assert tuple((min(each.links), each.mcs) for each in members) in matchings
