"""The radio of an imported network: the chosen one, adapted to what the files say."""

import math
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.cells import located
from mhwn_dsl.io.importers.delivery import DEFAULT_MIN_PDR
from mhwn_dsl.io.importers.options import DEFAULT_RADIO, to_radio
from mhwn_dsl.io.importers.pairs import Link
from mhwn_dsl.io.importers.survey import Delivery, Medium, Pair, Readings, Survey
from mhwn_dsl.io.wording import named_pairs
from mhwn_dsl.network.radio import Radio

# In a simulator the weakest link still works, so the noise lies this far below what that link needs.
SIMULATED_MARGIN_DB = 3
PAPER_WIFI = (
    "the preset 802.11a is that of Pióro et al. (2014), and far more sensitive than the standard: it receives 6 Mbit/s "
    "at -97.5 dBm, where the standard asks for -82 dBm; for real hardware, give a --radio file with its own figures"
)


def changed(radio: Radio, **keys: Any) -> Radio:
    """Return a checked copy of the `radio` with other values for these `keys`."""
    return Radio.model_validate(radio.to_dict() | keys)


def settle_radio(survey: Survey, *, given: bool) -> Radio:
    """Return the radio that the user has `given`, or else the default one as the `survey`'s files change it.

    A simulator's medium that stays in force joins the survey's readings.
    """
    radio = survey.options.radio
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


def with_losses(radio: Radio, links: dict[Pair, Link], survey: Survey) -> Radio:
    """Return the `radio` with the acks, `min_pdr` and `pdr` that the `survey`'s options and these `links` call for."""
    rated = any(link.pdr for link in links.values())
    options = survey.options
    min_pdr = radio.min_pdr if options.min_pdr is None else options.min_pdr
    if options.min_pdr is None and not min_pdr and rated and not survey.asks_reliability:
        min_pdr = DEFAULT_MIN_PDR
        survey.notes.append(f"A pair that delivers less than {min_pdr:.0%} is no link; --min-pdr changes that.")
    return changed(radio, acks=options.acks or radio.acks, min_pdr=min_pdr, pdr=_unmeasured_pdr(radio, links, survey))


def _unmeasured_pdr(radio: Radio, links: dict[Pair, Link], survey: Survey) -> float:
    """Return the ratio of a pair without one. It is 0 among measured ratios, since routing prefers lossless pairs."""
    asked = survey.options.unmeasured_pdr
    if asked is None and 0 < radio.pdr < 1:
        asked = radio.pdr
    if asked is not None:
        survey.notes.append(f"Assumed a delivery ratio of {100 * asked:g}%, as given, for any pair without one.")
        return asked
    if sum(link.pdr is not None for link in links.values()) >= len(survey.nodes) * (len(survey.nodes) - 1):
        return 1
    if not survey.has_ratios:
        if radio.pdr == 0:
            survey.notes.append("Left out the given radio's pdr of 0, since no file has delivery ratios.")
        return 1
    survey.notes.append("A pair without a delivery ratio is no link; --unmeasured-pdr changes that.")
    if unrated := [pair for pair, link in links.items() if link.pdr is None]:
        survey.warnings.append(
            f"these pairs were heard but have no delivery ratio, so they are no links: {named_pairs(unrated)}; "
            "measure them, or give --unmeasured-pdr"
        )
    return 0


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
