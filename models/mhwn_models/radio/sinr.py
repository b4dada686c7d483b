"""The SINR condition in the three forms of the papers. All are named `sinr`, so each replaces the others."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mhwn_dsl import Slot, implies, product, slot_block
from mhwn_models.radio.budget import Budget, Levels, Terms, active, against_nodes, gains, usual_levels
from mhwn_models.radio.interference import Interference

MANY_TERMS = 1_000_000  # from here, declaring the rows takes longer than the search


def is_plain(slot: Slot) -> bool:
    """Return whether plain SINR is the rule of decoding in a `slot`, rather than `beams` or `cancellation`."""
    return not (slot.network.antenna or slot.network.cancellation)


def as_interference(slot: Slot) -> Interference | None:
    """Return the fast form of the SINR rows, or None if another rule of decoding applies."""
    network = slot.network
    return Interference(gains(network), network.noise, network.threshold) if is_plain(slot) else None


def where_it_pays(slot: Slot) -> Interference | None:
    """Return the fast form if the rows are not knapsacks or are very many, and else None."""
    network = slot.network
    terms = len(network.tail) * len(network.nodes) * len(network.mcs)
    return as_interference(slot) if network.levels is None or terms > MANY_TERMS else None


def sinr_budget(slot: Slot) -> Budget:
    """Return the coefficients of a `slot`'s SINR rows by link and MCS, with a loudness for each node."""
    return against_nodes(slot, usual_levels(slot.network), slot.array(slot.network.threshold, "mcs"))


def signal_terms(slot: Slot, levels: Levels, threshold: Any) -> Terms:
    """Return the terms of the row that holds each link's signal to a `threshold`, under the given `levels`."""
    signal, noise, loudness = against_nodes(slot, levels, threshold)
    return Terms(signal * slot.at_tail(slot.throttle), noise, (loudness * slot.throttle).sum("node"))


@slot_block(name="sinr", equation="(3.2d), (4.3e), (5.1g), (5.3f)", fast_form=where_it_pays)
def sinr_big_m(slot: Slot) -> Any:
    """A link that is heard meets the threshold of its sender's MCS. A big-M lifts the row from other links."""
    if not is_plain(slot):
        return None
    signal, noise, loudness = sinr_budget(slot)
    interference = (loudness * slot.throttle).sum("node")
    return implies(active(slot), interference + noise <= signal * slot.at_tail(slot.throttle))


@slot_block(name="sinr", equation="Pióro et al. (2014), (8)", fast_form=as_interference)
def sinr_products(slot: Slot) -> Iterator[Any]:
    """The SINR condition multiplied through by the link's own variable: exact, with products and no big-M."""
    if is_plain(slot):
        signal, noise, loudness = sinr_budget(slot)
        heard = product(slot.hearing, slot.at_tail(slot.scheme), name="active")
        overlap = product(heard, slot.throttle, name="overlap")
        yield noise * heard + (loudness * overlap).sum("node") <= signal * product(heard, slot.at_tail(slot.throttle))


@slot_block(name="sinr", equation="Capone et al. (2010), (37)-(39)", fast_form=as_interference)
def sinr_interference(slot: Slot) -> Iterator[Any]:
    """The SINR condition with a variable for the interference that each heard link suffers."""
    if is_plain(slot):
        signal, noise, loudness = sinr_budget(slot)
        suffered = slot.variable("interference", ["link", "mcs"], upper=(signal - noise).clip(min=0))
        yield "measured", implies(active(slot), (loudness * slot.throttle).sum("node") <= suffered)
        yield implies(active(slot), noise + suffered <= signal * slot.at_tail(slot.throttle))


FORMS = (sinr_big_m, sinr_products, sinr_interference)
