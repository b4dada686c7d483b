"""Models and algorithms are values: they are explained as they run, and can be renamed, copied and pickled."""

import copy
import pickle
from dataclasses import replace
from functools import cache

import pytest

import mhwn_dsl as mhwn
import mhwn_models
from mhwn_dsl.catalogue import model_names
from mhwn_dsl.cli import main
from mhwn_dsl.solving.algorithm import outline
from mhwn_dsl.solving.solve import stages
from mhwn_models import Auto, multicast
from retry_truth import lossy
from truth import TWO_MCS, Truth, tiny

TREES = tiny(1, 5, energy={"transmit": 5, "receive": 1})
FLOWS = tiny(1, 5, goals=1)
MODELS = ["multicast", "energy", "unicast", "fair", "delay", "channels"]
COMBINATORS = {"Then", "OnFailure", "Within"}


@mhwn.slot_block
def alone(slot):
    return slot.sending.sum() <= 1


@cache
def input_of(name):
    if name == "channels":
        return multicast.solve(TREES)
    return FLOWS if name in ("unicast", "fair") else TREES


def outlined(model, source, method="auto", **options):
    """The steps that `explain` lists, without the time that it takes over the formulas."""
    problem = model.run(source, options).problem
    return [step for search in stages(problem, model.algorithm(method)) for step in outline(search, problem)]


def assert_runs_as_listed(steps, plan):
    """The steps that ran are listed, in their order. A listed step may be skipped, since the gap can close early."""
    listed = [step.name for step in steps]
    ran = plan.run["steps"]
    assert ran[0] == listed[0]
    assert set(ran) - COMBINATORS
    assert ran == [name for name in dict.fromkeys(listed) if name in ran]


@pytest.mark.sampled("channels")
@pytest.mark.parametrize("name", MODELS)
def test_explain_lists_what_runs(name):
    model = getattr(mhwn_models, name)
    source = input_of(name)
    assert_runs_as_listed(mhwn.explain(model, source).steps, model.solve(source))


@pytest.mark.sampled("energy-textbook", "energy-compact", "channels-textbook")
@pytest.mark.parametrize(
    ("name", "method"), [(name, each) for name in MODELS for each in list(getattr(mhwn_models, name).methods)[1:]]
)
def test_the_other_methods_run_as_listed(name, method):
    options = {"fair": {"slots": 6, "levels": 1}, "channels": {"channels": 2}}.get(name, {})
    model = getattr(mhwn_models, name)
    source = input_of(name)
    assert_runs_as_listed(outlined(model, source, method, **options), model.solve(source, method=method, **options))


@pytest.mark.sampled("source5-options5-StagesOnTrees")
@pytest.mark.parametrize(
    ("source", "options", "step"),
    [
        (tiny(4, 7, streams=4, volumes=(1, 2)), {"routing": "fixed"}, "FirstPlan"),
        (TREES, {"channels": 2}, "ShareChannels"),
        (TREES, {"energy_budget": 1000}, "LeastEnergyFirst"),
        (tiny(3, 5, mcs=TWO_MCS, volumes=(3,)), {"mcs": "static"}, "Route"),
        (lossy(1), {}, "RouteWithRetries"),
        (TREES, {"method": Auto(most_exact=0)}, "StagesOnTrees"),
    ],
)
def test_explain_follows_the_options_and_the_parameters(source, options, step):
    plan = multicast.solve(source, **options)
    assert step in plan.run["steps"]
    assert_runs_as_listed(outlined(multicast, source, **options), plan)


def test_an_algorithm_given_to_solve_serves_the_models_options():
    plan = multicast.solve(TREES, method=Auto(prefers=False), channels=2, radios=2)
    assert "WithPreferences" not in plan.run["steps"]
    assert plan.objective == multicast.solve(TREES, channels=2, radios=2).objective < Truth(TREES).least()


@pytest.mark.parametrize("name", model_names())
@pytest.mark.parametrize("twin", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_model_and_its_variant_are_copied_whole(name, twin):
    for model in (mhwn.find_model(name), mhwn.find_model(name).with_blocks(alone)):
        other = twin(model)
        assert (other.blocks, other.methods, other.options) == (model.blocks, model.methods, model.options)
        assert (other.changed_rules, other.added_blocks) == ((), model.added_blocks)


def test_a_pickled_variant_solves():
    plan = pickle.loads(pickle.dumps(multicast.with_blocks(alone))).solve(TREES)
    assert plan.objective == plan.bound == Truth(TREES, allow=lambda slot: len(slot) <= 1).least()


@pytest.mark.sampled("multicast", "channels")
@pytest.mark.parametrize("name", MODELS)
def test_a_model_may_have_any_name(name, tmp_path):
    model = getattr(mhwn_models, name)
    options = {"routing": "fixed"} if name == "delay" else {}
    replace(model, name="ours").solve(input_of(name), **options).save(tmp_path / "plan.json")
    plan = mhwn.load(tmp_path / "plan.json")
    assert (plan.model, plan.kind, plan.status) == ("ours", name, "optimal")
    assert mhwn.verify(plan)
    assert not mhwn.verify(replace(plan, slots=plan.slots[1:]))
    assert main(["report", str(tmp_path / "plan.json"), "-o", str(tmp_path / "plan.html")]) == 0


def test_a_plan_records_the_sense_of_a_users_objective():
    @mhwn.frame_block
    def shortest(frame):
        return mhwn.maximize(100 - frame.length)

    plan = multicast.with_blocks(shortest).solve(TREES)
    assert (plan.sense, plan.objective) == ("maximize", 100 - Truth(TREES).least())
    assert "upper bound" in mhwn.verify(replace(plan, status="feasible", bound=plan.objective - 1)).faults[0]
