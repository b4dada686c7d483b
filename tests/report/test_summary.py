"""What the command line says of plans with losses or changed rules."""

from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
import mhwn_models
from mhwn_dsl.cli import main
from mhwn_dsl.cli.summary import achievement, summary
from mhwn_dsl.io.plan_wording import percent
from report.plans import aggregated, beamed, chain, two_pairs

RUN = {"stopped": "time", "seconds": 1, "solver": "highs"}
VARIANT = """
from mhwn_models import multicast

model = multicast.without_blocks("sinr")
"""


@pytest.fixture
def verified(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(plan, *flags):
        plan.save("plan.json")
        return main(["verify", "plan.json", *flags]), capsys.readouterr().out

    return command


@pytest.mark.parametrize(
    ("chance", "text"),
    [(0, "0%"), (0.4567, "45.6%"), (0.999, "99.9%"), (0.99899, "99.89%"), (1 - 1e-15, "99.9999999%"), (1, "100%")],
)
def test_chances_are_rounded_down(chance, text):
    assert percent(chance) == text


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ({"stopped": "share"}, "used up its share of the time limit; more time may narrow the gap"),
        ({"stopped": "solver", "failure": "Model too large."}, "in hand: Model too large.\n"),
        (
            {"solvers": {"relaxation": "first-order method", "mip": "highs"}},
            "with first-order method for the relaxation and highs for the MIP.",
        ),
    ],
)
def test_the_summary_tells_how_the_search_went(run, words):
    assert words in summary(chain(run=RUN | run), None)


def test_the_summary_shows_chances_and_the_weakest_links():
    text = summary(replace(beamed(), run=RUN), None)
    assert "Chance of arrival: s 95%.\nWeakest links: b->c 96% (80% an attempt, 2 cells for 1 packet), a->b 99%" in text
    assert "Chance" not in summary(chain(run=RUN), None)


def test_the_summary_claims_nothing_of_changed_rules():
    text = summary(two_pairs(channel=0, changed_rules=("sinr",), run=RUN), None)
    assert "Checked against the model's blocks, which change sinr, and the unchanged rules.\n" in text
    assert "Verified" not in text


def test_verify_names_the_changed_rules_and_what_fails_without_them(verified):
    code, out = verified(aggregated())
    assert code == 1
    assert "its model changed coverage" in out
    assert "Not valid under the built-in rules: 2 faults.\n  stream 's' reaches 0" in out


def test_verify_lists_the_chances(verified):
    code, out = verified(beamed(), "--chances")
    assert code == 0
    assert "Chance of arrival:\n  s 95%\n" in out


def test_verify_asks_the_model_in_a_file(verified, tmp_path, monkeypatch):
    from mhwn_dsl import Formulation, verify

    monkeypatch.setattr(Formulation, "verify", lambda _, plan: verify(plan, without=["sinr"]), raising=False)
    (tmp_path / "deaf.py").write_text(VARIANT)
    code, out = verified(two_pairs(channel=0, model="multicast", changed_rules=("sinr",)), "--model", "deaf.py")
    assert (code, out) == (0, "Valid under the rules of deaf.py: a frame of 1 slot that delivers every stream.\n")


def test_delivery_is_claimed_only_of_a_plan_that_delivers():
    plan = mhwn_models.multicast.without_blocks("flow_trees").solve(mhwn.generate("line", 3))
    assert achievement(plan, mhwn.verify(plan, without=plan.changed_rules)) == "a frame of 0 slots"
