"""The shape of a plan file. Whether the plan is right is for the verifier to say."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, ValidationError

from mhwn_dsl.network.cells import Cell
from mhwn_dsl.network.plan import PLAN_FORMAT, Plan
from mhwn_dsl.network.problems import DocumentError, Fault
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.section import Link, Name, Number, Section, Whole, explain, format_name
from mhwn_dsl.network.slots import Load, Slot, Transmission
from mhwn_dsl.network.values import is_null, resolve, to_plain

Figure = Annotated[Number, AfterValidator(to_plain)]
FreeMapping = Annotated[dict[str, Any], AfterValidator(resolve)]


class _Open(Section):
    """Keeps unknown keys, since other programs and later versions add their own."""

    model_config = ConfigDict(extra="allow")

    def _arguments(self) -> dict[str, Any]:
        return vars(self) | {"extra": resolve(self.model_extra) if self.model_extra else None}


def _into(record: Callable[..., object]) -> AfterValidator:
    """Return a validator that turns a checked section into this kind of `record`."""
    return AfterValidator(lambda section: record(**section._arguments()))


class _Load(_Open):
    stream: Name
    amount: Figure
    receivers: tuple[Name, ...]
    part: Whole | None = None


class _Transmission(_Open):
    node: Name
    power_mw: Figure
    mcs: Name
    channel: Whole = 0
    loads: tuple[Annotated[_Load, _into(Load)], ...]


class _Slot(_Open):
    length: Figure
    transmissions: tuple[Annotated[_Transmission, _into(Transmission)], ...]


class _Cell(_Open):
    stream: Name
    node: Name
    receivers: tuple[Name, ...]
    slot: Whole
    power_mw: Figure
    mcs: Name
    channel: Whole = 0
    path: Whole = 0
    packet: Whole | None = None


class _Path(_Open):
    nodes: tuple[Name, ...]
    amount: Figure

    def as_mapping(self) -> dict[str, Any]:
        return {**vars(self), **resolve(self.model_extra or {})}


class _Plan(_Open):
    format: Annotated[str, format_name(PLAN_FORMAT)]
    model: Name
    kind: Name = ""
    options: FreeMapping = Field(default_factory=dict)
    status: Name
    objective: Figure
    sense: Literal["", "minimize", "maximize"] = ""
    bound: Figure | None = None
    scenario: Any
    slots: tuple[Annotated[_Slot, _into(Slot)], ...] = ()
    releases: dict[Name, Whole] | None = None
    left_out: tuple[Name, ...] = ()
    latencies: dict[Name, Whole] | None = None
    cells: tuple[Annotated[_Cell, _into(Cell)], ...] | None = None
    previous: tuple[Annotated[_Cell, _into(Cell)], ...] | None = None
    routes: dict[Name, tuple[Link, ...]] | None = None
    paths: dict[Name, tuple[Annotated[_Path, AfterValidator(_Path.as_mapping)], ...]] | None = None
    flows: dict[Name, Figure] | None = None
    energy: dict[Name, Figure] | None = None
    delays: dict[Name, dict[Name, Figure]] | None = None
    changed_rules: tuple[Name, ...] = ()
    added_blocks: tuple[Name, ...] = ()
    run: FreeMapping = Field(default_factory=dict)


def plan_from_dict(data: dict[str, Any]) -> Plan:
    """Return the plan that the `data` of a plan file describes, or raise DocumentError with all its problems."""
    problems: list[Fault] = []
    try:
        arguments = _Plan.model_validate(data)._arguments()
    except ValidationError as error:
        problems += explain(error, _Plan)
    if wrong_format := [problem for problem in problems if problem.path == ("format",)]:
        raise DocumentError(wrong_format)
    if is_null(data.get("slots")) and is_null(data.get("cells")):
        key = "cells" if data.get("kind", data.get("model")) == "periodic" else "slots"
        problems.append(Fault((), f"the key {key!r} is missing; add it"))
    try:
        scenario = Scenario.from_dict(data["scenario"]) if "scenario" in data else None
    except DocumentError as error:
        problems += [Fault(("scenario", *path), text) for path, text in error.problems]
    if problems:
        raise DocumentError(problems)
    del arguments["format"]
    arguments["scenario"] = scenario
    return Plan(**arguments)
