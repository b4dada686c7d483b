"""The vocabulary of slot blocks. A quantity is declared only when a block asks for it."""

from __future__ import annotations

from functools import cached_property

import linopy

from mhwn_dsl.language.radio_scope import RadioScope


class Slot(RadioScope):
    """What happens in any one slot."""

    @cached_property
    def sending(self) -> linopy.Variable:
        """(node): 1 where the node is on the air (X)."""
        able = self.array(self.network.may_send.any(axis=0) * 1.0, "node")
        return self.variable("sending", "node", upper=able, binary=True)

    @cached_property
    def hearing(self) -> linopy.Variable:
        """(link): 1 where the link's head decodes its tail (Y)."""
        return self._with_ends(self.variable("hearing", "link", binary=True))

    @cached_property
    def listening(self) -> linopy.LinearExpression:
        """(node): 1 where the node decodes some sender."""
        return self.entering(self.hearing)

    @cached_property
    def scheme(self) -> linopy.Variable:
        """(node, mcs): 1 where the node sends with the MCS (z)."""
        return self.variable("scheme", ["node", "mcs"], binary=True)

    @cached_property
    def throttle(self) -> linopy.Variable:
        """(node): transmit power as a fraction of the radio's greatest; 0 when silent."""
        return self.variable("throttle", "node", upper=1.0)

    @cached_property
    def power(self) -> linopy.LinearExpression:
        """(node): transmit power in mW; 0 when silent (p)."""
        return self.throttle * float(self.network.max_power)
