"""XML as a tree of bounded size, with no entity expanded and nothing fetched."""

import io
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.decoding import UNDECODED
from mhwn_dsl.io.yaml_text import MOST_DEPTH

MOST_ELEMENTS = 2_000_000


def parse_xml(text: str, name: str) -> Element:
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
