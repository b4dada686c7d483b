"""The restricted master: a compiled program, live in a solver, to which families add columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.columns import Column, Priced, Prices, Row, RowFamily
from mhwn_dsl.colgen.first_order import FirstOrder
from mhwn_dsl.colgen.reduction import Supply, reduce, within_implied_bounds
from mhwn_dsl.solver.draft import Draft, from_lines
from mhwn_dsl.solver.live import Engine, LiveModel, spread
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Bools, Floats, Ints

Family = Any  # colgen.Family, which is built on this module


class Master:
    """A program in which generated columns supply some of the declared quantities.

    Args:
        program: The compiled frame blocks.
        engine: The solver.
        families: The kinds of generated column.
        supplies: The quantities that they supply, and how each relates to its supply.
        separators: Functions that find violated rows.
        fixed: Values for declared variables, with NaN where a cell stays free.
        approximate: Whether to use the first-order method if it can give bounds here. That needs every declared
            variable to be bounded, if only by the rows, and the first family to have a cost.
        rows: The kinds of row that are added on demand.

    Attributes:
        lp: The live linear program.
        labels: For each family, the label of each column by its key.
        row_labels: The label of each added row by its key.
        places: The place of each row that may be left out of a region, by label.
    """

    def __init__(
        self,
        program: Program,
        engine: Engine,
        families: Sequence[Family],
        supplies: Mapping[str, Supply],
        *,
        separators: Sequence[Callable[[Master, Floats], Sequence[Row]]] = (),
        fixed: Mapping[str, ArrayLike] | None = None,
        approximate: bool = False,
        rows: Sequence[RowFamily] = (),
    ) -> None:
        self.program = program
        self.engine = engine
        self.families = families
        self.separators = separators
        self._row_families = rows
        self.weight = 1.0  # of the objective: 0 in phase one
        self._reduction = reduction = reduce(program, supplies, fixed or {})
        boxed = within_implied_bounds(reduction, program) if approximate and self.unit_cost(families[0]) else None
        self.approximate = boxed is not None
        self._first_order = None if boxed is None else FirstOrder(boxed, engine.stopwatch)
        self.lp = self._first_order.lp if self._first_order else LiveModel(engine, reduction.static)
        self.offset = program.offset + float(program.matrices.cost @ reduction.constants)
        self.labels: dict[Family, dict[Any, int]] = {family: {} for family in families}
        self.row_labels: dict[Any, int] = {}
        self.places: dict[int, int] = {}
        self.region: set[int] | None = None
        self._spans: dict[int, frozenset[int]] = {}
        self._columns: dict[int, Column] = {}
        self._costs = self.lp.cost.copy()
        self._row_limits = np.array([self.lp.row_lower, self.lp.row_upper])  # as each row was made
        self._first = {name: int(program.columns(name).min(initial=len(reduction.cost))) for name in program.variables}
        self._family: dict[int, Family] = {}
        self._row_keys: dict[int, Hashable] = {}  # of the rows that are not lasting
        self._column_used: dict[int, int] = {}  # the last round in which each label was added or used
        self._row_used: dict[int, int] = {}
        self._round = 0
        self._cleaned_at = math.nan
        self._saved: list[tuple[Floats, Floats]] = []  # first-order values and multipliers to return to

    @property
    def static_columns(self) -> Ints:
        """Labels of the declared variables, which come before all generated columns."""
        return np.arange(len(self._reduction.columns))

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.lp.matrix().nnz

    @property
    def generates_integers(self) -> bool:
        """Whether the columns that pricers propose all take whole values."""
        return all(column.integer or column.lasting for column in self._columns.values())

    def static_groups(self) -> list[Ints]:
        """Split `static_columns` into one array for each declared variable."""
        return np.split(self.static_columns, np.searchsorted(self._reduction.columns, sorted(self._first.values())))

    def static_labels(self, variable: str) -> Ints:
        """The label of each cell of the declared `variable`, or -1 where it is fixed or supplied."""
        label = np.full(len(self._reduction.cost), -1)
        label[self._reduction.columns] = self.static_columns
        return label[self.program.columns(variable)]

    def wants(self, quantity: str, shape: tuple[int, ...]) -> Bools:
        """For each cell of a supplied quantity, whether more of it can ever help.

        Args:
            quantity: Its name.
            shape: That of the result, which is all false, if no block asked for the quantity.
        """
        if quantity not in self.program.variables:
            return np.zeros(shape, bool)
        return self._reduction.wanted[self.program.columns(quantity)]

    def add(self, family: Family, keys: Sequence[Any]) -> int:
        """Add columns.

        Args:
            family: Their family.
            keys: What the family builds them from.

        Returns:
            How many were new.
        """
        with self.engine.stopwatch.timing("master"):
            return self._add(family, keys)

    def price(self, family: Family, level: int, prices: Prices, clock: Clock) -> Priced:
        """Call a `family`'s pricer of some `level` from 0, or else its last one, with these `prices` and `clock`."""
        with self.engine.stopwatch.timing("pricing"):
            pricers = family.pricers
            return pricers[min(level, len(pricers) - 1)](prices, clock)

    def _add(self, family: Family, keys: Sequence[Any]) -> int:
        known = self.labels[family]
        new = list({column.key: column for column in family.columns(self, keys) if column.key not in known}.values())
        if not new:
            return 0
        supply = self._supply(new)
        declared = (self._reduction.effect @ supply).tocoo()
        declared.resize(len(self.lp.row_lower), len(new))
        added = from_lines([column.rows for column in new], len(self.lp.row_lower)).T
        cost = supply.T @ self._reduction.cost
        labels = self.lp.add_columns(cost * self.weight, [column.integer for column in new], declared + added)
        self._costs = np.append(self._costs, cost)
        for label, column in zip(labels.tolist(), new, strict=True):
            known[column.key] = label
            self._columns[label] = column
            self._family[label] = family
            self._column_used[label] = self._round
        self.engine.counts["columns"] += len(new)
        return len(new)

    def add_rows(self, rows: Sequence[Row]) -> int:
        """Add the `rows` whose keys are new, and return their number."""
        new = list({row.key: row for row in rows if row.key not in self.row_labels}.values())
        if not new:
            return 0
        limits = np.array([(row.lower, row.upper) for row in new], float).T
        labels = self.lp.add_rows(limits[0], limits[1], from_lines([row.columns for row in new], len(self.lp.cost)))
        self._row_limits = np.hstack([self._row_limits, limits])
        for label, row in zip(labels.tolist(), new, strict=True):
            self.row_labels[row.key] = label
            self._row_used[label] = self._round
            if not row.lasting:
                self._row_keys[label] = row.key
            if row.place is not None:
                self.places[label] = row.place
                self._spans[label] = row.span
        self.raise_duals(labels, [row.dual for row in new])
        return len(new)

    def raise_duals(self, labels: Ints, amounts: Sequence[float]) -> None:
        """Raise the first-order method's multipliers of the rows with these `labels` by these `amounts`."""
        if method := self._first_order:
            method.multipliers[np.asarray(labels, np.int64)] += amounts

    def start_from(self, family: Family, values: Mapping[Any, float]) -> None:
        """Add a solution's columns. The first-order method also starts from their values.

        Args:
            family: Their family.
            values: The value of each, by key.
        """
        self.add(family, list(values))
        if method := self._first_order:
            known = {self.labels[family][key]: value for key, value in values.items() if key in self.labels[family]}
            method.values[list(known)] = list(known.values())

    def place_prices(self, duals: Floats) -> dict[int, float]:
        """For each place, the largest of its rows' `duals`, unless that is 0."""
        price: dict[int, float] = {}
        for label in np.flatnonzero(duals).tolist():
            if (place := self.places.get(label)) is not None:
                price[place] = max(price.get(place, 0.0), abs(duals.item(label)))
        for rows in self._row_families:
            price |= {place: max(own, price.get(place, 0.0)) for place, own in rows.place_prices(self, duals).items()}
        return price

    def narrow(self, region: set[int], duals: Floats) -> None:
        """Restrict the master to a `region`. Row families may replace dropped rows by ones that inherit the `duals`."""
        self.keep_to(region)
        for rows in self._row_families:
            rows.narrow(self, region, duals)

    def separate(self, values: Floats, region: set[int] | None = None) -> int:
        """Add the rows that the solution `values` violates, and return their number.

        They lie within the `region`, or else within the one to which the master is kept, if there is one.
        """
        due = (rows for rows in self._row_families if not (self.approximate and (self._round + 1) % rows.every))
        separators = [*self.separators, *(rows.separate for rows in due if rows.separates)]
        before = self.region
        self.region = region = region or before
        rows = [row for separate in separators for row in separate(self, values)]
        self.region = before
        return self.add_rows([row for row in rows if region is None or row.place is None or row.place in region])

    def rows_outside(self, regions: Sequence[set[int]]) -> Bools:
        """Mark, for each of the `regions` and by label, the rows that bear on a place outside it."""
        spans = [self._spans.get(label) or (place,) for label, place in self.places.items()]
        labels = np.repeat(np.array(list(self.places), np.int64), list(map(len, spans)))
        places = np.fromiter(chain.from_iterable(spans), np.int64)
        outside = np.zeros((len(regions), len(self.lp.row_lower)), bool)
        for marks, region in zip(outside, regions, strict=True):
            marks[labels[~np.isin(places, list(region))]] = True
        return outside

    def keep_to(self, region: set[int]) -> None:
        """Drop the rows whose places are outside the `region`, until `restoring_bounds` ends."""
        self.region = region
        self.lp.set_row_bounds(np.flatnonzero(self.rows_outside([region])[0]), -np.inf, np.inf)

    def clean(self, values: Floats, duals: Floats, patience: int) -> None:
        """Count a round, and now and then drop the columns and rows that have long been idle.

        Args:
            values: The last solution, by label.
            duals: Its dual values.
            patience: The rounds for which a column or row may be idle.
        """
        self._round += 1
        self._column_used |= dict.fromkeys(np.flatnonzero(values > 1e-9).tolist(), self._round)
        self._row_used |= dict.fromkeys(np.flatnonzero(duals).tolist(), self._round)
        value = float(self.lp.cost[: len(values)] @ values)
        if self._round % patience or math.isclose(value, self._cleaned_at):  # without progress, it could cycle
            return
        self._cleaned_at = value
        bounded = np.flatnonzero((self.lp.lower != 0) | (self.lp.upper != np.inf))
        since = self._round - patience
        idle = [label for label, each in self._columns.items() if self._column_used[label] < since and not each.lasting]
        columns = np.setdiff1d(np.array(idle, np.int64), bounded)
        rows = np.array([label for label in self._row_keys if self._row_used[label] < since], np.int64)
        for saved_values, saved_multipliers in self._saved:
            columns = np.setdiff1d(columns, np.flatnonzero(saved_values))
            rows = np.setdiff1d(rows, np.flatnonzero(saved_multipliers))
        for label in columns.tolist():
            del self.labels[self._family.pop(label)][self._columns.pop(label).key]
        for label in rows.tolist():
            del self.row_labels[self._row_keys.pop(label)]
            self.places.pop(label, None)
            self._spans.pop(label, None)
        self.lp.delete_columns(columns)
        self.lp.delete_rows(rows)

    def padded(self, values: Floats) -> Floats:
        """A solution's `values`, with zeros for the columns that were added since."""
        return np.pad(values, (0, len(self.lp.cost) - len(values)))

    def chosen(self, family: Family, values: Floats, above: float = 1e-7) -> dict[Any, float]:
        """The value of each of a family's columns that a solution uses, by key.

        Args:
            family: That family.
            values: The solution, by label.
            above: A smaller value counts as none.
        """
        used = np.flatnonzero(values > above)
        pairs = zip(used.tolist(), values[used].tolist(), strict=True)
        return {self._columns[label].key: value for label, value in pairs if self._family.get(label) is family}

    def objective(self, values: Floats) -> float:
        """The objective of the solution `values`, as the tracker counts it."""
        return float(self._costs[: len(values)] @ values) + self.offset

    def point(self, values: Floats) -> Floats:
        """The value of every declared variable in the solution `values`."""
        labels = [label for label in np.flatnonzero(values).tolist() if label in self._columns]
        supplied = self._supply([self._columns[label] for label in labels]) @ values[labels]
        point = np.where(self._reduction.substituted, supplied, self._reduction.constants)
        point[self._reduction.columns] = values[self.static_columns]
        return point

    def declared_duals(self, duals: Floats) -> Floats:
        """The `duals` by row of the program, rather than by label."""
        rows = self._reduction.rows
        return spread(duals[: len(rows)], rows, len(self.program.matrices.row_lower))

    def declared_labels(self, rows: Ints) -> Ints:
        """Labels of those of the program's `rows` that the master has."""
        return np.flatnonzero(np.isin(self._reduction.rows, rows))

    def declared_columns(self, columns: Ints) -> Ints:
        """Labels of the program's `columns`, which the master must have."""
        return np.searchsorted(self._reduction.columns, columns)

    def draft(self) -> Draft:
        """Return the master as it stands, with names for its columns and rows."""

        def names() -> tuple[list[str], list[str]]:
            declared = self.program.column_names()
            reduction = self._reduction
            columns = {label: declared[column] for label, column in enumerate(reduction.columns)}
            for family in self.families:
                columns |= {label: family.name(key) for key, label in self.labels[family].items()}
            rows = np.array(self.program.row_names(), object)[reduction.rows].tolist()
            rows += [f"supply_of_{declared[column]}" for column in reduction.tied]
            added = {label: self.families[0].name(key) for key, label in self.row_labels.items()}
            rows += [added[label] for label in self.lp.rows[len(rows) :]]
            return [columns[label] for label in self.lp.columns], rows

        return Draft(self.lp.snapshot(), names, offset=self.offset, unit=self.program.unit)

    def prices(self, duals: Floats) -> Prices:
        """Fold `duals` into prices on the supplied quantities. Rows that are gone or newer than they are get none."""
        lp = self.lp
        effect = self._reduction.effect
        duals = np.pad(duals, (0, len(lp.row_lower) - len(duals)))
        usable = np.where(duals > 0, np.isfinite(lp.row_lower), np.isfinite(lp.row_upper))
        duals = spread((duals * usable)[lp.rows], lp.rows, len(duals))
        per_column = effect.T @ duals[: effect.shape[0]] - self.weight * self._reduction.cost
        return Prices(self.program, per_column, duals)

    def dual_value(self, prices: Prices) -> float:
        """Return the Lagrangian at `prices`, without the generated columns' part. It needs no optimal basis."""
        lp = self.lp
        static = self.static_columns
        duals = np.pad(prices.duals, (0, len(lp.row_lower) - len(prices.duals)))
        priced = np.flatnonzero(duals)
        value = duals[priced] @ np.where(duals[priced] > 0, lp.row_lower[priced], lp.row_upper[priced])
        if len(static):
            reduced = lp.cost[static] - np.atleast_1d(lp.matrix().T @ duals)[static]
            side = np.where(reduced > 0, lp.lower[static], lp.upper[static])
            counts = np.isfinite(side) | (np.abs(reduced) > 1e-6)
            value += reduced[counts] @ side[counts]
        return float(value) + self.weight * self.offset

    def unit_cost(self, family: Family) -> float:
        """A number c for which the objective, less its constant, is at least c times the sum of the `family`."""
        declared = self.program.matrices
        may_be_negative = (declared.cost < 0).any() or (declared.lower[declared.cost != 0] < 0).any()
        if may_be_negative or family.counted_by not in self.program.variables:
            return 0.0
        return self.weight * float(declared.cost[self.program.columns(str(family.counted_by))])

    @contextmanager
    def restoring_bounds(self) -> Iterator[None]:
        """Undo every change to the bounds of columns and rows. The first-order method returns to where it was."""
        lp = self.lp
        bounds = np.array([lp.lower, lp.upper])
        limits = np.array([lp.row_lower, lp.row_upper])
        region = self.region
        if method := self._first_order:
            self._saved.append((method.values.copy(), method.multipliers.copy()))
        try:
            yield
        finally:
            self.region = region
            lower, upper = np.hstack([bounds, np.tile([[0], [np.inf]], len(lp.cost) - bounds.shape[1])])
            moved = lp.columns[((lp.lower != lower) | (lp.upper != upper))[lp.columns]]
            lp.set_bounds(moved, lower[moved], upper[moved])
            lower, upper = np.hstack([limits, self._row_limits[:, limits.shape[1] :]])
            if len(moved := lp.rows[((lp.row_lower != lower) | (lp.row_upper != upper))[lp.rows]]):
                lp.set_row_bounds(moved, lower[moved], upper[moved])
            if method:
                values, multipliers = self._saved.pop()
                method.values = self.padded(values)
                method.multipliers = np.pad(multipliers, (0, len(lp.row_lower) - len(multipliers)))

    @contextmanager
    def tuning(self, *, haste: float = 1.0, frozen: bool = False) -> Iterator[None]:
        """Change the first-order method's parameters for a while.

        Args:
            haste: A factor on its penalty.
            frozen: Whether its multipliers stay.
        """
        if (method := self._first_order) is None:
            yield
            return
        before = method.penalty, method.frozen
        method.penalty *= haste
        method.frozen = frozen
        try:
            yield
        finally:
            method.penalty, method.frozen = before

    @contextmanager
    def phase_one(self) -> Iterator[None]:
        """Minimise the violation of the rows instead of the objective."""
        lp = self.lp
        activity = np.atleast_1d(lp.matrix() @ np.clip(0, lp.lower, lp.upper))[lp.rows]  # one row gives a scalar
        need = (activity < lp.row_lower[lp.rows] - 1e-9) * 1.0 - (activity > lp.row_upper[lp.rows] + 1e-9)
        lines = [{row: sign} for row, sign in zip(lp.rows, need, strict=True) if sign]
        lp.set_costs(lp.columns, 0.0)
        artificial = lp.add_columns(np.ones(len(lines)), [False] * len(lines), from_lines(lines, len(lp.row_lower)).T)
        self._costs = np.append(self._costs, np.zeros(len(artificial)))
        self.weight = 0.0
        try:
            yield
        finally:
            lp.delete_columns(artificial)
            lp.set_costs(lp.columns, self._costs[lp.columns])
            self.weight = 1.0

    def _supply(self, columns: Sequence[Column]) -> sparse.csc_array:
        first = self._first
        cells = [
            {
                first[name] + cell: amount
                for name, by in column.supplies.items()
                if name in first
                for cell, amount in by.items()
            }
            for column in columns
        ]
        return from_lines(cells, len(self._reduction.cost)).T
