"""The `radio` section of a scenario: noise, power, propagation, MCS, losses and the rules of reception."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, TypeAdapter, model_validator

from mhwn_dsl.network.presets import PRESETS
from mhwn_dsl.network.problems import suggestion
from mhwn_dsl.network.section import POSITIVE, Name, Positive, Salvageable, Section, at_least_one, refuse
from mhwn_dsl.network.units import (
    MOST_DECIBELS,
    Quantity,
    decibels,
    to_angle,
    to_duration,
    to_hertz,
    to_metres,
    to_power,
    to_probability,
    to_ratio,
)
from mhwn_dsl.network.values import shown, to_flag

SPEED_OF_LIGHT = 299_792_458.0

ABOVE_ZERO = refuse(lambda quantity: quantity.linear == 0, "{0} is nothing at all; write a value above 0 {0.unit}")
NO_AMPLIFICATION = refuse(
    lambda gain: gain.unit == "dB" and gain.number > 0,
    "{0} would amplify the signal; for a loss write -{0}, for a real gain {0.linear:g} linear",
)
BEAMWIDTH = refuse(
    lambda angle: not 0 < angle.number <= 360, "{} is no width of a beam; write an angle above 0 deg and up to 360 deg"
)
SOME_DURATION = refuse(lambda duration: duration.number <= 0, "{} is no duration; write one such as 10 ms")
MARGIN = refuse(lambda margin: margin.linear < 1, "{} would lower the thresholds; write 0 dB or more")

Power = Annotated[Quantity, PlainValidator(to_power)]
SomePower = Annotated[Power, ABOVE_ZERO]
Ratio = Annotated[Quantity, PlainValidator(to_ratio)]
Gain = Annotated[Ratio, NO_AMPLIFICATION]
SomeGain = Annotated[Gain, ABOVE_ZERO]
Metres = Annotated[float, PlainValidator(to_metres)]
Probability = Annotated[float, PlainValidator(to_probability)]
SlotDuration = Annotated[Quantity, PlainValidator(to_duration), SOME_DURATION]
Flag = Annotated[bool, PlainValidator(to_flag)]


class Mcs(Salvageable):
    """A modulation and coding scheme: the SINR it needs and the data units it carries in a slot."""

    name: Name
    sinr: Annotated[Ratio, ABOVE_ZERO]
    rate: Positive


class PowerRange(Section):
    min: Power
    max: SomePower

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min.linear > self.max.linear:
            raise ValueError(f"min ({self.min}) is above max ({self.max}); swap them")
        return self


class AntennaPattern(Section):
    """A steered beam, whose gain is `main` within half the beamwidth of where it points, and `side` elsewhere."""

    beamwidth: Annotated[Quantity, PlainValidator(to_angle), BEAMWIDTH]
    main: Annotated[Ratio, ABOVE_ZERO]
    side: Ratio

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.side.linear > self.main.linear:
            raise ValueError(f"side ({self.side}) is above main ({self.main}); swap them")
        return self


class PathLoss(Section):
    """gain = gain_at_1m * distance ** -exponent"""

    exponent: Positive
    gain_at_1m: SomeGain | None = None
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

    @property
    def at_1m(self) -> float:
        """The linear gain at 1 m, whether it was given or follows from the frequency."""
        assert self.gain_at_1m is not None
        return self.gain_at_1m.linear

    def decibels_at(self, metres: float) -> float:
        """Return the gain in dB at a distance of so many `metres`."""
        return decibels(self.at_1m) - self.exponent * decibels(metres)


def _gain_at_1m(frequency: float, reference: float, exponent: float) -> Quantity:
    """Assume free space up to the reference distance and the exponent beyond: Ostrowski (2022), equation (5.5)."""
    level = 2 * decibels(SPEED_OF_LIGHT / frequency / (4 * math.pi * reference)) + exponent * decibels(reference)
    if not abs(level) <= MOST_DECIBELS:
        raise ValueError(f"these figures give a gain of {level:.0f} dB at 1 m; check them and their units")
    return Quantity(level, "dB") if level <= 0 else Quantity(10 ** (level / 10), "linear")


_LEVEL: TypeAdapter[Quantity] = TypeAdapter(SomePower)
_LEVELS: TypeAdapter[tuple[Quantity, ...]] = TypeAdapter(Annotated[tuple[SomePower, ...], at_least_one("power level")])


def _to_power_mode(value: object) -> Quantity | tuple[Quantity, ...] | PowerRange:
    if isinstance(value, Mapping | PowerRange):
        return PowerRange.model_validate(value)
    if isinstance(value, list | tuple):
        return _LEVELS.validate_python(value)
    return _LEVEL.validate_python(value)


class Radio(Salvageable):
    preset: None = None  # Always spelt out by `_expand`; declared so that a misspelling of it is recognised.
    noise: SomePower
    power: Annotated[Quantity | tuple[Quantity, ...] | PowerRange, PlainValidator(_to_power_mode)]
    path_loss: PathLoss | None = None
    unmeasured_gain: Gain | None = None
    fade_margin: Annotated[Ratio, MARGIN] = Quantity(0.0, "dB")
    mcs: Annotated[tuple[Mcs, ...], at_least_one("MCS, such as {name: base, sinr: 8 dB, rate: 1}")]
    pdr: Probability = 1.0
    min_pdr: Probability = 0.0
    acks: Flag = False
    lock_on: SomePower | None = None
    capture_margin: Annotated[Ratio, ABOVE_ZERO] | None = None
    self_interference: Gain | None = None
    cancellation: Flag = False
    antenna: AntennaPattern | None = None
    slot: SlotDuration | None = None

    @property
    def powers(self) -> list[float]:
        """The power levels in mW in ascending order, or the two ends of a continuous range."""
        if isinstance(self.power, PowerRange):
            return [self.power.min.linear, self.power.max.linear]
        levels = self.power if isinstance(self.power, tuple) else (self.power,)
        return sorted({level.linear for level in levels})

    @property
    def full_dbm(self) -> float:
        """The greatest power in dBm."""
        return decibels(self.powers[-1])

    @property
    def thresholds(self) -> NDArray[np.float64]:
        """The linear SINR that each MCS needs, fade margin included."""
        return np.array([scheme.sinr.linear for scheme in self.mcs]) * self.fade_margin.linear

    @property
    def link_range(self) -> float:
        """The length in metres of the longest link. The radio must have a path loss."""
        assert self.path_loss is not None
        headroom = self.powers[-1] * self.path_loss.at_1m / (self.noise.linear * self.thresholds.min())
        with np.errstate(over="ignore"):
            return float(min(headroom ** (1 / self.path_loss.exponent), 1e99))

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
