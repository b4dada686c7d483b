"""The algorithms of the papers, as baselines.

For `multicast`, `energy`, `unicast` and `fair`, the method `textbook` adds one compatible set a round by MIP, and then
solves the restricted MIP. It proves only the bound of its relaxation, and may miss the optimum. The method `compact`
covers frames up to the length of a first schedule, and hands over to `auto` if that does not settle the problem. It
needs whole rates for packets. `--routing split` has neither method, and no model for `--write` to save.

For `channels`, both methods refuse a model of more than a million placement variables. For `delay`, `textbook` makes 20
random starts, with 20,000 swaps of two slots at each of 38 temperatures from 5 to 0.1, or from 3 to 0.06 on 60 nodes or
more. It stops early at the bound.
"""
