"""The search for the order of a frame in which packets arrive soonest.

From a scenario, the search for the frame gets up to 70% of the time limit. The default method puts the slots in the
order of the flow, and hands the frame to the search for periodic traffic if each cell is one packet.

On one channel, a gap that remains goes to annealing, which also serves several packets in a slot, retry cells and the
narrower values of `--free`. A move swaps two slots, or takes a transmission to another slot and sends back whatever is
in its way. For the worst delay, most walks let a packet leave before it has arrived, at a rising penalty, which gives
them a slope to follow. The annealing sees neither frame blocks nor slot rows that are no knapsacks. If those refuse its
result, it goes on with less freedom. Small cases go on to the MIP, which holds all blocks. Where packets share retry
cells, the search gives each an equal share, and also tries the links one after another.

The bound is the best of three. First, a packet needs a slot for each hop, after the packets ahead of it. Under a
reliability, each hop needs the attempts that reach that reliability by themselves. Second, if all packets arrive within
D slots, those slots are a frame, so a proven bound on the length of every frame bounds the worst delay. Third, the MIP
gives a bound where it covers all schedules. It does not if the maximal compatible sets are too many to list, if retry
cells are broadcasts, or if there are retry cells under `--free order`.

Unrolling, checking and writing a frame cannot be stopped halfway, not even by Ctrl-C. The model allows 0.15 ms for each
slot and each hop of a packet. If that exceeds the time left by more than 1.5 s, it ends with exit code 4.
"""
