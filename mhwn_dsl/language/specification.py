"""What a model states: its blocks and options, and how to derive other models from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from types import MappingProxyType
from typing import Any, Self, TypeVar

from mhwn_dsl.compat.listed_rules import ListedRules
from mhwn_dsl.errors import BlockError, InputError, did_you_mean
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.parameter import Parameter
from mhwn_dsl.network import Plan
from mhwn_dsl.network.plan import KINDS

Named = TypeVar("Named")


@dataclass(frozen=True, eq=False, repr=False)
class Specification(ListedRules):
    """The data of a `Formulation`, which documents it."""

    name: str
    doc: str
    blocks: tuple[Block, ...]
    methods: Mapping[str, Callable[[Any], object]]
    relaxations: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    parts: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    verified: frozenset[Block] = frozenset()
    objective: Block | None = None
    shortens: bool = False
    finish: Callable[[Plan], Plan] | None = None
    job_type: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)
    rules: frozenset[Block] = frozenset()
    links: Callable[[Any], Any] | None = None
    strategies: Callable[[Any], Mapping[str, str]] | None = None
    kind: str = "multicast"
    vocabulary: Any = None
    around: Callable[[Any], Any] | None = None
    restarts: bool = False

    def __post_init__(self) -> None:
        for name in ("methods", "relaxations", "parts", "options"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))
        if self.name in KINDS:
            object.__setattr__(self, "kind", self.name)
        if self.kind not in KINDS:
            raise BlockError(f"The verifier knows no kind of model {self.kind!r}. Use one of: {', '.join(KINDS)}.")

    def __reduce__(self) -> tuple[Any, ...]:
        values = [getattr(self, each.name) for each in fields(self)]
        return type(self), tuple(dict(value) if isinstance(value, MappingProxyType) else value for value in values)

    def __repr__(self) -> str:
        return f"<Formulation {self.name}: {', '.join(block.name for block in self.blocks)}>"

    @property
    def frame_blocks(self) -> tuple[Block, ...]:
        """The blocks that say what the frame must achieve, or for periodic traffic the time blocks."""
        return tuple(block for block in self.blocks if block.kind != "slot")

    @property
    def slot_blocks(self) -> tuple[Block, ...]:
        """The blocks that say what may happen in one slot."""
        return tuple(block for block in self.blocks if block.kind == "slot")

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The options of the model. Blocks that name the same parameter share it."""
        found: dict[str, Parameter] = {}
        for block in self.blocks:
            for name, parameter in block.parameters.items():
                preset = {"default": self.options[name], "required": False} if name in self.options else {}
                found.setdefault(name, replace(parameter, **preset))
        return found

    def block(self, name: str) -> Block:
        """The block of this `name`. Raises InputError if there is none."""
        return named("block", name, {block.name: block for block in self.blocks})

    def with_blocks(self, *blocks: Block) -> Self:
        """A model with further blocks.

        Args:
            *blocks: One whose name is already there takes that block's place, whether it is stricter or looser.

        Raises:
            BlockError: If one of them is a plain function.
        """
        for block in blocks:
            if not isinstance(block, Block):
                name = getattr(block, "__name__", block)
                raise BlockError(f"{name!r} is not a block. Put @mhwn.frame_block or @mhwn.slot_block above it.")
            if block.kind == "time" and self.kind != "periodic":
                raise BlockError(f"{block.name} is a time block, but {self.name} has a frame. Add it to `periodic`.")
        return replace(self, blocks=tuple({block.name: block for block in (*self.blocks, *blocks)}.values()))

    def without_blocks(self, *names: str | Block) -> Self:
        """A model without some of its blocks.

        Args:
            *names: The blocks, or their names.

        Raises:
            InputError: If the model has no block of such a name.
        """
        gone = [self.block(name if isinstance(name, str) else name.name) for name in names]
        return replace(self, blocks=tuple(block for block in self.blocks if block not in gone))

    def with_options(self, **options: Any) -> Self:
        """A model with other defaults.

        Args:
            **options: The new default of each.

        Raises:
            InputError: If an option is unknown, or its value does not suit it.
        """
        return replace(self, options={**self.options, **self._checked(options)})

    def with_links(self, links: Callable[[Any], Any]) -> Self:
        """A model that declares the network's links, for a rule that reaches further or less far than the radio's.

        Args:
            links: Takes a `Slot`, for its data, and returns an array over `node` and `other` that is true where there
                is a link from the one to the other.

        Example:
            model.with_links(lambda slot: slot.distance <= 80)
        """
        return replace(self, links=links)

    def resolve(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """A checked value for every option, given some `options`. Raises InputError if one is wrong or missing."""
        given = self._checked(options)
        for name, parameter in self.parameters.items():
            if parameter.required and name not in given:
                raise InputError(f"option {parameter.flag} has no default. Give it: --{parameter.flag} or {name}=.")
        return {name: parameter.default for name, parameter in self.parameters.items()} | given

    def _checked(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return {name: named("option", name, self.parameters).check(value) for name, value in options.items()}


def named(what: str, name: str, known: Mapping[str, Named]) -> Named:
    """Return the entry of this `name` among the `known` ones, or raise InputError. `what` is the word for an entry."""
    if name not in known:
        nearest = did_you_mean(name, known)
        raise InputError(f"There is no {what} {name!r}.{nearest} The {what}s are: {', '.join(known) or 'none'}.")
    return known[name]
