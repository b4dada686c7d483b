"""The radio of an imported network: a preset, a file or a mapping."""

import math
import os
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.document import Document
from mhwn_dsl.io.importers.cells import located
from mhwn_dsl.io.importers.pairs import Link
from mhwn_dsl.io.importers.survey import Delivery, Medium, Pair, Readings, Survey
from mhwn_dsl.io.wording import named_pairs
from mhwn_dsl.network.presets import PRESETS
from mhwn_dsl.network.problems import DocumentError, Fault, suggestion
from mhwn_dsl.network.radio import Radio
from mhwn_dsl.network.section import explain

DEFAULT_RADIO = "802.15.4"
# In a simulator the weakest link still works, so the noise lies this far below what that link needs.
SIMULATED_MARGIN_DB = 3
PAPER_WIFI = (
    "the preset 802.11a is that of Pióro et al. (2014), and far more sensitive than the standard: it receives 6 Mbit/s "
    "at -97.5 dBm, where the standard asks for -82 dBm; for real hardware, give a --radio file with its own figures"
)


def to_radio(given: FilePath | Mapping[str, Any]) -> Radio:
    """Return the radio that is `given` as a preset, a mapping, or the file of a radio, a scenario or a plan."""
    if isinstance(given, Mapping) or (isinstance(given, str) and given.lower() in PRESETS):
        return _validated(given, ("radio",))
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
        return _validated(data, path)


def changed(radio: Radio, **keys: Any) -> Radio:
    """Return a checked copy of the `radio` with other values for these `keys`."""
    return Radio.model_validate(radio.to_dict() | keys)


def settle_radio(radio: Radio, survey: Survey, *, given: bool) -> Radio:
    """Return the `radio` if the user has `given` it, or else adapt it to what the `survey` says of its radios.

    A simulator's medium that stays in force joins the survey's readings.
    """
    _settle_medium(survey, given)
    if given:
        wifi = to_radio("802.11a")
        if (radio.noise, radio.mcs) == (wifi.noise, wifi.mcs):
            survey.warnings.append(PAPER_WIFI)
        if survey.noise_dbm:
            survey.notes.append("The given radio replaces the noise that the file states.")
        return radio
    survey.notes.append(f"Assumed the radio {DEFAULT_RADIO}; --radio changes that.")
    data = radio.to_dict()
    if survey.noise_dbm:
        data["noise"] = f"{max(survey.noise_dbm)} dBm"
        survey.notes.append(f"Took the highest noise floor in the file, {data['noise']}, for every node.")
    if medium := survey.medium:
        noise = _noise_under_all_links(radio, medium, survey) if medium.noise_dbm is None else medium.noise_dbm
        data |= {"power": f"{medium.tx_dbm} dBm", "noise": f"{noise} dBm"}
        if medium.sinr_db is not None:
            data["mcs"][0]["sinr"] = f"{medium.sinr_db} dB"
    return Radio.model_validate(data)


def with_unmeasured_pdr(radio: Radio, links: dict[Pair, Link], survey: Survey, asked: float | None) -> Radio:
    """Return the radio with the `pdr` of the pairs that have no ratio of their own.

    Where ratios were measured it is 0, since routing would prefer a pair that counted as lossless.

    Args:
        radio: The radio so far. A `pdr` between 0 and 1 is the user's own, and stays.
        links: The pairs that the files list.
        survey: It gets a note on what was assumed.
        asked: The value of --unmeasured-pdr, if that was given.
    """
    if asked is None and 0 < radio.pdr < 1:
        asked = radio.pdr
    rated = sum(link.pdr is not None for link in links.values())
    lacking = rated < len(survey.nodes) * (len(survey.nodes) - 1)
    if asked is not None:
        pdr = asked
        survey.notes.append(f"Assumed a delivery ratio of {100 * pdr:g}%, as given, for any pair without one.")
    elif survey.has_ratios and lacking:
        pdr = 0
        survey.notes.append("A pair without a delivery ratio is no link; --unmeasured-pdr changes that.")
        if unrated := [pair for pair, link in links.items() if link.pdr is None]:
            survey.warnings.append(
                f"these pairs were heard but have no delivery ratio, so they are no links: {named_pairs(unrated)}; "
                "measure them, or give --unmeasured-pdr"
            )
    else:
        pdr = 1
        if radio.pdr == 0 and lacking:
            survey.notes.append("Left out the given radio's pdr of 0, since no file has delivery ratios.")
    return changed(radio, pdr=pdr)


def _settle_medium(survey: Survey, radio_given: bool) -> None:
    if (medium := survey.medium) is None:
        return
    if medium.from_positions and (radio_given or survey.readings):
        other = "The measurements replace" if survey.readings else "The given radio replaces"
        survey.notes.append(f"{other} the medium {medium.title} of {medium.place}.")
        survey.medium = None
        return
    if medium.refusal:
        fix = "give --radio to use only the positions, or add a file of measurements"
        raise InputError(f"{medium.place}: its radio medium {medium.title} {medium.refusal}; {fix}")
    survey.readings.append(readings := Readings(medium.place, "gain", simulated=True))
    with located(medium.place):
        for pair, gain, ratio in medium.pairs:
            # Close by, a simulator's formula may give more than was sent.
            readings.add(pair, min(gain, 0), None if ratio == 1 else Delivery(ratio))
    survey.notes.append(f"Took the links and the interference from the medium {medium.title} of {medium.place}.")


def _noise_under_all_links(radio: Radio, medium: Medium, survey: Survey) -> float:
    heard = survey.readings[-1].heard
    weakest = min((min(gains) + survey.powers.get(pair[0], medium.tx_dbm) for pair, gains in heard.items()), default=0)
    return min(radio.noise.number, math.floor(weakest - radio.mcs[0].sinr.number - SIMULATED_MARGIN_DB))


def _validated(data: Any, path: tuple[str, ...]) -> Radio:
    try:
        return Radio.model_validate(data)
    except ValidationError as error:
        raise DocumentError(Fault((*path, *keys), text) for keys, text in explain(error, Radio)) from None
