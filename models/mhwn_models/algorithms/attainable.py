"""When retry cells cannot be planned, and why."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mhwn_dsl import Algorithm, InfeasibleError, InputError, Method, Problem, Run
from mhwn_dsl.network import Network, fixed_trees
from mhwn_dsl.solver import Bools, Ints
from mhwn_models.kernels.routes.losses import MOST_RETRIES, least_cells, link_chances, loss_budget
from mhwn_models.kernels.routes.paths import shortest_path
from mhwn_models.kernels.routes.trees import mask
from mhwn_models.schedules.retries import likeliest_trees
from mhwn_models.structure import Structure
from mhwn_models.traffic.reliability import Hops

MOST_NAMED = 5


def refuse_reliability(problem: Problem) -> None:
    """Raise InputError if a stream of the `problem` asks for a reliability. It is for models without retry cells."""
    if asking := [stream.id for stream in problem.scenario.streams if stream.reliability]:
        raise InputError(
            f"Stream {asking[0]!r} asks for a reliability, but the model {problem.formulation.name} plans no retry "
            "cells. Use the model multicast, or take `reliability` out."
        )


def refuse_retries(problem: Problem, method: str) -> None:
    """Raise InputError if a `problem` has retry cells, which the `method` of this name does not plan."""
    if Structure.of(problem).plans_retries:
        raise InputError(f"The method {method} plans no retry cells, which a reliability needs. Use the method auto.")


def require_attainable(run: Run) -> None:
    """Raise an error if the reliabilities of a `run` cannot be met. Enough retries reach any value under 1."""
    network = run.network
    structure = Structure.of(run.problem)
    if structure.plans_retries and structure.splits_streams:
        raise InputError("A split stream has no one path on which to plan retry cells. Leave out --routing split.")
    if not structure.meets_reliabilities:
        return
    if not (structure.carries_volumes and structure.connects_destinations):
        changed = "flow_trees" if structure.chooses_routes else "given_trees"
        raise InputError(
            f"The block reliability rests on the built-in {changed if structure.carries_volumes else 'coverage'}, "
            "which this model changes. Replace reliability too, or take it out of the streams."
        )
    weak = {}
    for stream in np.flatnonzero(network.reliability == 1).tolist():
        anywhere = network.may_send[stream, network.tail]
        choices = [mask(network, tree) for tree in structure.candidates[stream]] or [anywhere]
        weak[stream] = min((_weak_links(network, stream, usable) for usable in choices), key=len)
    if failing := [f"{network.streams[stream]!r} must cross {links}" for stream, links in weak.items() if links]:
        raise InfeasibleError(
            f"No retries give a reliability of 1 over a lossy link: {_first_few(failing, '; ')}. "
            "Any value under 1 is possible. Ask for one such as 0.9999."
        )
    _require_countable(run)


def _require_countable(run: Run) -> None:
    network = run.network
    packets = network.volume.sum()
    share = loss_budget(network.reliability).min() / len(network.nodes)
    if least_cells(packets, link_chances(network).min(), share) < packets + MOST_RETRIES:
        return
    hops, retries = _first_retries(run)
    if retries.max() >= MOST_RETRIES:
        raise InputError(
            f"The link {_link(network, hops.link[retries.argmax()])} would need over {MOST_RETRIES:,} retry "
            "cells. Set radio.min_pdr to route around it, or add a relay."
        )


def _first_retries(run: Run) -> tuple[Hops, Ints]:
    """Return the hops of the given or the likeliest routes, and about how many retries each needs."""
    uses = likeliest_trees(run) if Structure.of(run.problem).chooses_routes else fixed_trees(run.problem.scenario)
    hops = Hops.of(run.network, uses)
    return hops, hops.evenly(run.network) - hops.packets


@dataclass(frozen=True)
class NamingWeakLinks(Algorithm):
    """Search, and if the blocks leave no room for the retry cells, say which links need them.

    Attributes:
        method: The search.
    """

    method: Method

    def search(self, run: Run) -> None:
        try:
            self.method(run)
        except InfeasibleError as error:
            if Structure.of(run.problem).meets_reliabilities and (hops := _hops_with_most_retries(run)):
                raise InfeasibleError(
                    f"{error}\nThe reliabilities need the most retry cells on:{hops}\n"
                    "For the best reliability within N slots, run `mhwn pareto --against reliability --max-slots N`."
                ) from None
            raise


def _hops_with_most_retries(run: Run) -> str:
    network = run.network
    hops, retries = _first_retries(run)
    lines = []
    for hop in np.argsort(-retries, kind="stable")[: min(MOST_NAMED, np.count_nonzero(retries))]:
        served = np.unique(hops.path_stream[hops.on_path[:, [hop]].nonzero()[0]])
        asking = [f"{network.streams[each]!r} at {network.reliability[each]:.9g}" for each in served]
        lines.append(f"\n  {_link(network, hops.link[hop])}: about {retries[hop]}, for {_first_few(asking, ', ')}")
    return "".join(lines)


def _first_few(names: list[str], between: str) -> str:
    return between.join(names[:MOST_NAMED]) + f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)


def _link(network: Network, link: int) -> str:
    tail, head = network.tail[link], network.head[link]
    return f"{network.nodes[tail]}->{network.nodes[head]} ({network.chance[tail, head]:.3g} an attempt)"


def _weak_links(network: Network, stream: int, usable: Bools) -> str:
    """Name the lossy links on the best path to the last destination that the stream needs."""
    chance = link_chances(network)
    weight = (chance < 1) * (len(network.nodes) - np.log(chance)) + 1e-9
    path = shortest_path(network, stream, weight, usable)
    return ", ".join(_link(network, link) for link in path if chance[link] < 1)
