"""The points of a GeoJSON file (RFC 7946). Their properties are read as the columns of a table."""

import re
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.headings import RANK, heading
from mhwn_dsl.io.importers.nodes import read_nodes
from mhwn_dsl.io.importers.records import members, objects, to_table
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.wording import count

# The names that files from before the RFC give to degrees on WGS 84, or on ETRS89 or NAD83, which lie close to it.
IN_DEGREES = re.compile(r"CRS84|\b(?:4326|4979|4258|4269)\b", re.IGNORECASE)


def read_geojson(data: dict[str, Any], name: str, survey: Survey) -> None:
    """Add the Point features in the `data` of the file `name` to the `survey` as nodes."""
    if (crs := data.get("crs")) and not IN_DEGREES.search(str(crs)):
        raise InputError(f"{name}: its crs is not in degrees; export it in WGS 84 (EPSG:4326), as GeoJSON requires")
    features = objects(data, "features", name) if data["type"] == "FeatureCollection" else [data]
    points = [
        (feature, point)
        for number, feature in enumerate(features, 1)
        if (point := _point(feature, f"{name}: feature {number}"))
    ]
    if not points:
        raise InputError(f"{name}: this GeoJSON has no Point features; give each node one")
    if others := len(features) - len(points):
        survey.warnings.append(f"{name}: skipped {count(others, 'feature')} whose geometry is no single point")
    properties = [members(feature, "properties", name) for feature, _ in points]
    ids = _ids([feature.get("id") for feature, _ in points], properties, name, survey)
    # Converters write a height of 0 where they have none, which must not hide a property such as `ele`.
    has_heights = any(any(point[2:]) for _, point in points)
    axes = ("longitude", "latitude", "z") if has_heights else ("longitude", "latitude")
    records = [
        ((node, *point, None)[: 1 + len(axes)], attributes)
        for node, (_, point), attributes in zip(ids, points, properties, strict=True)
    ]
    read_nodes(to_table(f"{name} (points)", ("id", *axes), records, survey), survey)


def _point(feature: dict[str, Any], place: str) -> list[Any] | None:
    geometry = members(feature, "geometry", place)
    point = geometry.get("coordinates")
    if geometry.get("type") == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        point = point[0]  # as GIS programs write every point of some layers
    elif geometry.get("type") != "Point":
        return None
    if not isinstance(point, list) or len(point) < 2:
        raise InputError(f"{place}: the point has no coordinates; write them as [longitude, latitude]")
    return point[:3]


def _ids(own: list[Any], properties: list[dict[str, Any]], name: str, survey: Survey) -> list[Any]:
    """Return the values of the first property such as id or name that tells all points apart, else their own ids."""
    titles = list({key: None for each in properties for key in each})
    keys = dict(zip(titles, map(heading, survey.options.columns.renamed(titles)), strict=True))
    named = sorted((key for key in keys if keys[key].role == "id"), key=lambda key: RANK[keys[key].word])
    candidates = [*([each.get(key) for each in properties] for key in named), own]
    tags = [
        [each.get(key) for each in properties] for role in ("tag", "address") for key in keys if keys[key].role == role
    ]
    for ids in candidates + tags:
        if None not in ids and len(set(map(str, ids))) == len(ids):
            return ids
    if given := [ids for ids in candidates if any(each is not None for each in ids)]:
        return given[0]  # whose gap or repeat is then reported with its place
    survey.notes.append(f"{name} names no nodes, so they are numbered from 1.")
    return list(range(1, len(own) + 1))
