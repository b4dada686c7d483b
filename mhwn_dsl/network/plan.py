"""A schedule, with the scenario it serves and what is claimed about it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from mhwn_dsl.network.cells import Cell, PeriodicSchedule, cells_by_slot, distinct_slots
from mhwn_dsl.network.decisions import as_array
from mhwn_dsl.network.json_text import to_json
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.slots import Record, Slot
from mhwn_dsl.network.values import to_plain

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

PLAN_FORMAT = "mhwn-plan/1"
KINDS = ("multicast", "energy", "delay", "unicast", "channels", "fair", "periodic")
Schedule = Sequence[Slot] | PeriodicSchedule


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(Record):
    """A frame of slots. `bound` is proven for the whole problem, or None; `run` records how the plan was found.

    `changed_rules` names the built-in blocks that were replaced or removed in the model that made it, and
    `added_blocks` names its other blocks that are not built in. The status and the bound hold under both.

    `model` is the name of that model, and `kind` is the built-in model by whose rules the plan is verified.
    `sense` says whether a user's own objective was to `minimize` or to `maximize`.

    A periodic plan has `cells` in place of slots. It also has the `releases` of its chains' first streams, the streams
    that are `left_out`, and the `latencies` of the others in slots. `previous` holds the cells that it was to keep.
    """

    model: str
    kind: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    status: str
    objective: float
    sense: str = ""
    bound: float | None = None
    scenario: Scenario
    slots: tuple[Slot, ...] = ()
    releases: Mapping[str, int] | None = None
    left_out: tuple[str, ...] = ()
    latencies: Mapping[str, int] | None = None
    cells: tuple[Cell, ...] | None = None
    previous: tuple[Cell, ...] | None = None
    routes: Mapping[str, tuple[tuple[str, str], ...]] | None = None
    paths: Mapping[str, Sequence[Mapping[str, Any]]] | None = None  # by stream; each has "nodes" and "amount"
    flows: Mapping[str, float] | None = None
    energy: Mapping[str, float] | None = None  # of each node, in a frame
    delays: Mapping[str, Mapping[str, int]] | None = None  # in slots, by stream and destination
    changed_rules: tuple[str, ...] = ()
    added_blocks: tuple[str, ...] = ()
    run: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.model in KINDS or not self.kind:
            object.__setattr__(self, "kind", self.model)
        object.__setattr__(self, "options", {key.replace("_", "-"): value for key, value in self.options.items()})
        for name in ("slots", "left_out", "changed_rules", "added_blocks"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "paths", to_plain(self.paths))

    @property
    def length(self) -> float:
        """The number of slots in the frame, or in the cycle of a periodic plan."""
        if self.cells is not None:
            return self.scenario.timing.cycle
        total = sum(slot.length for slot in self.slots)
        return int(total) if float(total).is_integer() else total

    @property
    def schedule(self) -> Schedule:
        """What an algorithm submits to a run: the slots, or the cells and releases of a periodic plan."""
        return self.slots if self.cells is None else PeriodicSchedule(self.cells, self.releases or {}, self.left_out)

    @cached_property
    def on_air(self) -> Mapping[int, Slot]:
        """What is on the air together, by the number of its first slot, as messages, reports and exports count.

        A periodic plan gives each pattern once. A share of a cycle that has no equal slots counts as one slot.
        """
        if self.cells is not None:
            return distinct_slots(self.scenario.timing, self.cells)
        scale = self.options.get("slots") if self.kind == "fair" else 1
        numbered = {}
        first = 0
        for slot in self.slots:
            numbered[first] = slot
            count = slot.length * scale if isinstance(scale, int | float) else 1
            first += round(count) if 1 <= count < math.inf else 1  # even a faulty entry has a number of its own
        return numbered

    @property
    def gap(self) -> float | None:
        """How far the bound is from the objective, as a fraction of the objective; None without a bound."""
        if self.bound is None:
            return None
        distance = abs(self.objective - self.bound)
        return distance / abs(self.objective) if self.objective else math.inf if distance else 0.0

    @property
    def decisions(self) -> Mapping[str, xr.DataArray]:
        """The variables that the user's blocks declare, by name. Those of a slot also run over `slot`, from 0."""
        return {name: as_array(name, data) for name, data in self.run.get("decisions", {}).items()}

    @property
    def values(self) -> Mapping[str, xr.DataArray]:
        """The `decisions`. A plan that comes straight from `solve` has more."""
        return self.decisions

    def to_dict(self) -> dict[str, Any]:
        """The plan as its file holds it."""
        data = {"format": PLAN_FORMAT} | super().to_dict()
        if self.kind == self.model:
            del data["kind"]
        for key in ("changed_rules", "added_blocks", "sense"):
            if not data[key]:
                del data[key]
        del data["left_out" if self.cells is None else "slots"]
        return data

    def to_json(self) -> str:
        return to_json(self.to_dict())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the plan; the file is replaced whole or not at all.

        Args:
            path: The file: YAML if its name ends in .yaml or .yml, else JSON.

        Raises:
            InputError: If the file cannot be written.
        """
        from mhwn_dsl.io import save  # which imports this module

        save(self, path)

    def to_pandas(self) -> pd.DataFrame:
        """One row for each load and receiver. A periodic plan has a row for each cell and receiver."""
        from mhwn_dsl.network.tables import to_pandas  # pandas is slow to import

        return to_pandas(self)

    def to_xarray(self) -> xr.Dataset:
        """Labelled arrays over slot, node and stream. A periodic plan has every slot of a cycle, and counts cells."""
        from mhwn_dsl.network.tables import to_xarray

        return to_xarray(self)

    def _repr_html_(self) -> str:
        from mhwn_dsl.report.notebook import plan_html  # which imports this module

        return plan_html(self)

    def __repr__(self) -> str:
        bound = "no bound" if self.bound is None else f"bound {self.bound:g}"
        size = f"{len(self.slots)} shares" if self.kind == "fair" else f"{self.length:g} slots"
        size = size if self.cells is None else f"{len(self.cells)} cells"
        causes = {"failure": "; the solver failed: ", "limit": "; the solver stopped at "}
        trouble = "".join(f"{words}{self.run[key]}" for key, words in causes.items() if self.run.get(key))
        return f"<Plan {self.model}: {self.status}, objective {self.objective:g}, {bound}, {size}{trouble}>"


def all_slots(plan: Plan) -> tuple[Slot, ...]:
    """Return the slots of a `plan`. Those of a periodic plan are all slots of one cycle, the idle ones too."""
    if plan.cells is None:
        return plan.slots
    timing = plan.scenario.timing
    busy = cells_by_slot(timing, plan.cells)
    return tuple(Slot(1, tuple(cell.transmission() for cell in busy.get(slot, ()))) for slot in range(timing.cycle))


def fields_of(scenario: Scenario, schedule: Schedule) -> dict[str, Any]:
    """Return the fields in which a plan for a `scenario` holds a `schedule`."""
    if isinstance(schedule, PeriodicSchedule):
        return schedule._replace(cells=tuple(schedule.cells))._asdict()
    return {"slots": tuple(schedule), "energy": energy_by_node(scenario, schedule)}


def energy_by_node(scenario: Scenario, slots: Iterable[Slot]) -> dict[str, float] | None:
    """The energy that one frame takes from each node.

    Args:
        scenario: The scenario, whose `energy` section gives the costs.
        slots: The frame.

    Returns:
        The energy by node id, or None if the scenario has no energy section.
    """
    if (cost := scenario.energy) is None:
        return None
    spent = dict.fromkeys(scenario.network.nodes, 0.0)
    for slot in slots:
        for sent in slot.transmissions:
            spent[sent.node] += slot.length * (cost.airtime + cost.radiated * sent.power_mw)
            for load in sent.loads:
                spent[sent.node] += load.amount * cost.transmit
                for name in load.receivers:
                    spent[name] += load.amount * cost.receive
    return {name: float(f"{energy:.12g}") for name, energy in spent.items()}
