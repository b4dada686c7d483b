"""The coordinates of a TSPLIB file, taken as metres."""

import math
import re

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.survey import Point, Survey
from mhwn_dsl.io.wording import count

TSPLIB = re.compile(r"^\s*(?:NODE_COORD_SECTION|EDGE_WEIGHT_TYPE\s*:|EDGE_DATA_FORMAT\s*:|TOUR_SECTION)", re.M | re.I)
KEYWORD = re.compile(r"([A-Z][A-Z_]+)\s*(?::(.*))?", re.IGNORECASE)
UNITS = {"GEO": "in degrees and minutes", "ATT": "taken as metres after ATT's scaling"}


def read_tsplib(text: str, name: str, survey: Survey) -> None:
    """Add the nodes in the `text` of the file `name` to the `survey`, and any depots as sinks."""
    keywords, sections = _parts(text)
    if not (rows := sections.get("NODE_COORD_SECTION")):
        raise InputError(
            f"{name}: this TSPLIB file has no NODE_COORD_SECTION, and distances, edges or a tour place no nodes; "
            "choose an instance with coordinates"
        )
    metric = keywords.get("EDGE_WEIGHT_TYPE", "EUC_2D").upper()
    for line, words in rows:
        with cells.located(f"{name}:{line}"):
            if len(words) not in (3, 4) or len(words) != len(rows[0][1]):
                raise ValueError("expected a node's number and its two or three coordinates; correct the line")
            point = _point([cells.Numbers(".").plain(word) for word in words[1:]], metric)
            survey.add_position(cells.name(words[0]), point, f"{name}:{line}", in_degrees=metric == "GEO")
    if (size := keywords.get("DIMENSION", str(len(rows)))) != str(len(rows)):
        raise InputError(f"{name}: its DIMENSION is {size!r}, but it lists {len(rows)} nodes; is the file complete?")
    survey.sinks += [word for _, words in sections.get("DEPOT_SECTION", []) for word in words if word in survey.nodes]
    unit = UNITS.get(metric, "taken as metres")
    survey.notes.append(f"Read {name}: {count(len(rows), 'TSPLIB position')}, {unit}.")


def _parts(text: str) -> tuple[dict[str, str], dict[str, list[tuple[int, list[str]]]]]:
    """Return the value of each keyword, and the numbered lines of each section."""
    keywords = {}
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    rows: list[tuple[int, list[str]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if match := KEYWORD.fullmatch(line.strip()):
            keywords[match[1].upper()] = (match[2] or "").strip()
            rows = sections.setdefault(match[1].upper(), [])
        elif words := line.split():
            rows.append((number, words))
    return keywords, sections


def _point(numbers: list[float], metric: str) -> Point:
    x, y, z = (*numbers, 0.0)[:3]
    if metric == "GEO":
        if abs(x) > 90 or abs(y) > 180:
            raise ValueError("these are no latitude and longitude; correct them, or the EDGE_WEIGHT_TYPE")
        return _degrees(x), _degrees(y), z
    scale = math.sqrt(10) if metric == "ATT" else 1
    return x / scale, y / scale, z


def _degrees(number: float) -> float:
    """Return decimal degrees. TSPLIB writes 38 degrees and 24 minutes as 38.24."""
    minutes, degrees = math.modf(number)
    return degrees + minutes * 100 / 60
