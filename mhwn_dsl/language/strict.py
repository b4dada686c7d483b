"""linopy as blocks see it. Its settings are process-wide, so they are changed only for the length of our calls."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

import linopy
from linopy.constraints import AnonymousScalarConstraint, ConstraintBase

from mhwn_dsl.errors import BlockError

_one_at_a_time = threading.RLock()


def _no_truth(_: object) -> bool:
    raise BlockError(
        "a constraint was used as true or false, as in `0 <= x <= 1`, `a and b` or `if x >= 1`. "
        "Yield each constraint by itself, and use `implies` for a condition."
    )


@contextmanager
def strict_linopy() -> Iterator[None]:
    with (
        _one_at_a_time,
        linopy.options,
        # Python would silently drop one half of a chained comparison.
        patch.object(ConstraintBase, "__bool__", _no_truth, create=True),
        patch.object(AnonymousScalarConstraint, "__bool__", _no_truth, create=True),
        # Allow `x.sel(node="a") + x.sel(node="b")`: only the labels of dimensions carry meaning here.
        patch("linopy.semantics.conflicting_aux_coord", lambda *_, **__: None, create=True),
        patch.object(logging.getLogger("linopy.expressions"), "disabled", True),
    ):
        linopy.options["semantics"] = "v1"  # mismatched labels raise
        yield
