"""Formats that are recognised but not read, each with what to do instead."""

import re
from typing import Any

from mhwn_dsl.errors import InputError

TO_CSV = "save the table as CSV or .xlsx"
TO_POINTS = "convert its points to GeoJSON or CSV, as QGIS and ogr2ogr can"
TO_GRAPHML = "convert it to GraphML, or read it with networkx and pass the graph to mhwn.import_network"
TO_POSITIONS = "write its nodes as a table of id,x,y"
TO_MEASUREMENTS = "write its levels as a table of from,to,rssi"
UNPACK = "unpack it, and import the files in it"

# What each starts with.
BINARY = {
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted Excel file", "save it as plain .xlsx or CSV"),
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": ("an OpenDocument file", TO_CSV),
    rb"%PDF-": ("a PDF document", TO_CSV),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("an image", TO_POSITIONS),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n": ("a packet capture", TO_MEASUREMENTS),
    rb"\0\0\x27\x0a": ("a shapefile", TO_POINTS),
    rb"SQLite format 3\0": ("an SQLite database or a GeoPackage", TO_CSV),
    rb"PAR1\x15": ("a Parquet file", TO_CSV),
    rb"\x89HDF|CDF[\x01\x02]": ("an HDF5 or NetCDF file", TO_CSV),
    rb"MATLAB \d": ("a MATLAB file", TO_CSV),
    rb"\x93NUMPY": ("a NumPy array", TO_CSV),
    rb"\x80[\x02-\x05].*\0": ("a Python pickle", TO_CSV),
    rb"AC10\d\d\0": ("a DWG drawing", TO_POSITIONS),
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]": ("an archive other than gzip", UNPACK),
}
# A member that tells what a zip file is.
ZIPPED = {
    ".kml": ("a KMZ file", TO_POINTS),
    ".shp": ("a zipped shapefile", TO_POINTS),
    "word/document.xml": ("a Word document", TO_CSV),
    ".npy": ("a NumPy archive", TO_CSV),
    "": ("a zip archive", UNPACK),
}
# A line near the top.
TEXT = {
    r"(strict\s+)?(di)?graph\s*(\"[^\n\"]*\"|\w+)?\s*\{": ("a Graphviz DOT graph", TO_GRAPHML),
    r"graph\s*\[": ("a GML graph", TO_GRAPHML),
    r"\*vertices\s+\d": ("a Pajek network", TO_GRAPHML),
    r"p (edge|col|sp|max|min) \d+ \d+": ("a DIMACS graph", TO_GRAPHML),
    r"%%MatrixMarket": ("a Matrix Market file", TO_MEASUREMENTS),
    r"\$node_?\(\d+\) set [XY]_": ("an ns-2 movement file", TO_POSITIONS),
    r"\[(General|Config \w+)\]$": ("an OMNeT++ configuration", TO_POSITIONS),
    r"network \w+( extends [\w.]+)?\s*\{": ("an OMNeT++ NED file", TO_POSITIONS),
    r"0\n *SECTION$": ("a DXF drawing", TO_POSITIONS),
    r"\$G[PN](GGA|RMC),": ("an NMEA log", TO_POINTS),
    r"version https://git-lfs": ("a Git LFS pointer", "fetch the file itself with git lfs pull"),
    r"<(!doctype html|html)\b": ("a web page", "download the raw file, or " + TO_CSV),
}
# The root element.
XML = {
    "kml": ("a KML file", TO_POINTS),
    "gpx": ("a GPX file", TO_POINTS),
    "osm": ("an OpenStreetMap file", TO_POINTS),
    "gexf": ("a GEXF graph", TO_GRAPHML),
    "anim": ("an ns-3 NetAnim trace", TO_POSITIONS),
    "svg": ("an SVG drawing", TO_POSITIONS),
    "Workbook": ("an Excel 2003 XML sheet", TO_CSV),
}
NETJSON = ("NetworkRoutes", "DeviceConfiguration", "DeviceMonitoring", "NetworkCollection")
GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")


def refuse_binary(raw: bytes, name: str) -> None:
    """Raise InputError if the `raw` bytes of the file `name` are those of a format that is not read."""
    for signature, advice in BINARY.items():
        if re.match(signature, raw[:512], re.DOTALL):
            raise _named(name, *advice)


def refuse_text(top: str, name: str) -> None:
    """Raise InputError if the `top` of the text of the file `name` is that of a format that is not read."""
    for signature, advice in TEXT.items():
        if re.search(rf"^[ \t]*(?:{signature})", top, re.MULTILINE | re.IGNORECASE):
            raise _named(name, *advice)


def zip_error(members: list[str], name: str) -> InputError:
    ending = next(end for end in ZIPPED if any(each.endswith(end) for each in (*members, "")))
    return _named(name, *ZIPPED[ending])


def xml_error(root: str, name: str) -> InputError:
    what, fix = XML.get(root, (f"XML that holds <{root}>", "of XML, only GraphML and Cooja simulations can"))
    return _named(name, what, fix)


def json_error(data: Any, name: str) -> InputError:
    match data:
        case {"type": "Topology"}:
            return _named(name, "a TopoJSON file", TO_POINTS)
        case {"type": kind} if kind in GEOMETRIES:
            return _named(name, f"a bare GeoJSON {kind}", "give each node a Point feature in a FeatureCollection")
        case {"type": kind} if kind in NETJSON:
            return _named(name, f"a NetJSON {kind}", "export one NetworkGraph")
        case {"settings": {"regular": _}}:
            return _named(name, "a configuration of the 6TiSCH simulator", "import its K7 trace, if it has one")
        case {"nodes": _, "links": _} | {"nodes": _, "edges": _} | {"elements": _}:
            return _named(name, "a graph in node-link JSON", TO_GRAPHML)
    known = "of JSON, only GeoJSON, NetJSON, IoT-LAB's node lists and TSCH-Sim's configurations can"
    return _named(name, "JSON of an unknown kind", f"{known}, so {TO_CSV}")


def _named(name: str, what: str, fix: str) -> InputError:
    return InputError(f"{name}: this is {what}, which cannot be imported; {fix}")
