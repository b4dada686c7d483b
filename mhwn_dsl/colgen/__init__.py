"""Column generation for any problem. Nothing here knows about radio."""

from mhwn_dsl.colgen.branch import Branching
from mhwn_dsl.colgen.conflict import linear_conflict
from mhwn_dsl.colgen.family import Column, Family, Priced, Pricer, Prices, Row, Separator
from mhwn_dsl.colgen.integer import Accept, allowance, close_gap, dive, prove_by_mip, restricted_mip, solve
from mhwn_dsl.colgen.master import Master
from mhwn_dsl.colgen.reduction import Supply
from mhwn_dsl.colgen.relax import Relaxation, Rules, relax
from mhwn_dsl.colgen.tracker import Progress, Tracker

__all__ = [
    "Accept",
    "Branching",
    "Column",
    "Family",
    "Master",
    "Priced",
    "Pricer",
    "Prices",
    "Progress",
    "Relaxation",
    "Row",
    "Rules",
    "Separator",
    "Supply",
    "Tracker",
    "allowance",
    "close_gap",
    "dive",
    "linear_conflict",
    "prove_by_mip",
    "relax",
    "restricted_mip",
    "solve",
]
