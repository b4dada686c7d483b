"""Several channels: packing the slots of a plan onto them, or planning for them from the start.

Packing starts from first fit. The default method treats slots that occupy the same nodes as one kind. For dynamic
assignment it generates columns, each of which is one multi-channel slot. For static assignment a small MIP tunes the
nodes and balances the channels. A packet that runs over several slots keeps them together. The bound ignores that, so a
gap may remain. Blocks on `placed`, `used` and `tuned` are refused, because the search treats slots and channels as
interchangeable. A rule such as a duty cycle is met with silent slots.

Joint planning first solves for one channel, in 40% of the time, and packs that plan. This is the method of Capone et
al. (2010), so the result is never worse than theirs unless the time runs out. It then takes the frame apart into single
transmissions and groups them again. Next it solves a relaxation: a single-channel frame with up to `channels` slots for
each real slot, in which no node is busy for longer than its radios allow. That plan is packed and regrouped too. The
relaxation ignores that the channels of a slot must fit together, so a gap may remain, most of all with one radio a
node. `relax` and `plan.duals` use this relaxation, and the duals of `shared_radios` show which nodes would gain from
another radio. There is no joint model for `--write` to save.
"""
