"""The relaxation by cliques, and the paths of free flows, against masters that have every slot and every flow."""

import pytest

import mhwn_dsl as mhwn
from link_truth import shortest_unicast
from mhwn_dsl import colgen
from mhwn_models import fair, multicast, unicast
from mhwn_models.algorithms.clique_relaxation import BoundByCliques, RelaxToCliques
from mhwn_models.algorithms.fairness import TO_THE_END, cycle_rows
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.reformulate.trees import AsTrees
from truth import Truth, tiny

MOST_FLOW = fair.with_options(routing="optimize", fairness="throughput")


def bound_by_cliques(model, scenario):
    run = model.run(scenario, {})
    BoundByCliques()(run)
    return run.tracker.progress.bound


@pytest.mark.sampled("multicast-0", "unicast-1")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("model", [multicast, unicast], ids=["multicast", "unicast"])
def test_cliques_never_bound_above_the_optimum(model, seed):
    scenario = tiny(seed, 7, streams=3, goals=2 if model is multicast else 1)
    assert 1 < bound_by_cliques(model, scenario) <= Truth(scenario).least()


@pytest.mark.sampled("0")
@pytest.mark.parametrize("seed", range(6))
def test_paths_give_the_value_of_flows_by_link_and_cliques_bound_it(seed):
    scenario = tiny(seed, 8, streams=3, goals=1)

    def relaxed(declared):
        run = MOST_FLOW.run(scenario, {})
        master = cycle_rows(run, [], declared=declared).master
        assert len(master.families) == 2 - declared
        return master.program.unit * colgen.relax(master, run.tracker, rules=TO_THE_END).value

    optimum = relaxed(declared=True)
    assert relaxed(declared=False) == pytest.approx(optimum)
    assert bound_by_cliques(MOST_FLOW, scenario) >= optimum - 1e-6


def test_a_mesh_whose_blocks_read_the_served_sites_is_not_solved_as_trees():
    @mhwn.frame_block
    def one_site(frame):
        return frame.served.sum("stream") <= 1

    scenario = tiny(0, goals=2, reach=1)
    assert AsTrees.suits(unicast.run(scenario, {}).problem)
    assert not AsTrees.suits(unicast.with_blocks(one_site).run(scenario, {}).problem)


@pytest.mark.sampled("1")
@pytest.mark.parametrize("seed", range(6))
def test_dives_on_cliques_enclose_the_optimum_of_a_mesh(seed):
    scenario = tiny(seed, 8, streams=4, goals=1, volumes=(2, 3))
    plan = unicast.solve(scenario, method=mhwn.Then(FirstPlan(), RelaxToCliques()))
    optimum = shortest_unicast(scenario)
    assert 0.7 * optimum <= plan.bound <= optimum <= plan.objective <= optimum + 2
