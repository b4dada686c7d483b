"""The shortcuts give what linopy gives."""

import linopy
import numpy as np
import pytest
import xarray as xr

import mhwn_dsl as mhwn
from mhwn_dsl.language import shortcuts
from mhwn_dsl.language.strict import strict_linopy

SHORT = [
    "2 * x",
    "-x",
    "x * by_b",
    "by_ba * x",
    "by_ba * y",
    "(by_b > 1) * y",
    "x + y",
    "y - x",
    "z + x - 3 * z",
    "1 - x",
    "(x + 1) * by_ba",
    "(y + by_ba) * by_c - z",
    "-(x + by_a) + by_b",
    "(z + y + 2).sum('a')",
    "(by_c * (z - x)).sum('b')",
    "y.sum('b')",
    "s + y",
    "x <= 1",
    "x + 2 >= by_ba",
    "by_b == y",
    "z + 1 <= by_b * x - 4",
    "y >= z",
    "s == 0.5",
]
LEFT_TO_LINOPY = [
    "x * y",
    "x + x.isel(a=[2, 1, 0])",
    "x + by_a.isel(a=[0, 1])",
    "x.where(by_a > 1) + y",
    "(1 * x).where(by_a > 1) <= 1",
    "x * by_a.where(by_a > 1)",
    "x <= np.inf",
    "x.sel(a='p') + x.sel(a='q')",
    "x.sel(a='p') + x",
    "x + xr.DataArray([1, 2, 3], dims='a')",
    "x * np.arange(3)",
    "z.sum()",
    "z.sum('c')",
    "z.sum(['a', 'b'])",
    "x.isel(a=[]) + 1",
    "x + 'one'",
]


def operands():
    scope = mhwn.Scope(a="pqr", b=[10, 20], c="uvw")
    by_a = scope.array([1, 2, 3], "a")
    return {
        "np": np,
        "xr": xr,
        "s": scope.variable("s"),
        "x": scope.variable("x", "a").assign_coords(weight=by_a),
        "y": scope.variable("y", "b"),
        "z": scope.variable("z", ["b", "a"]),
        "by_a": by_a,
        "by_b": scope.array([0.5, 4.0], "b"),
        "by_c": scope.array([7, 0, -1], "c"),
        "by_ba": scope.array(np.arange(6).reshape(2, 3), "b", "a"),
    }


NAMES = operands()


def outcome(text):
    with strict_linopy():
        try:
            return eval(text, NAMES)
        except (ValueError, TypeError, KeyError) as error:
            return error


@pytest.mark.parametrize("text", SHORT + LEFT_TO_LINOPY)
def test_an_operation_gives_what_linopy_gives(text, monkeypatch):
    found = outcome(text)
    monkeypatch.setattr(shortcuts, "TESTED_RELEASES", ())
    expected = outcome(text)
    assert type(found) is type(expected)
    if isinstance(expected, Exception):
        assert str(found) == str(expected)
    else:
        xr.testing.assert_identical(found.data.transpose(*expected.vars.dims), expected.data)
        assert found.vars.dims[-1] == expected.vars.dims[-1]
        assert found.data.dtypes == expected.data.dtypes


@pytest.mark.parametrize("text", SHORT)
def test_operands_that_agree_are_not_aligned(text, monkeypatch):
    monkeypatch.delattr(xr, "broadcast")
    assert isinstance(outcome(text), linopy.LinearExpression | linopy.Constraint)


@pytest.mark.parametrize(
    "text", ["slot.hearing", "2 * slot.hearing * slot.array(np.arange(5), 'node').rename(node='k') + 1"]
)
def test_sums_by_node_have_the_terms_that_linopy_gives(text, monkeypatch):
    def terms():
        with strict_linopy():
            summed = slot.entering(eval(text, {"slot": slot, "np": np})).data.transpose("node", ...)
        pairs = zip(
            summed.vars.values.reshape(summed.const.size, -1),
            summed.coeffs.values.reshape(summed.const.size, -1),
            strict=True,
        )
        return summed.const, [
            sorted(zip(labels[labels >= 0], coeffs[labels >= 0], strict=True)) for labels, coeffs in pairs
        ]

    slot = mhwn.Slot(mhwn.generate("line", 5).with_links(np.triu(np.ones((5, 5), bool))))
    const, found = terms()
    monkeypatch.setattr(shortcuts, "TESTED_RELEASES", ())
    xr.testing.assert_equal(const, terms()[0])
    assert found == terms()[1]
