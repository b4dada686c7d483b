"""The load-based algorithm: fix the MCS of each link (section 6.1), then share out airtime (section 6.2)."""

import logging
from os import PathLike
from typing import Annotated, Literal

import numpy as np
from scipy.sparse import csr_array

from mhwn_dsl.estimates.contention import collision_domains, contention, maximal_cliques
from mhwn_dsl.estimates.result import Estimate
from mhwn_dsl.io.files import as_scenario
from mhwn_dsl.network import Plan, Scenario, gateway_paths
from mhwn_dsl.network.arrays import Flags, Floats, Ints, Network
from mhwn_dsl.network.section import NotNegative, Section, one_of, refuse
from mhwn_dsl.network.units import MOST_DECIBELS
from mhwn_dsl.verifier.common import PHYSICAL_SLACK

GROUPS = {"elba": maximal_cliques, "nlba": collision_domains}
TIE = 1e-12
NOT_TOO_LARGE = refuse(lambda level: level > MOST_DECIBELS, "{:g} dB is beyond any radio; a buffer is usually a few dB")


def estimate(
    scenario: Scenario | Plan | str | PathLike[str], method: Literal["elba", "nlba"] = "elba", buffer_db: float = 0.0
) -> Estimate:
    """Estimate the max-min fair flows on fixed paths. There is no schedule; the model `fair` finds one.

    This is the load-based algorithm of Pióro et al. (2014), section 6. A stream follows its `tree`, or else the path of
    `gateway_paths`. Each node sends at its greatest power. Each link takes the fastest MCS that leaves the buffer, or
    else the most robust one. A buffer slows links down but lets more of them send together, so try values from 0 to 6
    dB.

    Two links contend if they share a node, or if the sender of one alone breaks the other's threshold, `lock_on` or
    `capture_margin`. Contending links form groups that take turns. All flows rise together, in proportion to their
    weights, and the flows through a group stop rising when its links fill the time.

    The result is no bound in either direction. Interference is counted in pairs, so the flows may be too high. The MCS
    is fixed, so they may be too low. Take five links of rate B in a ring, each of which contends with its two
    neighbours. The best schedule gives each 2B/5, but ELBA gives B/2 and NLBA gives B/3. ELBA lists every clique, and
    stops if the cliques hold more than 10 million links in all.

    Args:
        scenario: A scenario, a plan or the path of either. Each stream has one destination.
        method: Links share the air within each clique of contending links (`"elba"`), or with all the links that they
            contend with (`"nlba"`).
        buffer_db: Each link takes the fastest MCS that leaves this margin for interference.

    Returns:
        The flow of each stream and the MCS of each link. Keys that it ignores are logged, and named in its `caveat`.

    Raises:
        InputError: An argument is wrong, a stream has several destinations, or there are too many cliques for ELBA.
        InfeasibleError: A stream cannot reach its destination.

    Example:
        >>> mhwn.estimate(mhwn.generate("line", 4), buffer_db=3).flows
    """
    options = _Options._checked({"method": method, "buffer_db": buffer_db})
    scenario = as_scenario(scenario)
    network = scenario.network
    paths = gateway_paths(scenario)
    links = np.flatnonzero(paths.any(axis=0))
    mcs, buffered = _choose_mcs(network, links, options.buffer_db)
    groups = GROUPS[options.method](contention(network, links, mcs))
    weights = np.array([stream.weight for stream in scenario.streams])
    flows = _water_fill(groups, paths[:, links] / network.rate[mcs], weights)
    pairs = [(network.nodes[network.tail[link]], network.nodes[network.head[link]]) for link in links]
    result = Estimate(
        scenario=scenario,
        method=options.method,
        buffer_db=options.buffer_db,
        flows=dict(zip(network.streams, flows.tolist(), strict=True)),
        mcs={pair: network.mcs[scheme] for pair, scheme in zip(pairs, mcs, strict=True)},
        short_of_buffer=tuple(pairs[link] for link in np.flatnonzero(~buffered)),
    )
    if keys := result.ignored_keys:
        logging.getLogger("mhwn").warning("The estimate ignores these keys of the scenario: %s.", ", ".join(keys))
    return result


def _choose_mcs(network: Network, links: Ints, buffer_db: float) -> tuple[Ints, Flags]:
    """Return each link's fastest MCS that leaves the buffer, by equation (25), and whether the link has one.

    A link too weak for the buffer keeps the most robust MCS, since its streams have no other path.
    """
    tail = network.tail[links]
    snr = network.peak_power[tail] * network.gain[tail, network.head[links]] / network.noise
    allowed = snr / 10 ** (buffer_db / 10) * (1 + PHYSICAL_SLACK)
    lowest = network.threshold.min()
    fastest_first = np.lexsort((network.threshold, -network.rate))
    fits = network.threshold[fastest_first] <= np.maximum(allowed, lowest)[:, None]
    return fastest_first[fits.argmax(axis=1)], allowed >= lowest


def _water_fill(groups: csr_array, airtime: Floats, weights: Floats) -> Floats:
    """Raise all flows in proportion to their weights, and stop those in a group whose links fill the time.

    `groups` is (group, link). `airtime` is (stream, link): the time that a unit of flow takes there, 1 / Be or 0.
    Each round is equation (28) on the time that is still spare.
    """
    time_on_link = csr_array(airtime.T)
    flows = np.zeros(len(weights))
    rising = np.ones(len(weights), dtype=bool)
    while rising.any():
        pace = weights * rising / weights[rising].max()  # at most 1, so that no weight can overflow
        spare = (1 - groups @ (time_on_link @ flows)).clip(min=0)
        demand = groups @ (time_on_link @ pace)
        with np.errstate(over="ignore"):
            full_after = np.divide(spare, demand, out=np.full(len(spare), np.inf), where=demand > 0)
        step = full_after.min()
        flows += step * pace
        blocked = np.unique(groups[full_after <= step * (1 + TIE)].indices)
        rising &= ~airtime[:, blocked].any(axis=1)
    return flows


class _Options(Section):
    method: Annotated[str, one_of(*GROUPS)]
    buffer_db: Annotated[NotNegative, NOT_TOO_LARGE]
