import io
import re
import zipfile

import pytest
from openpyxl import Workbook

from report.surveys import points

HEADER = ["from", "to", "rssi", "packet loss"]


def saved(rows, *, merged=(), formats=None, edits=()):
    """Return a workbook, with its XML edited to be as another program would write it."""
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode()
            for pattern, replacement in edits:
                xml = re.sub(pattern, replacement, xml)
            target.writestr(name, xml)
    return edited.getvalue()


def result(formula, value):
    return rf"<f>{formula}</f><v ?(/>|></v>)", f"<f>{formula}</f><v>{value}</v>"


def test_a_stored_zero_is_a_result_only_if_something_was_calculated(imported, refused, ratios):
    rows = [HEADER, ["a", "b", -70, "=E2"], ["b", "a", -70, "=E3"]]
    zeros = [result("E2", 0), result("E3", 0)]
    assert "f0[Sheet]:2: column 'packet loss': the formula '=E2' was never calculated" in refused(
        saved(rows, edits=zeros)
    )
    assert ratios(imported(saved(rows, edits=[*zeros, (' fullCalcOnLoad="1"', "")]))) == {"a>b": 1, "b>a": 1}
    assert ratios(imported(saved(rows, edits=[zeros[0], result("E3", 0.25)]))) == {"a>b": 1, "b>a": 0.75}


def test_an_uncalculated_formula_is_no_name_and_matters_only_where_it_is_read(imported, refused):
    assert "never calculated" in refused(saved([["id", "x", "y"], ["a", 0, 0], ["=A2&1", 9, 0]]))
    assert "never calculated" in refused(saved([["rssi", "a", "b"], ["a", None, -70], ["b", "=C2"]]))
    assert len(points(imported(saved([["id", "x", "y", "sum"], ["a", 0, 0, "=B2+C2"], ["b", 9, 0]])))) == 2


def test_an_empty_result_is_an_empty_cell(imported, links):
    rows = [HEADER[:3], ["a", "b", -70], ["b", "a", '=IF(E3="","",E3)']]
    assert links(imported(saved(rows, edits=[(r'<c (r="\w+")><f>', r'<c \1 t="str"><f>')]))) == {"a>b"}


@pytest.mark.parametrize(
    ("code", "value"),
    [("0.0%", 0.005), (r"0.0\ %", 0.005), ("0.0%_);[Red]-0.0%", 0.005), ('0.0" %"', 0.5), (r"0.0\%", 0.5)],
)
@pytest.mark.parametrize("title", ["packet loss", "loss (%)"])
def test_a_cell_that_shows_half_a_percent(imported, ratios, title, code, value):
    assert ratios(imported(saved([[*HEADER[:3], title], ["a", "b", -70, value]], formats={"D2": code})))["a>b"] == 0.995


def test_a_unit_in_a_number_format(imported):
    rows = [["id", "x", "y"], ["a", 0, 0], ["b", 900, 5]]
    assert points(imported(saved(rows, formats={"B3": '0 "cm"'})))["b"] == (9, 5, 0)


def test_a_merged_cell_holds_for_all_its_rows(imported):
    rows = [
        ["Site"],
        ["id", "x", "y", "role"],
        [None, "(m)", "(m)"],
        ["gw", 0, None, "gateway"],
        ["a", 30, 7, "end device"],
        ["b", 20],
    ]
    found = imported(saved(rows, merged=["A1:D1", "A2:A3", "D2:D3", "B4:C4", "C5:C6", "D5:D9"]))
    assert points(found) == {"gw": (0, 0, 0), "a": (30, 7, 0), "b": (20, 7, 0)}
    assert [node.relay for node in found.scenario.nodes] == [True, False, False]


def test_a_strict_workbook_is_named(refused):
    usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/(main|relationships)"
    assert "Strict Open XML" in refused(saved([HEADER], edits=[(usual, r"http://purl.oclc.org/ooxml/\1/\2")]))
