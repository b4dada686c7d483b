"""The gains of a scenario, and what to assume for the pairs whose level nobody measured."""

import math
from typing import Any

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.pairs import Link
from mhwn_dsl.io.importers.radios import changed
from mhwn_dsl.io.importers.survey import Pair, Survey, require_few_pairs
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.arrays import SAME_MAST
from mhwn_dsl.network.radio import Radio
from mhwn_dsl.network.units import decibels

PLAUSIBLE_EXPONENTS = (1.0, 8.0)
EDGE_MARGIN_DB = 10
BELOW_WEAKEST_DB = 3
DEAD = Link(None, 0.0)


def propagate(links: dict[Pair, Link], survey: Survey, radio: Radio) -> tuple[Radio, dict[Pair, Link]]:
    """Return the `radio` with a rule for the `survey`'s unmeasured pairs, and the `links`, each with a gain."""
    if survey.medium is not None:
        radio = changed(radio, path_loss=None, unmeasured_gain="0 linear")
        return radio, _with_gains(links, survey, radio)
    gains = {pair: link.gain for pair, link in links.items() if link.gain is not None and link.pdr != 0}
    if survey.metres and gains:
        radio = changed(radio, path_loss=_fit(gains, survey, radio))
    elif not survey.metres:
        radio = changed(radio, path_loss=None)
    unheard = _unheard_gain(links, survey, radio)
    if radio.path_loss or (radio.unmeasured_gain and decibels(radio.unmeasured_gain.linear) > unheard):
        links = _with_dead_pairs(links, survey)
    elif not radio.unmeasured_gain and links and (others := len(survey.nodes) * (len(survey.nodes) - 1) - len(links)):
        radio = changed(radio, unmeasured_gain=f"{unheard} dB")
        survey.notes.append(
            f"Assumed {unheard:g} dB for {count(others, 'unmeasured pair')}: they interfere, but are no links."
        )
    return radio, _with_gains(links, survey, radio)


def _with_dead_pairs(links: dict[Pair, Link], survey: Survey) -> dict[Pair, Link]:
    """Add a ratio of 0 for each pair on which nothing arrived, and for its way back, so that neither becomes a link."""
    dead = {(head, tail): DEAD for (tail, head), link in links.items() if link.pdr == 0 and (head, tail) not in links}
    for readings in survey.readings:
        listeners = [name for name in survey.nodes if name in readings.listeners]
        for sender in (name for name in survey.nodes if name in readings.swept):
            for listener in (name for name in listeners if name != sender and (sender, name) not in links):
                dead |= {pair: DEAD for pair in ((sender, listener), (listener, sender)) if pair not in links}
            require_few_pairs(len(dead), readings.place)
    return links | dead


def _with_gains(links: dict[Pair, Link], survey: Survey, radio: Radio) -> dict[Pair, Link]:
    """Fill in missing gains. A link gets one with a margin, and a pair with a ratio of 0 gets one below the noise."""
    if not (lacking := {pair: link.pdr for pair, link in links.items() if link.gain is None}):
        return links
    weakest = min(radio.full_dbm, min(survey.powers.values(), default=math.inf))
    good = round(decibels(radio.noise.linear * radio.thresholds.max()) - weakest + EDGE_MARGIN_DB, 2)
    unheard = _unheard_gain(links, survey, radio)
    filled = {}
    for pair, pdr in lacking.items():
        predicted = None
        if radio.path_loss:
            metres = math.dist(survey.metres[pair[0]], survey.metres[pair[1]]) or SAME_MAST
            predicted = round(max(radio.path_loss.decibels_at(metres), -300), 2)
        gain = min(unheard, predicted or unheard) if pdr == 0 else max(good, predicted or good)
        filled[pair] = Link(min(gain, 0), pdr)
    if dead := list(lacking.values()).count(0):
        survey.notes.append(f"Nothing was heard on {count(dead, 'pair')}: they interfere a little, but are no links.")
    if dead < len(lacking):
        survey.notes.append(
            f"Assumed a gain of at least {good:g} dB on {count(len(lacking) - dead, 'link')} without a level, "
            f"which leaves a margin of {EDGE_MARGIN_DB} dB."
        )
    return links | filled


def _unheard_gain(links: dict[Pair, Link], survey: Survey, radio: Radio) -> float:
    """Return the gain in dB of a pair that nobody heard: under the noise, the thresholds and every measurement."""
    noise = decibels(radio.noise.linear) - max([radio.full_dbm, *survey.powers.values()])
    weakest = min((link.gain for link in links.values() if link.gain is not None), default=math.inf)
    return round(min(noise, min(weakest, noise + decibels(radio.thresholds.min())) - BELOW_WEAKEST_DB), 2)


def _fit(gains: dict[Pair, float], survey: Survey, radio: Radio) -> dict[str, Any]:
    """Fit a path loss by least squares, of the gain in dB against the logarithm of the distance."""
    apart = [(math.dist(survey.metres[one], survey.metres[other]), gain) for (one, other), gain in gains.items()]
    distance_db, level = np.array([(decibels(metres), gain) for metres, gain in apart if metres > 0]).reshape(-1, 2).T
    varied = len(np.unique(distance_db.round(1))) >= 3
    exponent = -np.polyfit(distance_db, level, 1)[0] if varied else math.nan
    if not PLAUSIBLE_EXPONENTS[0] <= exponent <= PLAUSIBLE_EXPONENTS[1]:
        why = f"give an implausible exponent of {exponent:.2f}" if varied else "span too few distances"
        if radio.path_loss is None or not len(distance_db):
            raise InputError(f"no path loss can be fitted: the measurements {why}; check the positions, or omit them")
        exponent = radio.path_loss.exponent
        survey.warnings.append(f"the measurements {why}, so the radio's exponent was kept; check the positions")
    exponent = round(float(exponent), 3)
    intercepts = level + exponent * distance_db
    at_1m = round(float(intercepts.mean()), 2)
    survey.notes.append(
        f"Fitted the path loss for unmeasured pairs: exponent {exponent:g}, {at_1m:g} dB at 1 m. "
        f"The measurements scatter around it by {intercepts.std():.1f} dB; radio.fade_margin can allow for that."
    )
    gain = f"{at_1m} dB" if at_1m <= 0 else f"{10 ** (at_1m / 10):.6g} linear"
    return {"exponent": exponent, "gain_at_1m": gain}
