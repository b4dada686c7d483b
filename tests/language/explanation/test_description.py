"""Formulations as maths, and as files for other solvers."""

import re
from functools import cache

import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast
from truth import TWO_MCS, tiny


@mhwn.frame_block(equation="(1) of 100% & more")
def shared_cap(frame, cap: float = 3):
    """Holds for <b>all</b> $nodes_ \\input{x}."""
    load = frame.sent.sum("stream")
    yield "each", 2 * (load - frame.airtime) <= cap
    yield mhwn.implies(frame.uses, frame.variable("x", upper=1) >= 1)


@mhwn.slot_block
def quiet(slot):
    return slot.sending.sum("node") <= 2


@mhwn.slot_block
def in_pairs(slot):
    return slot.sending.sum("node") == 2 * slot.variable("pairs", integer=True, upper=9)


@mhwn.slot_block
def named(slot):
    return slot.sending.sel(node="gate") <= 0


@cache
def explained(alone):
    model = multicast.with_blocks(shared_cap, quiet, in_pairs)
    return mhwn.explain(model.with_blocks(named)) if alone else mhwn.explain(model, tiny(0))


def test_a_users_block_is_shown_with_its_maths_and_size():
    text = str(explained(alone=False))
    assert "2 · (Σ{s} sent[s,v] - airtime[v]) ≤ cap    ∀ v" in text
    assert "uses[s,a] = 1 ⇒" in text
    assert "shared_cap.each: over node; 6 rows" in text
    assert "carried[s,a] ≥ volume[s] · uses[s,a]    ∀ s, a" in text
    assert "(3.2c)" in text


@pytest.mark.slow
@pytest.mark.parametrize("alone", [True, False], ids=["alone", "on a scenario"])
def test_each_block_in_force_says_how_it_is_solved(alone):
    explanation = explained(alone=alone)
    said = {note.block.name: note.strategy for note in explanation.blocks}
    assert said["shared_cap"].startswith("Priced")
    assert said["quiet"].startswith("Searched")
    assert said["sinr"].startswith("Searched")
    assert re.match(r"Slow.*left to the MIP.*A fast form", said["in_pairs"])
    assert said["acks"] == said["energy_budget"] == ""
    for text in (str(explanation), explanation.markdown(), explanation.latex()):
        assert text.count("Slow: ") == text.count("Slow on a large network: in") == 1
        assert "Priced: its dual values" in text


@pytest.mark.slow
def test_the_strategy_follows_the_scenario():
    @mhwn.slot_block
    def power_cap(slot):
        return slot.power.sum("node") <= 150

    def said(power):
        explanation = mhwn.explain(multicast.with_blocks(power_cap), tiny(0, power=power))
        return {note.block.name: note.strategy for note in explanation.blocks}

    assert said("levels")["power_cap"].startswith("Searched")
    assert "not under a range of power" in said("range")["power_cap"]
    assert "fast form that it offers" in said("range")["sinr"]


def test_a_block_that_needs_a_scenario_does_not_hide_the_others_strategies():
    said = {note.block.name: note.strategy for note in explained(alone=True).blocks}
    assert said["named"] == ""
    assert said["quiet"].startswith("Searched")


def test_users_text_stays_text():
    explanation = explained(alone=True)
    assert r"\<b\>all\</b\> \$nodes\_" in explanation.markdown()
    latex = explanation.latex()
    assert r"100\% \& more" in latex
    assert r"\input" not in latex
    assert r"\sum_{s} \textrm{sent}_{s,v}" in latex


@pytest.mark.sampled("master-lp", "pricing-mps")
@pytest.mark.parametrize(
    ("part", "suffix"), [("master", "lp"), ("pricing", "lp"), ("pricing", "mps"), ("compact", "mps")]
)
def test_another_solver_reads_a_saved_model(part, suffix, tmp_path, installed):
    installed("scip")
    import pyscipopt

    data = tiny(2, 5, mcs=TWO_MCS, volumes=(2,)).to_dict()
    scenario = mhwn.Scenario.from_dict(eval(repr(data).replace("'n1'", "'n 1 >= \"é'")))
    path = tmp_path / f"model.{suffix}"
    multicast.write(scenario, path, part, routing="fixed")
    assert re.search(
        {"master": "coverage.s0", "pricing": "half_duplex.n0", "compact": "slot_sinr.1"}[part], path.read_text()
    )
    other = pyscipopt.Model()
    other.hideOutput()
    other.readProblem(str(path))
    if part == "master":
        other.relax()
    other.optimize()
    expected = {
        "master": lambda: multicast.relax(scenario, routing="fixed").value,
        "pricing": lambda: 1,  # no slot is worth more than it costs, and those in use are worth just that
        "compact": lambda: multicast.solve(scenario, routing="fixed").objective,
    }
    assert abs(other.getObjVal()) == pytest.approx(expected[part]())


def test_a_block_that_reads_a_total_is_named_as_slow_before_the_blocks_are_listed():
    @mhwn.frame_block
    def listeners(frame):
        return frame.total("listening") <= 4

    text = str(mhwn.explain(multicast.with_blocks(listeners), mhwn.generate("line", 4)))
    assert text.splitlines()[2].startswith("Slow on a large network: listeners.")
    assert "such as `airtime`" in " ".join(text.split())


def test_a_selection_is_shown_as_an_index():
    @mhwn.frame_block
    def few(frame):
        yield frame.airtime.sel(node="n1") <= 3
        yield frame.sent.sel(node=["n1", "n2"]).sum("stream") <= 4

    text = str(mhwn.explain(few, mhwn.generate("line", 3)))
    assert "airtime['n1'] ≤ 3" in text
    assert "sent[s,v ∈ ['n1', 'n2']] ≤ 4" in text
