"""The shape of a study file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product
from os import PathLike, fspath
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from mhwn_dsl.network.section import Name, Section, Whole, at_least_one, between, format_name
from mhwn_dsl.network.values import is_null, to_attribute, to_name, to_plain

STUDY_FORMAT = "mhwn-study/1"
MOST_SEED = 2**31 - 1

ELSEWHERE = {
    "seed": "list the seeds at the top of the study, as in seeds: [0, 1]",
    "seeds": "move it to the top of the study",
    "solver": "list the solvers at the top of the study, under solvers",
    "solvers": "move it to the top of the study",
    "options": "write each option beside the model or family, or move this key to the top of the study",
    "start": "to give a model the plan of another, use after",
    "callback": "remove it",
    "pool": "remove it",
}

Settings = dict[str, Any]
Axes = Mapping[str, tuple[Any, ...]]


def combinations(axes: Axes) -> Iterator[Settings]:
    """Yield every choice of one value from each of the `axes`."""
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, range | np.ndarray) else value


def _value(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _value(item) for key, item in value.items()}
    return None if is_null(value) else to_plain(to_attribute(value))


def _axis(given: Any) -> tuple[Any, ...]:
    values = _listed(given)
    if not isinstance(values, list | tuple):
        return (_value(values),)
    if not values:
        raise ValueError("the list is empty; give at least one value")
    return tuple(map(_value, values))


def _keywords(axes: Axes) -> Axes:
    """Spell the keys as Python does, so that `time-limit` becomes `time_limit`."""
    spelled: dict[str, tuple[Any, ...]] = {}
    for key, values in axes.items():
        keyword = key.replace("-", "_")
        if not (keyword.isidentifier() and keyword.isascii()):
            raise ValueError(f"{key!r} is not the name of an option; check the commas, and put a space after a colon")
        if keyword in ELSEWHERE:
            raise ValueError(f"the key {key!r} does not belong here; {ELSEWHERE[keyword]}")
        if keyword in spelled:
            raise ValueError(f"the option {keyword} is given in two spellings; keep one")
        spelled[keyword] = values
    return spelled


Seed = Annotated[Whole, between(0, MOST_SEED, "seed")]
Axis = Annotated[tuple[Any, ...], PlainValidator(_axis)]
FileName = Annotated[str, PlainValidator(lambda name: to_name(fspath(name) if isinstance(name, PathLike) else name))]


class _Entry(Section):
    """An item of a list. Its further keys are `axes`, and a word alone is the value of its key `SHORT_FOR`."""

    SHORT_FOR: ClassVar[str]
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Axis] = Field(init=False)

    name: Name | None = None

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {cls.SHORT_FOR: data} if isinstance(data, str | PathLike) else data

    @model_validator(mode="after")
    def _has_sound_keys(self) -> Self:
        _keywords(self.model_extra or {})
        return self

    @property
    def axes(self) -> Axes:
        return _keywords(self.model_extra or {})


class ScenarioEntry(_Entry):
    SHORT_FOR = "file"

    file: FileName | None = None
    family: Name | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.file is None) == (self.family is None):
            raise ValueError("give either file, for a scenario that exists, or family, for one to generate")
        if self.file is not None and self.axes:
            raise ValueError(f"a file takes no {', '.join(self.axes)}; that is a setting of a generated family")
        return self


class ModelEntry(_Entry):
    SHORT_FOR = "model"

    model: FileName
    after: ModelEntry | None = None


class StudyFile(Section):
    format: Annotated[str, format_name(STUDY_FORMAT)]
    scenarios: Annotated[tuple[ScenarioEntry, ...], at_least_one("scenario")]
    seeds: Annotated[tuple[Seed, ...], BeforeValidator(_listed), at_least_one("seed")] = (0,)
    models: Annotated[tuple[ModelEntry, ...], at_least_one("model")]
    options: Annotated[dict[str, Axis], AfterValidator(_keywords)] = Field(default_factory=dict)
    solvers: Annotated[tuple[Name, ...], at_least_one("solver")] | None = None
