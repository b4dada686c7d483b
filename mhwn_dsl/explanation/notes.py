"""What there is to say about a block, before it is set in any format."""

from __future__ import annotations

from dataclasses import dataclass

from mhwn_dsl.explanation.notation import Maths
from mhwn_dsl.language.block import Block


@dataclass(frozen=True)
class Constraint:
    name: str
    dims: tuple[str, ...]
    rows: int | None  # None without a scenario

    def __str__(self) -> str:
        if not self.dims:
            return f"{self.name}: a single row"
        return f"{self.name}: over {', '.join(self.dims)}" + ("" if self.rows is None else f"; {self.rows:,} rows")


@dataclass(frozen=True)
class BlockNote:
    block: Block
    formulas: list[Maths]
    constraints: list[Constraint]
    remark: str = ""
    strategy: str = ""  # how it will be solved

    @property
    def credit(self) -> str:
        """The block's kind, and the published equation that it states, if any."""
        return f"{self.block.kind} block" + (f"; {self.block.equation}" if self.block.equation else "")

    @property
    def sizes(self) -> list[str]:
        """A line for each constraint, with its dimensions and its number of rows."""
        return [str(constraint) for constraint in self.constraints]
