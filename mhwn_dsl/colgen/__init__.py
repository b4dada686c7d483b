"""Column generation for any problem. Nothing here knows about radio."""

from mhwn_dsl.colgen.branch import Branch, Branching
from mhwn_dsl.colgen.conflict import linear_conflict
from mhwn_dsl.colgen.family import Column, Family, Priced, Pricer, Prices, Row, Separator
from mhwn_dsl.colgen.improve import improve, search_near
from mhwn_dsl.colgen.integer import (
    Accept,
    allowance,
    close_gap,
    dive,
    price_and_branch,
    prove_by_mip,
    restricted_mip,
    solve,
)
from mhwn_dsl.colgen.leximin import leximin
from mhwn_dsl.colgen.master import Master
from mhwn_dsl.colgen.reduction import Supply
from mhwn_dsl.colgen.relax import AS_PUBLISHED, Relaxation, Rules, relax
from mhwn_dsl.colgen.tracker import Progress, Tracker

__all__ = [
    "AS_PUBLISHED",
    "Accept",
    "Branch",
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
    "improve",
    "leximin",
    "linear_conflict",
    "price_and_branch",
    "prove_by_mip",
    "relax",
    "restricted_mip",
    "search_near",
    "solve",
]
