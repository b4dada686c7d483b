"""Column generation for any problem. Nothing here knows about radio.

There is one `Master`. It is given each kind of column as a `Family`, with pricers from cheap to exact, and each kind of
added row as a `RowFamily`. `relax` solves its relaxation, and `dive`, `Branching` and `close_gap` find whole numbers.
`solve` combines these steps. A covering problem gets its first solution from its pricer alone, by sequential value
correction. Other problems get it from a dive.

The bound is Lagrangian, and is computed from the dual values alone. So it holds in every round in which each family
bounds its reduced cost. Effort is limited by rounds and nodes, not by time, so that runs can be repeated. A bound that
is better than a verified plan is false. The `Tracker` then discards every bound of that run, and warns.

The solver's model stays live, since linopy would rebuild it for each new column. Rows are read from the constraints
themselves, because linopy's `Model.matrices` drops an impossible row such as `0 >= 1`.
"""

from mhwn_dsl.colgen.branch import Branch, Branching
from mhwn_dsl.colgen.columns import Column, Priced, Pricer, Prices, Row, RowFamily
from mhwn_dsl.colgen.conflict import linear_conflict
from mhwn_dsl.colgen.diving import Rounding, RoundUp, dive
from mhwn_dsl.colgen.family import Accept, Family, Separator
from mhwn_dsl.colgen.improvement import Improvement, Neighbourhood, improve, iterate, search_neighbourhood
from mhwn_dsl.colgen.leximin import leximin
from mhwn_dsl.colgen.master import Master
from mhwn_dsl.colgen.methods import price_and_branch, solve, solve_root
from mhwn_dsl.colgen.mip import allowance, close_gap, proof_nodes, prove_by_mip, restricted_mip
from mhwn_dsl.colgen.overlap import Overlap
from mhwn_dsl.colgen.reduction import Supply
from mhwn_dsl.colgen.regions import Regions, bound_by_regions
from mhwn_dsl.colgen.relax import AS_PUBLISHED, Relaxation, Rules, relax
from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.colgen.stages import RegionBounds, Stage, solve_in_stages
from mhwn_dsl.colgen.tracker import Progress, Tracker

search_near = search_neighbourhood
_RELEASED_ALIASES = ["search_near"]

__all__ = [
    "AS_PUBLISHED",
    "SHARES",
    "Accept",
    "Branch",
    "Branching",
    "Column",
    "Family",
    "Improvement",
    "Master",
    "Neighbourhood",
    "Overlap",
    "Priced",
    "Pricer",
    "Prices",
    "Progress",
    "RegionBounds",
    "Regions",
    "Relaxation",
    "RoundUp",
    "Rounding",
    "Row",
    "RowFamily",
    "Rules",
    "Separator",
    "Stage",
    "Supply",
    "Tracker",
    "allowance",
    "bound_by_regions",
    "close_gap",
    "dive",
    "improve",
    "iterate",
    "leximin",
    "linear_conflict",
    "price_and_branch",
    "proof_nodes",
    "prove_by_mip",
    "relax",
    "restricted_mip",
    "search_near",
    "search_neighbourhood",
    "solve",
    "solve_in_stages",
    "solve_root",
]
