"""What the engine needs to know of a problem. No other package asks which blocks a problem has.

A user's block is first compared with the rules that the model lacks. The comparison ignores the names, order, sign and
scale of rows, and the names of the block's own variables. One block must state one whole rule, and a rule of over two
million terms is not compared. A block that matches is solved and verified as that rule.

Any other block is read row by row. A row that makes `carried` at least some amount where `uses` is 1 becomes the
stream's demand on that link. Rows on the route variables of one stream become that stream's subproblem. All other frame
rows link the streams, and stay in the master.

Slot rows are written in terms of modes and receptions. A mode is a node with one MCS and power, and a reception is a
mode that is heard on one link. A big-M row then becomes a knapsack that one reception must check. On a large network
the slot blocks are compiled only over the links in use, after a test has shown that they do not depend on the others.
"""

from mhwn_models.structure.facts import Structure

__all__ = ["Structure"]
