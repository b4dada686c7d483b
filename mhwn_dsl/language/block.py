"""A block: a named function that states constraints or an objective."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from importlib import import_module
from typing import Any, Literal, overload

from mhwn_dsl.language.parameter import Parameter, parameters_of
from mhwn_dsl.solver.program import Fairness

Kind = Literal["frame", "slot", "time"]
Function = Callable[..., Any]


@dataclass(frozen=True)
class Objective:
    """What `minimize`, `maximize` and `max_min` return."""

    expression: Any
    sign: int
    fairness: Fairness | None = None


def minimize(expression: Any) -> Objective:
    """State the objective from a frame or time block. It replaces the objective of any earlier block.

    Args:
        expression: A linear expression without dimensions.
    """
    return Objective(expression, 1)


def maximize(expression: Any) -> Objective:
    """State the objective from a frame or time block. It replaces the objective of any earlier block.

    Args:
        expression: A linear expression without dimensions.
    """
    return Objective(expression, -1)


@dataclass(frozen=True)
class Block:
    """Made by `frame_block`, `slot_block` and `time_block`. Calling it calls its function, so blocks can use blocks.

    Attributes:
        name: A block replaces any other of its name.
        kind: `frame`, `slot` or `time`.
        function: States the constraints.
        equation: Credits the source.
        stands_for: For a reformulation, the blocks whose place it takes. Of several with one name, any will do.
    """

    name: str
    kind: Kind
    function: Function
    equation: str = ""
    stands_for: tuple[Block, ...] = ()
    _fast_form: tuple[Function, Function] | None = None  # with the function that it is the fast form of

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    def __repr__(self) -> str:
        return f"<{self.kind} block {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle cannot find the function, since a block has taken its name. So it is found through that block."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        module = sys.modules.get(self.function.__module__)
        name = getattr(self.function, "__qualname__", "")
        owner = getattr(module, name, None)
        if not (isinstance(owner, Block) and owner.function is self.function and hasattr(module, "__file__")):
            return type(self), tuple(values.values())
        changes = {key: value for key, value in values.items() if value != getattr(owner, key)}
        return _found, (self.function.__module__, name, changes)

    @property
    def doc(self) -> str:
        """The function's docstring."""
        return inspect.getdoc(self.function) or ""

    @cached_property
    def parameters(self) -> Mapping[str, Parameter]:
        """The function's further arguments, which are options of the model."""
        return parameters_of(self.function)

    def fast_form_on(self, scope: Any, options: Mapping[str, Any]) -> Any:
        """Return what the block offers in place of its rows, or None. A copy with another function offers nothing.

        Args:
            scope: A slot, for its data.
            options: Those of the model.
        """
        if self._fast_form is None or self._fast_form[0] is not self.function:
            return None
        return self._fast_form[1](scope, **{name: options[name] for name in self.parameters if name in options})


def _found(module: str, name: str, changes: dict[str, Any]) -> Block:
    block = getattr(import_module(module), name)
    return replace(block, **changes) if changes else block


Decorator = Callable[[Function], Block]


@overload
def frame_block(function: Function, /) -> Block: ...
@overload
def frame_block(*, name: str | None = None, equation: str = "", stands_for: Sequence[Block] = ()) -> Decorator: ...
def frame_block(
    function: Function | None = None,
    /,
    *,
    name: str | None = None,
    equation: str = "",
    stands_for: Sequence[Block] = (),
) -> Any:
    """Turn a function of a `Frame` into a block that says what the whole frame must achieve.

    Args:
        function: Returns a constraint, an objective or None, or yields several, each optionally as (name, constraint).
            Its further arguments become options of the model.
        name: By default the function's. Give that of a built-in block to replace it.
        equation: Credits the source.
        stands_for: Makes it a reformulation, which a method may solve in place of these blocks while they are in force.

    Example:
        @mhwn.frame_block
        def battery(frame, packets: int = 3):
            return frame.sent.sum("stream") <= packets
    """
    if function is None:
        return partial(frame_block, name=name, equation=equation, stands_for=stands_for)
    return Block(name or function.__name__, "frame", function, equation, tuple(stands_for))


@overload
def slot_block(function: Function, /) -> Block: ...
@overload
def slot_block(*, name: str | None = None, equation: str = "", fast_form: Function | None = None) -> Decorator: ...
def slot_block(
    function: Function | None = None,
    /,
    *,
    name: str | None = None,
    equation: str = "",
    fast_form: Function | None = None,
) -> Any:
    """Turn a function of a `Slot` into a block that says what may happen in any one slot.

    Args:
        function: As for `frame_block`, but it states no objective.
        name: By default the function's. Give that of a built-in block to replace it.
        equation: Credits the source.
        fast_form: Takes the same arguments, and returns None or a `mhwn_models.Interference` that says the same as the
            rows. Pricing then searches that in their place.

    Example:
        @mhwn.slot_block
        def quiet(slot):
            return slot.sending.sum("node") <= 2
    """
    if function is None:
        return partial(slot_block, name=name, equation=equation, fast_form=fast_form)
    offered = None if fast_form is None else (function, fast_form)
    return Block(name or function.__name__, "slot", function, equation, _fast_form=offered)


@overload
def time_block(function: Function, /) -> Block: ...
@overload
def time_block(*, name: str | None = None, equation: str = "") -> Decorator: ...
def time_block(function: Function | None = None, /, *, name: str | None = None, equation: str = "") -> Any:
    """Turn a function of a `Time` into a block on the releases and latencies of periodic streams.

    Args:
        function: As for `frame_block`.
        name: By default the function's. Give that of a built-in block to replace it.
        equation: Credits the source.

    Example:
        @mhwn.time_block
        def total_latency(time):
            return mhwn.minimize(time.latency.sum())
    """
    if function is None:
        return partial(time_block, name=name, equation=equation)
    return Block(name or function.__name__, "time", function, equation)
