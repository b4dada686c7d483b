"""The options of an import, checked and converted."""

import os
import statistics
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationError

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.document import Document
from mhwn_dsl.io.importers.cells import MARKS
from mhwn_dsl.io.importers.columns import Columns
from mhwn_dsl.network.entries import Time
from mhwn_dsl.network.presets import PRESETS
from mhwn_dsl.network.problems import suggestion, summary
from mhwn_dsl.network.radio import Flag, Probability, Radio, SlotDuration
from mhwn_dsl.network.section import Section, Whole, explain, one_of
from mhwn_dsl.network.units import decibels, to_power

DEFAULT_RADIO = "802.15.4"
STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
    "min": min,
    "max": max,
}

Ids = Annotated[tuple[Any, ...], PlainValidator(lambda ids: (ids,) if isinstance(ids, str | int) else tuple(ids))]


def to_radio(given: FilePath | Mapping[str, Any]) -> Radio:
    """Return the radio that is `given` as a preset, a mapping, or the file of a radio, a scenario or a plan."""
    if isinstance(given, Mapping) or (isinstance(given, str) and given.lower() in PRESETS):
        return Radio._checked(given, ("radio",))
    if not os.path.exists(given):
        raise InputError(f"--radio: {str(given)!r} is neither a file nor a preset; {suggestion(str(given), PRESETS)}")
    document = Document(given, "a radio needs the keys noise, power and mcs")
    data = document.data
    path = tuple[str, ...]()
    for key in ("scenario", "radio"):
        if isinstance(data, dict) and key in data:
            data = data[key]
            path = (*path, key)
    with document.reading():
        return Radio._checked(data, path)


def _to_dbm(power: object) -> float:
    if not (milliwatts := to_power(power).linear):
        raise ValueError("0 mW is no signal; write a power above it")
    return decibels(milliwatts)


class Options(Section):
    """The keywords of `import_network`, which explains them. `tx_power` is in dBm."""

    radio: Annotated[Radio, PlainValidator(to_radio)] = Field(default_factory=lambda: to_radio(DEFAULT_RADIO))
    sinks: Ids = ()
    sources: Ids = ()
    reach: Whole | None = None
    tx_power: Annotated[float, PlainValidator(_to_dbm)] | None = None
    channel: Whole | None = None
    statistic: Annotated[str, one_of(*STATISTICS)] = "mean"
    symmetric: Flag = False
    encoding: str | None = None
    decimal: Annotated[str, one_of(*MARKS)] | None = None
    acks: Flag = False
    reliability: Probability | None = None
    min_pdr: Probability | None = None
    unmeasured_pdr: Probability | None = None
    since: Any = None  # these two may be shares of a trace, so they are read with it
    until: Any = None
    slot: SlotDuration | None = None
    period: Time | None = None
    deadline: Time | None = None
    reserve: Time | None = None
    backbone: Ids = ()
    columns: Annotated[Columns, PlainValidator(Columns)] = Field(default_factory=Columns)

    @property
    def has_span(self) -> bool:
        return self.since is not None or self.until is not None

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The keys that a stream gets if it does not state them."""
        return {key: value for key in ("reliability", "period", "deadline") if (value := vars(self)[key]) is not None}


def read_options(keywords: Mapping[str, Any]) -> Options:
    """Return the options among these `keywords`, or raise InputError with the flag of each wrong one."""
    given = {key: keywords[key] for key in Options.model_fields}
    try:
        return Options.model_validate(given)
    except ValidationError as error:
        lines = [f"--{str(path[0]).replace('_', '-')}: {text}" for path, text in explain(error, Options)]
        raise InputError(summary(lines)) from None
