"""A formulation in words and as maths, read off the blocks themselves."""

from mhwn_dsl.explanation.description import Explanation, explain

__all__ = ["Explanation", "explain"]
