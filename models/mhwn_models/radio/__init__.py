"""The slot blocks, one file a rule. Equation numbers are by default those of Ostrowski's thesis (2022)."""

from mhwn_models.radio.acks import acks
from mhwn_models.radio.beams import beams
from mhwn_models.radio.cancellation import cancellation
from mhwn_models.radio.capture_margin import capture_margin
from mhwn_models.radio.half_duplex import half_duplex
from mhwn_models.radio.lock_on import lock_on
from mhwn_models.radio.power import power
from mhwn_models.radio.sinr import FORMS, sinr_big_m
from mhwn_models.radio.transmission import heard_if_sent, one_mcs, sent_if_heard

COMPATIBLE_SET = (
    heard_if_sent,
    sent_if_heard,
    half_duplex,
    one_mcs,
    power,
    sinr_big_m,
    beams,
    cancellation,
    acks,
    lock_on,
    capture_margin,
)
VERIFIED = frozenset({*COMPATIBLE_SET, *FORMS})
