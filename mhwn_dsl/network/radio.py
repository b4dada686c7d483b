"""The `radio` section of a scenario: noise, power, propagation and MCS."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, PlainValidator, TypeAdapter, model_validator

from mhwn_dsl.network.presets import PRESETS
from mhwn_dsl.network.problems import suggestion
from mhwn_dsl.network.section import POSITIVE, Name, Positive, Salvageable, Section, at_least_one
from mhwn_dsl.network.units import MOST_DECIBELS, Quantity, decibels, to_hertz, to_metres, to_power, to_ratio
from mhwn_dsl.network.values import shown

SPEED_OF_LIGHT = 299_792_458.0


def _above_zero(quantity: Quantity) -> Quantity:
    if quantity.linear == 0:
        raise ValueError(f"{quantity} is nothing at all; write a value above 0 {quantity.unit}")
    return quantity


def _threshold(sinr: Quantity) -> Quantity:
    if sinr.linear <= 1:
        raise ValueError(
            f"{sinr} is not above 0 dB (1 linear), so a receiver could decode two senders at once, "
            "which the model excludes; use a higher threshold"
        )
    return sinr


def _margin(margin: Quantity) -> Quantity:
    if margin.linear < 1:
        raise ValueError(f"{margin} would lower the thresholds; write 0 dB or more")
    return margin


def _attenuation(gain: Quantity) -> Quantity:
    if gain.unit == "dB" and gain.number > 0:
        raise ValueError(
            f"{gain} would amplify the signal; for a loss write -{gain}, for a real gain {gain.linear:g} linear"
        )
    return gain


Power = Annotated[Quantity, PlainValidator(to_power)]
SomePower = Annotated[Power, AfterValidator(_above_zero)]
Ratio = Annotated[Quantity, PlainValidator(to_ratio)]
Gain = Annotated[Ratio, AfterValidator(_attenuation)]
Metres = Annotated[float, PlainValidator(to_metres)]


class Mcs(Salvageable):
    """A modulation and coding scheme: the SINR it needs and the data units it carries in a slot."""

    name: Name
    sinr: Annotated[Ratio, AfterValidator(_threshold)]
    rate: Positive


class PowerRange(Section):
    min: Power
    max: SomePower

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min.linear > self.max.linear:
            raise ValueError(f"min ({self.min}) is above max ({self.max}); swap them")
        return self


class PathLoss(Section):
    """gain = gain_at_1m * distance ** -exponent"""

    exponent: Positive
    gain_at_1m: Annotated[Gain, AfterValidator(_above_zero)] | None = None
    frequency: Annotated[float, PlainValidator(to_hertz), POSITIVE] | None = None
    reference_distance: Annotated[Metres, POSITIVE] | None = None

    @model_validator(mode="after")
    def _fold_frequency(self) -> Self:
        if (self.gain_at_1m is None) == (self.frequency is None):
            raise ValueError("give either gain_at_1m or frequency, and only one of them")
        if self.frequency is not None:
            gain = _gain_at_1m(self.frequency, self.reference_distance or 1, self.exponent)
            vars(self).update(gain_at_1m=gain, frequency=None, reference_distance=None)
        elif self.reference_distance is not None:
            raise ValueError("reference_distance goes with frequency, not with gain_at_1m; remove it")
        return self


def _gain_at_1m(frequency: float, reference: float, exponent: float) -> Quantity:
    """Free space up to the reference distance and the exponent beyond: Ostrowski (2022), equation (5.5)."""
    level = 2 * decibels(SPEED_OF_LIGHT / frequency / (4 * math.pi * reference)) + exponent * decibels(reference)
    if not abs(level) <= MOST_DECIBELS:
        raise ValueError(f"these figures give a gain of {level:.0f} dB at 1 m; check them and their units")
    return Quantity(level, "dB") if level <= 0 else Quantity(10 ** (level / 10), "linear")


_LEVELS: TypeAdapter[tuple[Quantity, ...]] = TypeAdapter(Annotated[tuple[SomePower, ...], at_least_one("power level")])


def _to_power_mode(value: object) -> Quantity | tuple[Quantity, ...] | PowerRange:
    if isinstance(value, Mapping | PowerRange):
        return PowerRange.model_validate(value)
    if isinstance(value, list | tuple):
        return _LEVELS.validate_python(value)
    return _above_zero(to_power(value))


class Radio(Salvageable):
    preset: None = None  # Always spelt out by `_expand`; declared so that a misspelling of it is recognised.
    noise: SomePower
    power: Annotated[Quantity | tuple[Quantity, ...] | PowerRange, PlainValidator(_to_power_mode)]
    path_loss: PathLoss | None = None
    unmeasured_gain: Gain | None = None
    fade_margin: Annotated[Ratio, AfterValidator(_margin)] = Quantity(0.0, "dB")
    mcs: Annotated[tuple[Mcs, ...], at_least_one("MCS, such as {name: base, sinr: 8 dB, rate: 1}")]

    @classmethod
    def _expand(cls, data: Any) -> Any:
        if isinstance(data, str):
            data = {"preset": data}
        if not isinstance(data, Mapping) or data.get("preset") is None:
            return data
        name = str(data["preset"]).strip().lower()
        if name not in PRESETS:
            raise ValueError(f"there is no radio preset {shown(data['preset'])}; {suggestion(name, PRESETS)}")
        return {**PRESETS[name], **data, "preset": None}
