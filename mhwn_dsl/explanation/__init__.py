"""A formulation in words and as maths, read off the blocks themselves."""

from mhwn_dsl.explanation.description import explain
from mhwn_dsl.explanation.layout import Explanation

__all__ = ["Explanation", "explain"]
