"""The solvers, and a base class for one of your own.

On every solver a MIP runs to a relative gap of zero, infeasible and unbounded models are told apart, and nothing is
printed. A run that fails on numerical trouble is tried once more. A user's options never reach the small models that
check a schedule, so no option can cost a valid plan. A solver's own limit applies to each of the many models of a
search. When a model stops at such a limit or lacks memory, that phase of the search ends.

HiGHS, Gurobi and SCIP are live: they keep the model, start each LP from the last basis, and can be stopped in the
middle of a solve. HiGHS cannot be stopped in parts of a MIP's root. After a second its best solution is returned, and
the process waits up to ten seconds for it before it exits. Gurobi also reads a file `gurobi.env` in the current folder,
but not the seed, the threads, the MIP gaps or the simplex method. A row with two different finite sides takes one more
variable of its licence. Gurobi 13 prints a line, and may miss Ctrl-C, if that comes in the first 20 ms of a solve. SCIP
works in one thread, and takes options and writes a log only for MIPs.

Other solvers are reached through linopy, which declares the model again for every solve. Each solution is checked
against the model, and an LP counts as optimal only if its duals prove it. Time limits are rounded up to whole seconds,
and an interrupt may wait for the end of a solve. A stopped MIP has no bound. So with any option but those on threads,
seeds, presolve, cuts and the like, MIPs prove nothing. The seed, the threads, a target and a starting solution do not
reach the solver, and only CBC takes a node limit. CBC gives eight significant digits, and `cupdlpx` solves no MIP. A
switch of GLPK takes an empty value, as in `cuts=`. Whatever another thread prints during a solve is lost.
"""

from mhwn_backends.base import BaseSolver, NoOptimum, RunFailed
from mhwn_backends.stored import StoredSolver

__all__ = ["BaseSolver", "NoOptimum", "RunFailed", "StoredSolver"]
