"""The report in headless Chromium."""

import re
import subprocess
from dataclasses import replace
from itertools import combinations

import pytest
from playwright.sync_api import sync_playwright

from mhwn_dsl import write_report
from network.builders import send, slot
from report.plans import (
    AWKWARD,
    aggregated,
    awkward,
    beamed,
    chain,
    control_loop,
    pairwise,
    shared_retries,
    shares,
    star,
    tool,
    two_pairs,
    unplaced_line,
)


@pytest.fixture(scope="module")
def page():
    """One for all tests, since each new page costs the browser a process."""
    chromium = tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium).new_page(offline=True)


@pytest.fixture
def opened(page, tmp_path):
    """Each page must run without an error, and ask for nothing but itself."""
    trouble = []
    path = tmp_path / "report.html"
    listeners = {
        "pageerror": lambda error: trouble.append(error),
        "console": lambda message: trouble.append(message.text),
        "request": lambda request: request.url.startswith(path.as_uri()) or trouble.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def opened(plan, address="", width=1280):
        write_report(plan, path)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto("about:blank")  # or a change of the address alone would keep the last page
        page.goto(path.as_uri() + address)
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        return page

    yield opened
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert trouble == []


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def rows(page, name):
    """The rows of a table, with the texts of their cells."""
    cells = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    return page.locator(f"#{name} tbody tr").evaluate_all(cells)


def boxes(page, selector):
    return page.locator(selector).evaluate_all("(all) => all.map((each) => each.getBoundingClientRect().toJSON())")


def overlap(one, other):
    across = one["left"] < other["right"] and other["left"] < one["right"]
    return across and one["top"] < other["bottom"] and other["top"] < one["bottom"]


def test_every_control_chooses_a_slot(opened):
    page = opened(chain(volume=2, run={"trace": [[0.1, 6, None], [0.2, 4, 4]]}))
    assert rows(page, "receptions") == [["0 to 1", "a", "b", "s", "0 dBm", "slow", "+9.0 dB"]]
    page.locator("#slider").fill("1")
    assert texts(page, "#now, #air circle.send, #air circle.listen") == ["Slots 2 to 3", "b", "c"]
    page.locator("#schedule td").first.click(position={"x": 10, "y": 5})
    assert texts(page, "#now") == ["Slots 0 to 1"]
    page.locator("#number").fill("3")
    page.keyboard.press("Enter")
    assert texts(page, "#now") == ["Slots 2 to 3"]
    page.locator("#play").click()
    page.get_by_role("heading", name="Slots 0 to 1", exact=True).wait_for()
    assert texts(page, "#play") == ["Pause"]


def test_a_node_is_found_and_shown_alone(opened):
    page = opened(star(12))
    page.locator("#search").fill("HALL-1")
    assert len(texts(page, "#found a")) == 3
    page.locator("#search").fill("hall-10")
    page.keyboard.press("Enter")
    name = "hall-10-temperature-sensor-unit"
    assert texts(page, "#chosen h2, #chosen .long a") == [f"Node {name}", "hub"]
    assert [row[:6] for row in rows(page, "chosen")] == [["10", name, "hub", "1", "up10", "0 dBm"]]
    page.locator("#search").fill("attic")
    assert texts(page, "#found") == ["No node or stream has that name."]


def test_back_and_a_shared_address_restore_the_controls_and_the_pictures(opened):
    def shown():
        controls = [page.locator(name).input_value() for name in ("#subject", "#slider", "#number")]
        return controls, texts(page, "#chosen h2, #now, #routes circle.source, #air circle.send")

    page = opened(shared_retries(), "#stream=t&slot=1")
    first = shown()
    assert first == (["1", "1", "1"], ["b", "Stream t", "Slot 1", "b"])
    page.locator("#subject").select_option(label="stream s")
    page.locator("#previous").click()
    page.wait_for_url(re.compile("#stream=s&slot=0$"))
    second = shown()
    assert second == (["0", "0", "0"], ["a", "Stream s", "Slot 0", "a"])
    page.goto("about:blank")
    page.go_back()
    assert shown() == second
    page.go_back()
    assert shown() == first
    assert texts(opened(chain(), "#node=ghost&slot=99"), "#chosen h2, #now") == ["All cells", "Slot 0"]


def test_the_keyboard_works_the_schedule_the_map_and_the_tables(opened):
    page = opened(chain())
    page.locator("#schedule .rows").focus()
    for key in ("ArrowRight", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
    assert texts(page, "#chosen h2, #now") == ["Node b", "Slot 1"]
    page.locator("#routes").press("ArrowRight")
    assert texts(page, "#chosen h2, #schedule tr.chosen th") == ["Node c", "c"]
    page.locator("#nodes").get_by_role("button", name="Energy").press("Enter")
    assert [(row[0], row[-1]) for row in rows(page, "nodes")] == [("c", "1"), ("a", "10"), ("b", "11")]


def test_the_least_margin_counts_acknowledgements_and_leads_to_its_slot(opened):
    page = opened(beamed())
    assert [page.locator(f"#air {shape}").count() for shape in (".beam", ".arrow.ack")] == [2, 1]
    assert rows(page, "margins")[0] == ["c \u2192 b (ack)", "2", "+3.0 dB"]
    page.locator(".facts").get_by_role("link", name="+3.0 dB").click()
    assert texts(page, "#chosen h2, #now") == ["Node b", "Slot 2"]
    assert rows(page, "receptions") == [["b", "c", "s", "0 dBm", "+15.1 dB", "+3.0 dB"]]


def test_a_shared_retry_belongs_to_every_stream_on_its_link(opened):
    page = opened(shared_retries(), "#stream=s")
    cells = [row[:4] for row in rows(page, "chosen")]
    assert cells == [["0", "a", "b", "s"], ["1", "b", "c", "s"], ["3 to 4", "b", "c", "s, t (shared retry)"]]
    assert page.locator("#schedule path.send.retry").get_attribute("d") == "M3,0H5V1H3Z"


def test_a_periodic_plan_repeats_its_cells(opened):
    page = opened(control_loop(), "#stream=fast&slot=7")
    assert texts(page, "#now, #air circle.send") == ["Slot 7, at 70 ms", "d"]
    assert [row[:6] for row in rows(page, "chosen")] == [["2", "20 ms", "50 ms", "d", "gw2", "fast"]]
    page.locator("#number").fill("0")
    page.keyboard.press("Enter")
    assert texts(page, "#receptions .note") == ["This slot is reserved."]


@pytest.mark.parametrize("width", [390, 1280])
def test_all_names_can_be_read_and_told_apart(opened, width):
    page = opened(star(14), "#slot=3", width)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert len(set(texts(page, "#air text.name"))) == len(set(texts(page, "#schedule tbody th"))) == 15
    labels = boxes(page, "#air text.name, #air text.margin")
    assert len(labels) == 16
    assert min(label["height"] for label in labels) >= 12
    assert not any(overlap(*pair) for pair in combinations(labels, 2))


def test_print_has_every_row_and_marks_the_chosen_slot(opened, tmp_path):
    page = opened(star(49, "n{}"), "#slot=30")
    page.pdf(path=tmp_path / "plan.pdf", format="A4")
    text = subprocess.check_output([tool("pdftotext"), "-layout", tmp_path / "plan.pdf", "-"], encoding="utf-8")
    schedule, streams, nodes, cells = re.split(r"Schedule|49 streams\n|50 nodes\n|All cells, in", text)[-4:]
    assert len(re.findall(r"^\s*n\d+$", schedule, re.MULTILINE)) == 49
    assert len(re.findall(r"up\d+ +n\d+ +hub +1 +\d+ slot", streams)) == 49
    assert len(re.findall(r"n\d+ +2.04% +0% +1 +\d +0 dBm", nodes)) == 49
    assert re.findall(r"(\d+) +n\d+ +hub +(\d) +up", cells) == [(str(at), str(at % 3)) for at in range(49)]
    assert cells.count("Listener") == cells.count("\f")  # each page repeats the headings

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 800})
    track = page.locator("#schedule td").nth(31)
    mark = track.evaluate("(td) => td.getBoundingClientRect().left + parseFloat(getComputedStyle(td, ':before').left)")
    cell = track.locator("path").evaluate("(path) => path.getBoundingClientRect().left")
    page.emulate_media(media="null")
    assert mark == pytest.approx(cell, abs=1)


def test_names_stay_text(opened):
    page = opened(awkward())
    assert sorted(texts(page, "#routes circle")) == sorted(AWKWARD)
    assert rows(page, "receptions")[0][:3] == [AWKWARD[1], AWKWARD[0], AWKWARD[3]]
    for number, name in enumerate(AWKWARD):
        page.locator("#nodes td:first-child a").nth(number).click()
        assert texts(page, "#chosen h2") == [f"Node {name}"]
    assert page.evaluate("[window.hit, document.scripts.length]") == [None, 2]


def test_a_faulty_plan_opens_with_its_faults(opened):
    page = opened(two_pairs(channel=0))
    assert "This plan is not valid" in page.locator("body > :first-child").inner_text()
    assert texts(page, "#receptions tr.fails td")[:2] == ["a", "b"]
    page = opened(replace(two_pairs(), slots=[slot(send("ghost", "b")), slot(send("a", "b", power=0, amount=0))]))
    assert "'ghost' is not a node" in page.get_by_role("alert").inner_text()
    assert texts(page, "#receptions .note") == ["Nobody listens."]
    assert texts(opened(replace(shares(), slots=[])), "#chosen .note")[-1] == "There are no cells."


def test_a_pairwise_plan_shows_its_shares_and_its_true_margins(opened):
    page = opened(pairwise())
    assert texts(page, "h1, #now") == ["Smallest flow of 1", "Slot 0, 100.0% of the cycle"]
    assert "only in pairs" in page.get_by_role("alert").inner_text()
    assert texts(page, "#receptions tr.fails td")[:2] == ["a", "b"]


def test_changed_rules_are_named_and_not_called_verified(opened):
    page = opened(aggregated())
    assert "its model changed coverage" in page.get_by_role("note").inner_text()
    assert "stream 's' reaches 0" in texts(page, "aside li")[0]
    assert "verified" not in page.locator("body").inner_text().lower()
    assert page.get_by_role("alert").count() == 0


@pytest.mark.slow
def test_250_nodes_without_positions(opened):
    page = opened(unplaced_line(250), "#slot=248")
    places = page.locator("#routes circle").evaluate_all("(dots) => dots.map((dot) => dot.cx.baseVal.value)")
    assert len(set(places)) == len(set(texts(page, "#schedule tbody th"))) == 250
    assert sorted(texts(page, "#air text.name")) == ["n248", "n249"]
    for _ in range(4):
        page.get_by_label("Zoom into the map of one slot").click()
    assert "n245" in texts(page, "#air text.name")
