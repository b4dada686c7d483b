"""The steps of a search, with their parameters, and the choice among them.

When the steps of `auto` leave a gap, they are repeated with four times the patience and branching nodes. Under a time
limit there are up to 30 such attempts. Without a limit there are three on up to 12 nodes, and one on a larger network,
so that a solve always ends. On a small network `auto` also solves the compact model for ever longer frames. Split
streams, retry cells and several channels have no compact model.

Bounds come from these relaxations: the problem without the user's frame blocks, with a dynamic MCS, with the channels
laid end to end, in continuous time, with fewer destinations, or with a mesh taken as trees to one destination. Plans
come from restrictions such as single trees in place of split streams. The least energy and the shortest frame are
solved first to prove that an energy budget or a deadline is impossible.

Once the length of the frame is settled, three short searches look for fewer transmissions and more margin. They may
take 4% of the time limit. One dive looks for the trees that send the least, if the routes are free and the network is
not large. Broadcasts of one packet to different children are joined, if the rate is 1. Transmissions move to slots
where they disturb less, if the power is fixed or has levels. The first two searches leave retry cells alone.
"""
