"""Cooja simulations. Only ids, positions and the radio medium are read: never a command or a script."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import partial
from xml.etree.ElementTree import Element

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.media import FreeSpace, Logistic, Reception, UnitDisk, modelled_pairs, to_setting
from mhwn_dsl.io.importers.survey import Medium, Pair, Point, Survey
from mhwn_dsl.io.wording import count

# In a unit disk any two frames collide, however near one sender is. Equal gains say just that.
DISK_GAIN_DB = -70.0
DEFAULT_SIGNAL_DBM = -10.0
ANY_CHANNEL = -1
REFUSALS = {"MRM": "traces rays around obstacles, which only Cooja can do", "SilentRadioMedium": "carries no packets"}


def read_cooja(root: Element, name: str, survey: Survey) -> None:
    """Add the motes and the radio medium under the XML `root` of the file `name` to the `survey`."""
    points = _read_motes(root, name, survey)
    survey.notes.append(f"Read {name}: a Cooja simulation of {count(len(points), 'mote')}, in metres.")
    if (element := root.find("simulation/radiomedium")) is None:
        survey.warnings.append(f"{name}: it has no radio medium, so the links follow from the radio's path loss")
        return
    with cells.located(f"{name}: radio medium"):
        survey.set_medium(_medium(element, points, name, survey))


def _read_motes(root: Element, name: str, survey: Survey) -> dict[str, Point]:
    # Newer files keep each mote inside its type. Plug-ins refer to motes too, outside the simulation.
    motes = [*root.iterfind("simulation/mote"), *root.iterfind("simulation/motetype/mote")]
    if not motes:
        raise InputError(f"{name}: the simulation has no motes; add some in Cooja and save it again")
    points = {}
    for number, mote in enumerate(motes, 1):
        place = f"{name}: mote {number}"
        with cells.located(place):
            if (text := mote.findtext("interface_config/id")) is None:
                raise ValueError("it has no <id>; save the simulation again in Cooja")
            node = cells.name(text.strip())
            points[node] = _position(mote)
        survey.add_position(node, points[node], place)
    return points


def _position(mote: Element) -> Point:
    pos = mote.find("interface_config/pos")
    x, y, z = (mote.findtext(f"interface_config/{axis}") if pos is None else pos.get(axis) for axis in "xyz")
    if x is None or y is None:
        raise ValueError("it has no position; save the simulation again in Cooja")
    return to_setting("x", x), to_setting("y", y), to_setting("z", z or 0)


def _medium(element: Element, points: dict[str, Point], name: str, survey: Survey) -> Medium:
    """Return the radio medium that the `element` describes, with the defaults of Cooja's own classes."""
    kind = (element.text or "").strip().rpartition(".")[2]
    setting = partial(_setting, element)
    share = partial(_setting, element, least=0, most=1)
    match kind:
        case "DirectedGraphMedium":
            survey.notes.append(f"{name}: in this medium any two frames at a mote collide; radio.lock_on can plan so.")
            return Medium(name, kind, list(_edges(element, points, survey.chosen_channel())), from_positions=False)
        case "UDGM" | "UDGMConstantLoss":
            disk = UnitDisk(
                setting("transmitting_range", 50, least=0),
                setting("interference_range", 100, least=0),
                (DISK_GAIN_DB, DISK_GAIN_DB),
                share("success_ratio_tx", share("success_ratio", 1)),
                share("success_ratio_rx", 1),
                constant=kind == "UDGMConstantLoss",
            )
            return Medium(name, kind, modelled_pairs(disk, points, name))
        case "LogisticLoss":
            logistic = Logistic(
                setting("transmitting_range", 20, least=0),
                setting("rx_sensitivity", -100, least=-300, most=0),
                setting("rssi_inflection_point", -92),
                setting("path_loss_exponent", 3, least=0, most=20),
                setting("awgn_sigma", 3, least=0),
                share("success_ratio_tx", 1),
            )
            if (element.findtext("enable_time_variation") or "").strip().lower() == "true":
                survey.warnings.append(f"{name}: its path loss varies in time; radio.fade_margin can allow for that")
            return Medium(name, kind, modelled_pairs(logistic, points, name))
        case "MRM" if element.find("obstacles/obst") is None:
            return _free_space(element, points, name)
    return Medium(name, kind or "without a name", refusal=REFUSALS.get(kind, "is none of Cooja's own"))


def _free_space(element: Element, points: dict[str, Point], name: str) -> Medium:
    """Return the multi-path ray-tracer medium without obstacles, which ignores heights."""
    setting = partial(_setting, element, least=-300, most=300)
    threshold = setting("snr_threshold", 6)
    noise = max(setting("bg_noise_mean", -100), setting("rx_sensitivity", -100) - threshold)
    wavelength = setting("wavelength", 0, least=0)
    model = FreeSpace(
        299.792458 / wavelength if wavelength else setting("frequency", 2400, least=1, most=1e6),
        setting("system_gain_mean", 0),
        noise + threshold,
        setting("system_gain_var", 4) + setting("bg_noise_var", 1),
    )
    flat = {node: (x, y, 0.0) for node, (x, y, _) in points.items()}
    return Medium(name, "MRM", modelled_pairs(model, flat, name), noise_dbm=noise, sinr_db=threshold)


def _edges(element: Element, motes: Collection[str], chosen: int | None) -> Iterator[tuple[Pair, float, float]]:
    """Yield the edges. A pair with an edge for one channel delivers nothing on the other channels in the file."""
    edges: dict[Pair, dict[float, Reception]] = defaultdict(dict)
    for number, edge in enumerate(element.iterfind("edge"), 1):
        if (dest := edge.find("dest")) is None or edge.find("source") is None:
            raise ValueError(f"edge {number} has no <source> or no <dest>; save the simulation again in Cooja")
        pair = edge.findtext("source", "").strip(), dest.findtext("radio", "").strip()
        if unknown := [end for end in pair if end not in motes]:
            raise ValueError(f"edge {number} ends at {unknown[0]!r}, which is no mote; add it, or remove the edge")
        signal = _setting(dest, "signal", DEFAULT_SIGNAL_DBM, least=-300)
        reception = signal, _setting(dest, "ratio", 1, least=0, most=1)
        if pair[0] != pair[1]:
            edges[pair][_setting(dest, "channel", ANY_CHANNEL)] = reception
    named = {channel for each in edges.values() for channel in each} - {ANY_CHANNEL}
    channels = (named or {ANY_CHANNEL}) if chosen is None else {chosen}
    for pair, each in edges.items():
        found = [used for channel in channels if (used := each.get(channel) or each.get(ANY_CHANNEL))]
        ratio = math.fsum(ratio for _, ratio in found) / len(channels)
        yield from ((pair, signal, ratio) for signal, _ in found)


def _setting(element: Element, key: str, default: float, least: float = -math.inf, most: float = math.inf) -> float:
    if (child := element.find(key)) is None:
        return default
    return to_setting(key, child.get("value") or child.text or "", default, least, most)
