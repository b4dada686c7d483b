"""The search for the order of a frame in which packets arrive soonest.

From a scenario, the search for the frame gets up to 70% of the time limit. The default method then puts the slots in
the order of the flow.

If any slot may change, the search for periodic traffic follows, with one period and each packet as a job. An arrival
after its deadline has a cost, and for the worst delay so has one after a target that lies below the best delay so far.
That search sees neither frame blocks nor slot rows that are no knapsacks, and each of its plans is checked.

The annealing of the thesis comes next, and is the only search under a narrower `--free`. It moves whole slots, and
swaps equal loads of one node, so it meets every slot block. Small cases go on to the MIP, which holds all blocks, and
which alone changes the composition under `--free composition`. Where packets share retry cells, the searches give each
an equal share. The links are also tried one after another.

The bound is the best of three. First, a packet needs a slot for each hop, after the packets ahead of it. Under a
reliability, each hop needs the attempts that reach that reliability by themselves. Second, if all packets arrive within
D slots, those slots are a frame, so a proven bound on the length of every frame bounds the worst delay. Third, the MIP
gives a bound where it covers all schedules. It does not if the maximal compatible sets are too many to list, if retry
cells are broadcasts, or if there are retry cells under `--free order`.

Unrolling, checking and writing a frame cannot be stopped halfway, not even by Ctrl-C. The model allows 0.15 ms for each
slot and each hop of a packet. If that exceeds the time left by more than 1.5 s, it ends with exit code 4.
"""
