"""Cooja simulations. Only ids, positions and the radio range are read: never a command or a script."""

from xml.etree.ElementTree import Element

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.survey import Point, Survey
from mhwn_dsl.io.wording import count


def read_cooja(root: Element, name: str, survey: Survey) -> None:
    # Newer files keep each mote inside its type. Plug-ins refer to motes too, outside the simulation.
    motes = [*root.iterfind("simulation/mote"), *root.iterfind("simulation/motetype/mote")]
    if not motes:
        raise InputError(f"{name}: the simulation has no motes; add some in Cooja and save it again")
    place = name
    try:
        for number, mote in enumerate(motes, 1):
            place = f"{name}: mote {number}"
            if (node := mote.findtext("interface_config/id")) is None:
                raise ValueError("it has no <id>; save the simulation again in Cooja")
            survey.add_position(cells.name(node.strip()), _position(mote), place)
        place = f"{name}: transmitting_range"
        if reach := root.findtext("simulation/radiomedium/transmitting_range"):
            survey.range_m = _metres(reach)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    survey.notes.append(f"Read {name}: a Cooja simulation of {count(len(motes), 'mote')}, in metres.")
    if survey.range_m is None:
        survey.warnings.append(f"{name}: its radio medium has no transmitting range, and was not used")


def _position(mote: Element) -> Point:
    pos = mote.find("interface_config/pos")
    x, y, z = (mote.findtext(f"interface_config/{axis}") if pos is None else pos.get(axis) for axis in "xyz")
    if x is None or y is None:
        raise ValueError("it has no position; save the simulation again in Cooja")
    return _metres(x), _metres(y), _metres(z or "0")


def _metres(text: str) -> float:
    return cells.Numbers(".").metres(text.strip(), "m")
