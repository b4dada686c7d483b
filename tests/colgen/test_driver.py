"""The driver on problems that have nothing to do with radio."""

import itertools
import runpy
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import mhwn_dsl as mhwn
from mhwn_dsl import colgen
from mhwn_dsl.colgen.methods import first_solution
from mhwn_dsl.solver import Engine, find_backend

EXAMPLES = Path(__file__).parents[2] / "examples"
ENGINE = Engine(find_backend()[1])
ITEMS = 7


def example(name):
    return runpy.run_path(str(EXAMPLES / name))


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip"])
@pytest.mark.parametrize(("order", "fractional"), [(4, Fraction(29, 10)), (5, Fraction(941, 290))])
def test_mycielski_graphs_have_their_published_chromatic_numbers(order, fractional, solver, installed):
    installed(solver)
    graph = nx.mycielski_graph(order)
    found, colouring, bound = example("graph_colouring.py")["colour"](graph, solver)
    assert (found, len(set(colouring.values())), bound) == (fractional, order, order)
    assert all(colouring[first] != colouring[second] for first, second in graph.edges)


def test_the_example_of_cutting_stock_is_proven_optimal():
    found = example("cutting_stock.py")["found"]
    assert (found.status, found.objective) == ("optimal", 453)


def test_bins_that_were_cut_into_pieces_are_found_again():
    random = np.random.default_rng(0)
    sizes = [
        int(size) for _ in range(10) for size in np.diff([0, *sorted(random.choice(range(20, 80), 2, False)), 100])
    ]
    packing, bound = example("bin_packing.py")["pack"](100, sizes)
    assert len(packing) == bound == 10
    assert sorted(item for items in packing for item in items) == list(range(30))
    assert all(sum(sizes[item] for item in items) <= 100 for items in packing)


class Listed(colgen.Family):
    """Columns from a list, priced by looking at them all. A set costs one `count`."""

    counted_by = "count"

    def __init__(self, sets):
        self.sets = sets

    @property
    def pricers(self):
        return [self.best]

    def columns(self, master, keys):
        return [colgen.Column(key, {"count": {0: 1}, "covered": dict.fromkeys(key, 1)}) for key in keys]

    def best(self, prices, clock):
        worth, key = max((prices["covered"][list(key)].sum() + prices["count"], key) for key in self.sets)
        return colgen.Priced([key] if worth > 1e-7 else [], worth)

    def listing(self, prices, allowance, clock):
        return [key for key in self.sets if prices["covered"][list(key)].sum() + prices["count"] >= -allowance]


def problem(seed, declared=False):
    """Rows of each sense and a variable of its own. With `declared`, all the sets are ordinary variables."""
    random = np.random.default_rng(seed)
    sets = [key for key in itertools.combinations(range(ITEMS), 3) if random.random() < 0.5]
    need = random.integers(1, 4, ITEMS)
    weights = random.integers(0, 3, ITEMS)

    @mhwn.frame_block
    def rows(scope):
        covered = scope.variable("covered", "item", integer=True)
        count = scope.variable("count", integer=True)
        bought = scope.variable("bought", "item", upper=1, integer=True)
        yield "need", covered + bought >= scope.array(need, "item")
        yield "budget", (scope.array(weights, "item") * covered).sum() <= weights @ need + seed % 3 - 2
        yield "twins", covered.sel(item=0) == covered.sel(item=1)
        yield mhwn.minimize(2 * count + 3 * bought.sum() + 5)
        if declared:
            used = scope.variable("used", "set", integer=True)
            member = scope.array([[item in key for item in range(ITEMS)] for key in sets], "set", "item")
            yield covered == (member * used).sum("set"), count == used.sum()

    program = mhwn.compile_blocks(mhwn.Scope(item=range(ITEMS), set=range(len(sets))), [rows])
    families, supplies = (
        ([], {}) if declared else ([Listed(sets)], dict.fromkeys(["covered", "count"], colgen.Supply.EXACT))
    )
    return colgen.Master(program, ENGINE, families, supplies), colgen.Tracker(program, mhwn.Clock())


@pytest.mark.sampled("0", "1", "2", "3")
@pytest.mark.parametrize("seed", range(12))
def test_a_grown_master_equals_the_one_declared_whole(seed):
    whole, _ = problem(seed, declared=True)
    master, tracker = problem(seed)
    found = colgen.relax(master, tracker, rules=colgen.Rules(early=False, patience=1))
    relaxed = whole.lp.solve(mhwn.Clock()).objective + 5
    assert (found.value, found.bound) == (pytest.approx(relaxed), pytest.approx(relaxed))
    assert found.infeasible or all(step.bound <= np.ceil(relaxed - 1e-6) for step in tracker.trace)
    if found.infeasible:
        return
    assert not len(master.program.broken(master.point(found.values)))

    colgen.solve(master, tracker, lambda master, values: tracker.offer(round(master.objective(values)), values))
    assert tracker.objective == tracker.bound == round(ENGINE.solve(whole.lp.snapshot(), mhwn.Clock()).objective) + 5


def test_idle_columns_are_cleaned_up():
    def columns_left(patience):
        master, _ = problem(1)
        master.add(master.families[0], master.families[0].sets)
        found = master.lp.solve(mhwn.Clock())
        for count in range(4):
            master.clean(found.values * (1 + count / 1e6), found.duals, patience)  # as if the value were moving
        assert master.lp.solve(mhwn.Clock()).objective == pytest.approx(found.objective)
        return len(master.lp.columns)

    assert columns_left(1) < columns_left(100)


def test_phase_one_proves_infeasibility_and_names_the_rows():
    @mhwn.frame_block
    def rows(scope):
        covered = scope.variable("covered", "item")
        yield "wanted", covered.sel(item=[0, 2]) >= 1
        yield "banned", covered.sel(item=[1]) <= 0
        yield mhwn.minimize(scope.variable("count"))

    program = mhwn.compile_blocks(mhwn.Scope(item=range(3)), [rows])
    master = colgen.Master(
        program, ENGINE, [Listed([(0, 1), (2,)])], dict.fromkeys(["covered", "count"], colgen.Supply.EXACT)
    )
    with pytest.raises(mhwn.InfeasibleError, match=r"rows.wanted: item=0\n  rows.banned: item=1\n"):
        colgen.solve(master, colgen.Tracker(program, mhwn.Clock()), print)


def test_branching_raises_the_bound_to_the_optimum():
    @mhwn.frame_block
    def rows(scope):
        covered = scope.variable("covered", "item")
        pairs = scope.variable("pairs", "item", integer=True)
        yield covered == 2 * pairs, covered >= 1
        yield mhwn.minimize(scope.variable("count", integer=True))

    program = mhwn.compile_blocks(mhwn.Scope(item=range(3)), [rows])
    master = colgen.Master(
        program, ENGINE, [Listed([(0,), (1,), (2,)])], dict.fromkeys(["covered", "count"], colgen.Supply.EXACT)
    )
    tracker = colgen.Tracker(program, mhwn.Clock())
    assert colgen.relax(master, tracker).bound == pytest.approx(3)
    colgen.Branching(master, tracker, lambda clock: None).run(1000, tracker.clock)
    assert tracker.bound == 6


def test_rows_on_demand_give_the_value_of_the_master_that_has_them_all():
    """Nothing but the separator says that each item is covered."""

    @mhwn.frame_block
    def rows(scope):
        covered = scope.variable("covered", "item")
        return covered >= scope.variable("wanted", "item", upper=9), mhwn.minimize(scope.variable("count"))

    def separate(master, values):
        wanted = master.static_labels("wanted")
        short = [item for item in range(ITEMS) if values[wanted[item]] < need[item] - 1e-7]
        return [colgen.Row(item, {int(wanted[item]): 1.0}, lower=need[item]) for item in short[:1]]

    need = np.array([3, 1, 2, 0, 4, 0, 2])
    sets = [(item, (item + 1) % ITEMS, (item + 3) % ITEMS) for item in range(ITEMS)]
    program = mhwn.compile_blocks(mhwn.Scope(item=range(ITEMS)), [rows])
    supplies = dict.fromkeys(["covered", "count"], colgen.Supply.EXACT)
    master = colgen.Master(program, ENGINE, [Listed(sets)], supplies, separators=[separate])
    found = colgen.relax(master, colgen.Tracker(program, mhwn.Clock()), rules=colgen.Rules(early=False))
    member = np.array([[item in key for key in sets] for item in range(ITEMS)], float)
    assert found.value == pytest.approx(linprog(np.ones(ITEMS), -member, -need).fun)
    assert not {3, 5} & master.row_labels.keys()


def packing_master(sizes):
    packing = example("bin_packing.py")
    program = mhwn.compile_blocks(mhwn.Scope(item=range(len(sizes))), [packing["fewest_bins"]])
    supplies = dict.fromkeys(["bins", "packed"], colgen.Supply.EXACT)
    return colgen.Master(program, ENGINE, [packing["Bins"](100, sizes)], supplies)


def test_the_first_solution_is_as_good_as_first_fit_decreasing():
    sizes = np.random.default_rng(0).integers(15, 65, 80).tolist()
    room = []
    for size in sorted(sizes, reverse=True):
        at = next((number for number, left in enumerate(room) if left >= size), len(room))
        room[at : at + 1] = [[*room, 100][at] - size]
    master = packing_master(sizes)
    tracker = colgen.Tracker(master.program, mhwn.Clock())
    first_solution(master, tracker, lambda _, values: tracker.offer(master.objective(values), values), tracker.clock)
    assert not len(master.program.broken(master.point(master.padded(tracker.best))))
    assert tracker.objective <= len(room)


def test_a_relaxation_is_rounded_when_time_runs_out():
    master = packing_master(np.random.default_rng(1).integers(15, 65, 30).tolist())
    relaxed = colgen.relax(master, colgen.Tracker(master.program, mhwn.Clock())).values
    rounded = colgen.RoundUp(master).hurry(relaxed)
    assert (rounded == rounded.round()).all()
    assert not len(master.program.broken(master.point(rounded)))
    assert master.objective(relaxed) <= master.objective(rounded) < master.objective(np.ceil(relaxed - 1e-6))


@pytest.mark.parametrize(
    ("sets", "supplies", "message"),
    [
        ([(0, 1)], ["covered"], "supply 'count', but `supplies` has only covered"),
        ([(0, 1)], ["count"], "has only count"),
        ([(0, -1)], ["count", "covered"], "supplies covered at -1"),
        ([(0, 1)], ["count", "coverd"], "Did you mean 'covered'"),
    ],
)
def test_one_call_refuses_columns_that_do_not_match_the_supplies(sets, supplies, message):
    @mhwn.frame_block
    def cover(scope):
        return scope.variable("covered", "item") >= 1, mhwn.minimize(scope.variable("count", integer=True))

    family = Listed(sets)
    family.best = lambda prices, clock: colgen.Priced(sets)
    with pytest.raises(mhwn.InputError, match=message):
        mhwn.solve_columns(cover, family, supplies, {"item": range(2)})
