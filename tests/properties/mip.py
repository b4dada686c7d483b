"""Just enough algebra to write a MIP for scipy, with numpy arrays of linear expressions."""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

MOST_NODES = 2000
OPTIMAL = 0
INFEASIBLE = 2


class TooHard(Exception):
    """The brute force would take too long."""


class Linear:
    """Coefficients by column, and the constant under the key None."""

    def __init__(self, terms):
        self.terms = terms

    def __add__(self, other):
        return NotImplemented if isinstance(other, np.ndarray) else total([self, other])

    def __mul__(self, factor):
        if isinstance(factor, np.ndarray):
            return NotImplemented
        return Linear({column: factor * value for column, value in self.terms.items() if factor})

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def total(parts):
    """The sum of some expressions and numbers."""
    terms = defaultdict(float)
    for part in parts:
        for column, value in part.terms.items() if isinstance(part, Linear) else [(None, part)]:
            terms[column] += value
    return Linear(terms)


def zeros(*shape):
    return np.full(shape, Linear({}), object)


class Mip:
    def __init__(self):
        self.upper = []
        self.integer = []
        self.rows = []
        self.most_nodes = MOST_NODES

    def variable(self, *shape, upper=math.inf, integer=False):
        """A variable from 0 up, or an array of them."""
        limits = np.broadcast_to(upper, shape)
        columns = [Linear({len(self.upper) + number: 1.0}) for number in range(limits.size)]
        self.upper += limits.ravel().tolist()
        self.integer += [integer] * limits.size
        return np.array(columns, object).reshape(shape)[()]

    def binary(self, *shape, upper=1):
        return self.variable(*shape, upper=upper, integer=True)

    def require(self, left, sense, right):
        for difference in np.ravel(left - right):
            terms = total([difference]).terms
            limit = -terms.pop(None, 0.0)
            self.rows.append((terms, -math.inf if sense == "<=" else limit, math.inf if sense == ">=" else limit))

    def minimize(self, cost, *, gap=0.0, presolve=True):
        """The best point, or None if there is none."""
        objective = np.zeros(len(self.upper))
        for column, value in cost.terms.items():
            if column is not None:
                objective[column] = value
        terms, lower, upper = zip(*self.rows, strict=True)
        row = [number for number, each in enumerate(terms) for _ in each]
        column = [column for each in terms for column in each]
        value = [value for each in terms for value in each.values()]
        matrix = coo_array((value, (row, column)), shape=(len(terms), len(objective)))
        found = milp(
            objective,
            constraints=LinearConstraint(matrix, lower, upper),
            bounds=Bounds(0, self.upper),
            integrality=self.integer,
            options={"mip_rel_gap": gap, "presolve": presolve, "node_limit": self.most_nodes, "time_limit": 10},
        )
        if found.status not in (OPTIMAL, INFEASIBLE):
            raise TooHard(found.message)
        return found.x

    def least(self, cost, *, presolve=True):
        """The least cost, or None if there is no solution."""
        point = self.minimize(cost, presolve=presolve)
        return None if point is None else value_at(point, cost)


def value_at(point, expression):
    return float(sum(value * (1 if column is None else point[column]) for column, value in expression.terms.items()))
