"""Max-min fair flows estimated without a solver or a schedule (Pióro et al. 2014, section 6)."""

from mhwn_dsl.estimates.heuristic import estimate
from mhwn_dsl.estimates.result import Estimate

__all__ = ["Estimate", "estimate"]
