from itertools import combinations

import pytest

from mhwn_dsl import InputError, figure, verify
from mhwn_dsl.report.notebook import plan_html, scenario_html
from mhwn_dsl.report.view import View
from report.plans import AWKWARD, aggregated, awkward, beamed, chain, control_loop, shares, star, two_pairs


def bars(drawn):
    axes = drawn.axes[0]
    return {label.get_text(): bar.get_width() for label, bar in zip(axes.get_yticklabels(), axes.patches, strict=False)}


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, suffix, mark):
    figure(awkward(), "map", path := tmp_path / f"map.{suffix}")
    assert path.read_bytes().startswith(mark)


def test_the_charts_show_the_plans_numbers():
    assert bars(figure(chain(), "energy")) == {"b": 11, "a": 10, "c": 1}
    assert bars(figure(chain(volume=3), "delay")) == {"s": 6}
    assert bars(figure(shares(), "flows")) == {"s": 0.5}
    assert bars(figure(chain(), "bottleneck")) == {"b": 0.5, "a": 0.5, "c": 0}
    assert [len(each.get_paths()) for each in figure(awkward(), "schedule").axes[0].collections] == [3, 2]


def test_every_bar_has_its_name_and_value_and_every_colour_a_key():
    drawn = figure(star(25), "delay")
    assert bars(drawn) == {f"up{number}": number + 1 for number in range(25)}
    assert [text.get_text() for text in drawn.axes[0].texts] == [str(delay) for delay in range(25, 0, -1)]
    assert [text.get_text() for text in figure(awkward(), "bottleneck").legends[0].texts] == ["node", "link"]


def test_a_periodic_plan_is_drawn_in_milliseconds():
    assert bars(figure(control_loop(), "delay")) == {"valve": 40, "level": 30, "fast": 10}
    drawn = figure(control_loop(), "schedule").axes[0]
    starts = {each.get_label(): sorted(box.vertices[0, 0] for box in each.get_paths()) for each in drawn.collections}
    assert (starts["sends"], starts["sends for a retry"]) == ([10, 20, 30, 40, 70], [20])
    assert figure(control_loop(), "slot", slot=9).axes[0].get_title(loc="left") == "Slot 9, at 90 ms"
    assert "3 streams in a cycle of 10 slots (100 ms)" in plan_html(control_loop())


def test_names_and_margins_do_not_cover_each_other():
    drawn = figure(star(14), "slot", slot=3)
    drawn.draw_without_rendering()
    texts = {text.get_text(): text.get_window_extent() for text in drawn.axes[0].texts if text.get_text()}
    assert len(texts) == 15 + 1
    assert not any(one.overlaps(other) for one, other in combinations(texts.values(), 2))


def test_a_slot_shows_beams_and_answers():
    drawn = figure(beamed(), "slot")
    assert [(beam.theta1, beam.theta2) for beam in drawn.axes[0].patches] == [(-30, 30), (150, 210)]
    assert "acknowledges" in [text.get_text() for text in drawn.legends[0].texts]


def test_changed_rules_excuse_only_themselves():
    assert figure(aggregated()).get_suptitle() == "Changed rules: coverage"
    assert figure(aggregated(changed_rules=("sinr",))).get_suptitle() == "This plan is not valid"


def test_a_notebook_shows_changed_rules_and_chances():
    assert "its model changed coverage" in (html := plan_html(aggregated()))
    assert "verified" not in html
    assert "2 cells for 1 packet" in plan_html(beamed())


def test_a_trace_may_have_holes():
    drawn = figure(chain(run={"trace": [[0, None, None], [1, 5, None], "junk", [2, 2, 2]]}), "convergence")
    assert drawn.axes[0].lines[0].get_xydata().tolist() == [[1, 5], [2, 2]]


@pytest.mark.parametrize("plan", [chain(), two_pairs(), two_pairs(channel=0), beamed(), control_loop()])
def test_margins_are_the_verifiers(plan):
    assert View(plan).timetable.tightest[0].db == pytest.approx(verify(plan).margin_db)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "shedule"}, "did you mean 'schedule'"),
        ({"name": "flows"}, "only the model fair has flows"),
        ({"name": "slot", "slot": 2}, "there is no slot 2"),
        ({"stream": "x"}, "there is no stream 'x'"),
        ({"name": "energy", "stream": "s"}, "a stream goes with the figure map"),
        ({"path": "map.gif"}, "End the name in"),
    ],
)
def test_wrong_requests(arguments, message):
    with pytest.raises(InputError, match=message):
        figure(chain(), **arguments)


def test_notebooks_get_pictures_and_no_markup_from_names():
    of_plan = plan_html(awkward())
    of_scenario = scenario_html(awkward().scenario)
    assert (of_plan.count("<img"), of_scenario.count("<img")) == (2, 1)
    assert "A frame of 2 slots" in of_plan
    assert "The network is connected." in of_scenario
    assert AWKWARD[0] not in of_plan + of_scenario
