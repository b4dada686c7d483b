"""What the readings of all files together say of each directed pair."""

from collections import defaultdict
from typing import NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.delivery import estimate
from mhwn_dsl.io.importers.options import STATISTICS
from mhwn_dsl.io.importers.survey import Delivery, Pair, Readings, Survey
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.radio import Radio

# One measurement in this many is left out at each end, so that a single outlier does not decide a long survey.
OUTLIER_EVERY = 100


class Link(NamedTuple):
    """A pair's gain in dB and its delivery ratio, as far as they were measured. If nothing arrived, the ratio is 0."""

    gain: float | None
    pdr: float | None
    spread: tuple[float, float] | None = None  # the weakest and the strongest gain, if they differ


def measured_links(survey: Survey, radio: Radio) -> dict[Pair, Link]:
    """Return a link for each pair that a file of the `survey` lists. An RSSI may be relative to the `radio`'s power."""
    heard, unheard = _gains(survey, radio.full_dbm)
    statistic = survey.options.statistic
    if any(len(gains) > 1 for gains in heard.values()):
        survey.notes.append(f"Took the {statistic} of each pair's values in dB; --statistic changes that.")
    ratios = _ratios(survey)
    links = {pair: _pooled(gains, ratios.get(pair), statistic) for pair, gains in heard.items()}
    links |= {pair: _pooled(gains, 0.0, statistic) for pair, gains in unheard.items() if pair not in heard}
    if strong := next((pair for pair, link in links.items() if (link.gain or 0) > 0), None):
        raise InputError(f"{strong[1]!r} hears {strong[0]!r} with more power than was sent; check the transmit power")
    links |= _ways_back(links, survey)
    _warn_of_unheard_nodes(links, survey)
    if not any(link.spread for link in links.values()):
        return links
    if radio.cancellation:
        survey.warnings.append(
            "the levels vary between measurements, but a radio with cancellation is planned on one gain for each pair"
        )
        return {pair: link._replace(spread=None) for pair, link in links.items()}
    survey.notes.append(
        "Kept each pair's weakest and strongest level too, so that slots hold on every channel and at every time."
    )
    return links


def _pooled(gains: list[float], pdr: float | None, statistic: str) -> Link:
    """Make one link of a pair's gains. Its spread runs from their 1st to their 99th percentile, around its gain."""
    if len(gains) < 2:
        return Link(round(gains[0], 2) if gains else None, pdr)
    gain = round(STATISTICS[statistic](gains), 2)
    ordered = sorted(gains)
    outliers = len(ordered) // OUTLIER_EVERY
    weakest = min(round(ordered[outliers], 2), gain)
    strongest = max(min(round(ordered[-1 - outliers], 2), 0), gain)
    return Link(gain, pdr, (weakest, strongest) if weakest < strongest else None)


def _gains(survey: Survey, full_power: float) -> tuple[dict[Pair, list[float]], dict[Pair, list[float]]]:
    """Return the gains at which each pair's packets arrived, and those at which none did."""
    heard: dict[Pair, list[float]] = {}
    unheard: dict[Pair, list[float]] = {}
    for readings in survey.readings:
        powers = _transmit_powers(readings, survey, full_power)
        for pooled, own in ((heard, readings.heard), (unheard, readings.unheard)):
            for pair, levels in own.items():
                gains = [level - powers[pair[0]] for level in levels] if powers else levels
                pooled[pair] = pooled[pair] + gains if pair in pooled else gains
    if survey.options.tx_power is not None and all(readings.kind == "gain" for readings in survey.readings):
        survey.warnings.append("--tx-power was not used: no file holds RSSI without its own transmit power")
    return heard, unheard


def _transmit_powers(readings: Readings, survey: Survey, full_power: float) -> dict[str, float]:
    """Return the power of each sender in dBm, or nothing if the readings are gains already."""
    if readings.kind == "gain":
        return {}
    if (given := survey.options.tx_power) is not None:
        whatever = ", whatever their own power" if survey.powers else ""
        survey.notes.append(
            f"Assumed that {readings.place} is RSSI from senders at {given:.4g} dBm, as given{whatever}."
        )
        return dict.fromkeys(survey.nodes, given)
    powers = dict.fromkeys(survey.nodes, full_power) | survey.powers
    if readings.kind == "level" and abs(power := max(powers.values(), key=abs)) > 1e-9:
        raise InputError(
            f"{readings.place}: the matrix could hold RSSI or gains, which differ by the {power:g} dBm sent; "
            "write rssi or gain in its corner cell, or give --tx-power for RSSI"
        )
    own = "their own power, or else " if survey.powers else ""
    survey.notes.append(
        f"Assumed that {readings.place} is RSSI from senders at {own}{full_power:.4g} dBm, the radio's full power; "
        "--tx-power changes that."
    )
    return powers


def _ratios(survey: Survey) -> dict[Pair, float]:
    deliveries: dict[Pair, list[Delivery]] = defaultdict(list)
    for readings in survey.readings:
        for pair, own in readings.deliveries.items():
            deliveries[pair] += own
    cautious = survey.asks_reliability and survey.has_ratios  # a simulator's ratios are no samples
    if cautious:
        survey.notes.append("Lowered the delivery ratios that rest on few samples, so that no plan counts on luck.")
    ratios = {pair: round(estimate(each, cautious=cautious), 6) for pair, each in deliveries.items()}
    if not survey.has_ratios:
        return ratios
    # A simulator's link that has no ratio loses nothing, unlike a measured one.
    return {pair: 1.0 for readings in survey.readings if readings.simulated for pair in readings.heard} | ratios


def _ways_back(links: dict[Pair, Link], survey: Survey) -> dict[Pair, Link]:
    """Return the links to assume in the reverse direction, if the user asks or no way back was ever measured."""
    alive = [pair for pair, link in links.items() if link.pdr != 0]
    back = {
        (receiver, sender): links[sender, receiver] for sender, receiver in alive if (receiver, sender) not in links
    }
    if not back:
        return {}
    one_way = f"Heard in one direction only: {count(len(back), 'pair')}."
    tried = any(readings.would_list(pair) for readings in survey.readings for pair in back)
    if survey.options.symmetric or (len(back) == len(alive) and not tried):
        survey.notes.append(f"{one_way} Assumed the same on the way back.")
        return back
    survey.notes.append(f"{one_way} --symmetric assumes the same on the way back.")
    return {}


def _warn_of_unheard_nodes(links: dict[Pair, Link], survey: Survey) -> None:
    heard = {sender for (sender, _), link in links.items() if link.pdr != 0}
    tried = {sender for sender, _ in links}.union(*(readings.swept for readings in survey.readings))
    unheard = [name for name in survey.nodes if name not in heard and (name in tried or not survey.metres)]
    if unheard and survey.readings:
        survey.warnings.append(
            f"nobody hears {first_few(unheard, 10)} in the files; check those radios, or measure them as senders"
        )
