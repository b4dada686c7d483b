"""Recognise a file by its content, and hand it to its reader."""

import io
import json
import os
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import networkx as nx
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.decoding import UNDECODED, decode
from mhwn_dsl.io.disk import FilePath, read_bytes, unpacked
from mhwn_dsl.io.importers import tsch_sim, unsupported
from mhwn_dsl.io.importers.cooja import read_cooja
from mhwn_dsl.io.importers.geojson import read_geojson
from mhwn_dsl.io.importers.graphs import read_graph, read_graphml
from mhwn_dsl.io.importers.iotlab import read_iotlab
from mhwn_dsl.io.importers.k7 import K7, read_k7, split_k7
from mhwn_dsl.io.importers.layout import read_sheet
from mhwn_dsl.io.importers.netjson import read_netjson
from mhwn_dsl.io.importers.records import objects
from mhwn_dsl.io.importers.sheet import MOST_CELLS, split_text
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.tossim import is_tossim, read_tossim
from mhwn_dsl.io.importers.tsplib import TSPLIB, read_tsplib
from mhwn_dsl.io.yaml_text import MOST_DEPTH

ZIP = b"PK\x03\x04"
XML = re.compile(rf"\s*<(?:\?xml|!--|!DOCTYPE|simconf|(?:\w+:)?graphml|(?:{'|'.join(unsupported.XML)})\b)")
XML_READERS = {"simconf": read_cooja, "graphml": read_graphml}
JSON = re.compile(r"""\s*(?://[^\n]*\n\s*)*(?:\[\s*)?\{\s*["'}/\u201c]|\s*\[\s*[\[\]]""")
SCENARIO = re.compile(r"""mhwn-(?:scenario|plan)/|^[ {]*"?radio"?:""", re.MULTILINE)
FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # left by copying from a web page
TOP = 20_000  # characters, which is enough to tell
MOST_JSON_OBJECTS = 2_000_000
MOST_ELEMENTS = 2_000_000


def read_source(source: FilePath | nx.Graph, survey: Survey) -> None:
    """Add what the `source` holds to the `survey`.

    Raises:
        InputError: If the file is wrong, or in a format that is not read, which is then named.
    """
    if isinstance(source, nx.Graph):
        return read_graph(source, "the graph", survey)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"cannot import a {type(source).__name__}; give each file's path, or a networkx graph")
    name = str(source)
    raw = unpacked(read_bytes(source), name)
    unsupported.refuse_binary(raw, name)
    if raw.startswith(ZIP):
        from mhwn_dsl.io.importers.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(raw, name, survey)
    text = FENCE.sub("", decode(raw, name, survey.options.encoding))
    if not text.strip():
        raise InputError(f"{name}: the file is empty; is it the right one?")
    top = text[:TOP]
    if K7.match(top):
        return read_k7(*split_k7(text, name, survey), survey)
    if JSON.match(top):
        return _read_json(text, name, survey)
    if XML.match(top) and "<html" not in top.lower():
        return _read_xml(text, name, survey)
    if is_tossim(top):
        return read_tossim(text, name, survey)
    if TSPLIB.search(top):
        return read_tsplib(text, name, survey)
    _refuse_scenario(top, name)
    unsupported.refuse_text(top, name)
    return read_sheet(split_text(text, name, renamed=survey.options.columns.renamed), survey)


def _read_xml(text: str, name: str, survey: Survey) -> None:
    root = _parse_xml(text, name)
    if (tag := root.tag.rpartition("}")[2]) not in XML_READERS:
        raise unsupported.xml_error(tag, name)
    XML_READERS[tag](root, name, survey)


def _read_json(text: str, name: str, survey: Survey) -> None:
    match data := _parse_json(text, name):
        case {"type": "FeatureCollection" | "Feature"}:
            read_geojson(data, name, survey)
        case {"type": "NetworkGraph"}:
            read_netjson(data, name, survey)
        case {"type": "NetworkCollection"} if len(graphs := _network_graphs(data, name)) == 1:
            read_netjson(graphs[0], name, survey)
        case {"items": [{"network_address": _}, *_] as items} | ([{"network_address": _}, *_] as items):
            read_iotlab(objects({"items": items}, "items", name), name, survey)
        case dict() if data.keys() & tsch_sim.KEYS:
            tsch_sim.read_tsch_sim(data, name, survey)
        case _:
            if "type" not in data:
                _refuse_scenario(text[:TOP], name)
            raise unsupported.json_error(data, name)


def _network_graphs(collection: dict[str, Any], name: str) -> list[dict[str, Any]]:
    return [item for item in objects(collection, "collection", name) if item.get("type") == "NetworkGraph"]


def _parse_json(text: str, name: str) -> Any:
    if text.count("{") + text.count("[") > MOST_JSON_OBJECTS or text.count(",") > MOST_CELLS // 4:
        raise InputError(f"{name}: it has more JSON objects or values than the limit; import a part of it")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        fix = "check its commas, brackets and quotes, and remove any comments"
        raise InputError(f"{name}:{error.lineno}: this is not valid JSON ({error.msg}); {fix}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: this JSON is nested too deeply, or has an endless number; correct it") from None


def _refuse_scenario(top: str, name: str) -> None:
    if SCENARIO.search(top):
        raise InputError(f"{name}: this is already a scenario or a plan; see it with mhwn check, or pass it as --radio")


def _parse_xml(text: str, name: str) -> Element:
    """Return XML as a tree of bounded size, with no entity expanded and nothing fetched."""
    if text.count("<") - text.count("</") > MOST_ELEMENTS:
        raise InputError(f"{name}: it has more XML elements than the limit of {MOST_ELEMENTS:,}; import a part of it")
    if byte := UNDECODED.search(text):
        line = text.count("\n", 0, byte.start()) + 1
        raise InputError(f"{name}:{line}: the file is not UTF-8; save it as UTF-8, or give --encoding")
    body = text.lstrip()
    depth = 0
    events = iterparse(io.StringIO(body), events=("start", "end"))
    try:
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth == 0:
                root = element
            if depth > MOST_DEPTH:
                raise InputError(f"{name}: elements are nested more than {MOST_DEPTH} deep, which no network needs")
    except DefusedXmlException:
        raise InputError(f"{name}: it declares XML entities, which are never expanded; write their text out") from None
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(body))
        reason = str(error).partition(":")[0]
        raise InputError(f"{name}:{line}: this is not valid XML: {reason}; check that the file is complete") from None
    return root
