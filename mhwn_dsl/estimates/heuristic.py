"""The load-based algorithm: fix the MCS of each link, then share out airtime."""

import logging
from os import PathLike
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, ValidationError

from mhwn_dsl.estimates.contention import collision_domains, contention, maximal_cliques
from mhwn_dsl.estimates.filling import water_fill
from mhwn_dsl.estimates.mcs import choose_mcs
from mhwn_dsl.estimates.result import Estimate
from mhwn_dsl.io.files import as_scenario
from mhwn_dsl.network import Plan, Scenario, gateway_paths
from mhwn_dsl.network.problems import DocumentError
from mhwn_dsl.network.section import NotNegative, Section, explain, one_of
from mhwn_dsl.network.units import MOST_DECIBELS

GROUPS = {"elba": maximal_cliques, "nlba": collision_domains}


def estimate(
    scenario: Scenario | Plan | str | PathLike[str], method: Literal["elba", "nlba"] = "elba", buffer_db: float = 0.0
) -> Estimate:
    """Estimate the max-min fair flows on fixed paths. There is no schedule; the model `fair` finds one.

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
    options = _checked(method, buffer_db)
    scenario = as_scenario(scenario)
    network = scenario.network
    paths = gateway_paths(scenario)
    links = np.flatnonzero(paths.any(axis=0))
    mcs, buffered = choose_mcs(network, links, options.buffer_db)
    groups = GROUPS[options.method](contention(network, links, mcs))
    weights = np.array([stream.weight for stream in scenario.streams])
    flows = water_fill(groups, paths[:, links] / network.rate[mcs], weights)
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


def _not_too_large(level: float) -> float:
    if level > MOST_DECIBELS:
        raise ValueError(f"{level:g} dB is beyond any radio; a buffer is usually a few dB")
    return level


class _Options(Section):
    method: Annotated[str, one_of(*GROUPS)]
    buffer_db: Annotated[NotNegative, AfterValidator(_not_too_large)]


def _checked(method: str, buffer_db: float) -> _Options:
    try:
        return _Options.model_validate({"method": method, "buffer_db": buffer_db})
    except ValidationError as error:
        raise DocumentError(explain(error, _Options)) from None
