"""The searches for columns, which hand the problem's structure to the kernels.

Compatible sets come from simulated annealing. A Russian-doll search then proves the least reduced cost, or a bound on
it. A slot row that is no knapsack is relaxed for these searches, so bounds stay valid. Each set is then checked against
the row itself, and a short search adds the senders or listeners that mend it, such as a jammer. The pricing MIP gives
the proof. If a frame block reads the total of a slot's own variable, that MIP prices all slots, and one more MIP
chooses the variable's values when a schedule is checked.

Under a range of power, the least powers of a set are a fixed point. The annealing runs on a grid of levels, and a short
exact search finds the best powers for each set in use. Where each sender has one listener, the exact search is for a
heaviest clique, with a colouring bound.

A route is priced in up to three steps. The Dreyfus-Wagner recursion finds the cheapest tree to few destinations, and
branching with dual ascent does so for many. For one destination, a labelling algorithm finds the cheapest path within
knapsacks such as a limit on hops. Last, a MIP solves the stream's whole subproblem. The first two steps leave rows out,
so their routes are checked against the subproblem. Their costs are lower bounds only if the rows are known to join the
source to its destinations. They cannot take negative costs, so those are added to the bound in full.
"""
