"""Cutting stock by column generation: cut the ordered pieces from as few rolls of width 100 as possible."""

import numpy as np
from scipy.optimize import LinearConstraint, milp

import mhwn_dsl as mhwn
from mhwn_dsl import colgen

ORDERS = {45: 97, 36: 610, 31: 395, 14: 211}  # pieces, by width


@mhwn.frame_block
def fewest_rolls(problem):
    yield problem.variable("pieces", "width") >= problem.array(ORDERS, "width")
    yield mhwn.minimize(problem.variable("rolls", integer=True))


class Patterns(colgen.Family):
    counted_by = "rolls"  # each pattern takes one roll, which gives a bound in every round
    pricers = property(lambda self: [self.knapsack])

    def columns(self, master, patterns):
        return [colgen.Column(each, {"rolls": {0: 1}, "pieces": dict(enumerate(each))}) for each in patterns]

    def knapsack(self, prices, clock):
        fits = LinearConstraint([list(ORDERS)], ub=100)
        best = milp(-prices["pieces"], constraints=fits, integrality=1, options={"mip_rel_gap": 0})
        gain = prices["rolls"] - best.fun  # the reduced cost, with its sign reversed
        return colgen.Priced([tuple(np.rint(best.x).astype(int).tolist())] if gain > 1e-7 else [], gain)


found = mhwn.solve_columns(fewest_rolls, Patterns(), ["rolls", "pieces"], {"width": ORDERS})
print(found.status, found.objective)
