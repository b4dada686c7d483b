"""The slots of a plan, with their transmissions and loads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from mhwn_dsl.network.values import to_plain


@dataclass(frozen=True, slots=True)
class Record:
    """Part of a plan. `extra` holds the keys of its file that this version does not know."""

    extra: Mapping[str, Any] | None = field(default=None, kw_only=True, repr=False, hash=False)

    def to_dict(self) -> dict[str, Any]:
        known = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "extra"}
        # A missing bound is written as null. Any other field that is None is left out.
        given = {key: value for key, value in known.items() if value is not None or key == "bound"}
        return to_plain(given | {key: value for key, value in (self.extra or {}).items() if key not in known})


@dataclass(frozen=True, slots=True)
class Load(Record):
    """An amount of one stream, totalled over the slot's length, and the nodes that listen for it."""

    stream: str
    amount: float
    receivers: tuple[str, ...]
    part: int | None = None  # where the stream is split over several trees, which of them


@dataclass(frozen=True, slots=True)
class Transmission(Record):
    """One node on the air."""

    node: str
    power_mw: float
    mcs: str
    loads: tuple[Load, ...]
    channel: int = 0


@dataclass(frozen=True, slots=True)
class Slot(Record):
    """Transmissions that happen together, for `length` slots in a row."""

    length: float
    transmissions: tuple[Transmission, ...]
