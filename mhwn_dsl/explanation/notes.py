"""What there is to say about a formulation, before it is set in any format."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from mhwn_dsl.explanation.notation import Maths
from mhwn_dsl.language.block import Block
from mhwn_dsl.solving.algorithm import Step


@dataclass(frozen=True)
class Constraint:
    name: str
    dims: tuple[str, ...]
    rows: int | None  # None without a scenario


@dataclass(frozen=True)
class BlockNote:
    block: Block
    formulas: list[Maths]
    constraints: list[Constraint]
    remark: str = ""
    strategy: str = ""  # how it will be solved


@dataclass(frozen=True)
class Notes:
    name: str
    doc: str
    options: dict[str, Any]
    blocks: list[BlockNote]
    symbols: list[tuple[Maths, str]]
    steps: list[Step] = field(default_factory=list)
