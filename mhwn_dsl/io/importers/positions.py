"""Tables of positions, in metres or in degrees."""

import math
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.survey import Point
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.network.arrays import Floats

NO_POSITION = (-999, -9999, -99999, -32768)
# Where most nodes lie higher than this, an altitude of exactly 0 is that of a receiver without a fix.
INLAND_METRES = 100

# The WGS 84 ellipsoid.
EQUATOR_RADIUS = 6_378_137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3
# Within this distance of the centre, a flat map is wrong by less than 0.1%.
MOST_METRES = 250_000


def read_points(table: Table, *, in_degrees: bool) -> list[Point]:
    """Return the position in each row of the `table`, in metres or `in_degrees`. A missing height is NaN."""
    numbers = table.numbers
    if in_degrees:
        first = table.read("latitude", partial(numbers.degrees, sides="ns", most=90))
        second = table.read("longitude", partial(numbers.degrees, sides="ew", most=180))
    else:
        first = table.read("x", numbers.metres)
        second = table.read("y", numbers.metres)
        _require_evident_units(table, first, second)
    _refuse_placeholders(table, list(zip(first, second, strict=True)), in_degrees)
    heights = table.optional("z", lambda cell, unit: None if _is_placeholder(cell) else numbers.metres(cell, unit))
    given = [z for z in heights if z]
    no_fix = in_degrees and len(given) > heights.count(0) and min(given) > INLAND_METRES
    known = [math.nan if z is None or (no_fix and z == 0) else z for z in heights]
    return list(zip(first, second, known, strict=True))


def _require_evident_units(table: Table, xs: list[float], ys: list[float]) -> None:
    place = table.place(table.header)
    units = {table.unit("x"), table.unit("y")}
    if "" in units and not units <= {"", "m"}:
        raise InputError(f"{place}: only one of x and y states its unit; state it for both")
    if units == {""} and _may_be_degrees(np.unique(np.transpose([xs, ys]), axis=0)):
        raise InputError(
            f"{place}: nodes lie within 1 m of each other, so x and y may be degrees or kilometres; "
            "head the columns latitude and longitude, or state the unit, as in x (km)"
        )


def _may_be_degrees(points: Floats) -> bool:
    """Return whether distinct points lie as close together as degrees do, apart from placeholders and outliers."""
    if len(points) > 1 and np.ptp(points, axis=0).max() < 1:
        return bool(np.abs(points).max() <= 180)
    fixes = points[points.any(axis=1) & ~np.isin(points, NO_POSITION).all(axis=1)]
    fixes = fixes[(np.abs(fixes) <= 180).all(axis=1)]
    if len(fixes) < 2 or 2 * len(fixes) < np.count_nonzero(points.any(axis=1)):
        return False
    # Nodes may well stand side by side, away from a gateway at the origin, but not placed to the millimetre.
    if np.array_equal(fixes, fixes.round(2)):
        return bool(fixes.all() and np.ptp(fixes, axis=0).max() < 0.1)
    to_neighbour = KDTree(fixes).query(fixes, k=2)[0][:, 1]
    return bool(np.median(to_neighbour) < 0.1 or (fixes.all() and np.ptp(fixes, axis=0).max() < 1))


def _refuse_placeholders(table: Table, points: list[tuple[float, float]], in_degrees: bool) -> None:
    """Refuse a position such as 0, 0, which a receiver without a fix reports, unless the network lies there."""
    real = [point for point in points if point != (0, 0) and not (point[0] == point[1] and point[0] in NO_POSITION)]
    if not real:
        return
    nearest = min(max(map(abs, point)) for point in real)
    for row, (one, other) in zip(table.rows, points, strict=True):
        no_fix = in_degrees and one == other == 0 and nearest > 0.1
        if no_fix or (one == other and one in NO_POSITION and min(map(min, real)) > one / 2):
            raise InputError(
                f"{table.place(row)}: the position {one:g}, {other:g} is a placeholder, far from the other nodes; "
                "give the real one, or remove the row"
            )


def _is_placeholder(cell: str) -> bool:
    return (figure := cells.figure(cell)) is not None and figure[0] in NO_POSITION


def flatten(degrees: dict[str, Point], places: dict[str, str]) -> tuple[dict[str, Point], str]:
    """Turn `degrees` into metres east and north of the most central node, and name it. Errors cite the `places`."""
    latitude, longitude, height = np.array(list(degrees.values())).T
    sin_lat = np.sin(np.radians(latitude))
    cos_lat = np.cos(np.radians(latitude))
    turn = np.radians(longitude)
    radius = EQUATOR_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * sin_lat**2)
    up = np.array([cos_lat * np.cos(turn), cos_lat * np.sin(turn), sin_lat])
    earth = radius * up * np.array([[1], [1], [1 - ECCENTRICITY_SQUARED]])
    origin = np.linalg.norm(earth - np.median(earth, axis=1, keepdims=True), axis=0).argmin()
    offset = earth - earth[:, [origin]]
    names = list(degrees)
    distance = np.linalg.norm(offset, axis=0)
    if np.count_nonzero(distance > MOST_METRES) > max(len(names) // 10, 1):
        raise InputError(
            f"{places[names[origin]]}: the other nodes lie up to {distance.max() / 1000:,.0f} km from this one, "
            f"beyond the limit of {MOST_METRES // 1000} km for one network; import a part of them"
        )
    if distance.max() > MOST_METRES:
        far = names[distance.argmax()]
        raise InputError(
            f"{places[far]}: node {far!r} is {distance.max() / 1000:,.0f} km from the others; "
            "check its signs, and that its latitude and longitude are not swapped"
        )
    east = np.array([-np.sin(turn[origin]), np.cos(turn[origin]), 0])
    points = np.array([east @ offset, np.cross(up[:, origin], east) @ offset, height]).T.round(3)
    return {name: (x, y, z) for name, (x, y, z) in zip(names, points.tolist(), strict=True)}, names[origin]
