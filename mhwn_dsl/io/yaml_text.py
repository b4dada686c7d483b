"""YAML as plain data with line numbers.

The data is built from the parser's events and not by a PyYAML loader. So no tag runs code, no id is turned into a
number or a date, a repeated key is noticed, and the limits apply before any memory is spent.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import chain, repeat, takewhile
from typing import Any

import yaml

from mhwn_dsl.io.decoding import UNDECODED
from mhwn_dsl.network.problems import Fault, KeyPath
from mhwn_dsl.network.values import LOOSE_NUMBER, SWITCHES, Unquoted, resolve, shown

MOST_DEPTH = 40
MOST_ALIASED_VALUES = 1_000_000
TOO_DEEP = f"values are nested more than {MOST_DEPTH} deep, which no scenario or plan needs"

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_EMITTER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NESTED = (dict, list)
_REPLACEMENT = "\ufffd"
_TEXT_TAG = "tag:yaml.org,2002:str"


class TextError(Exception):
    """The text cannot be read beyond some line. The arguments are the number of that line and the reason."""


class YamlReader:
    """Reads one document into `data`, with the line of each value and any repeated keys."""

    def __init__(self, text: str) -> None:
        self.data: Any = None
        self.lines: dict[KeyPath, int] = {}
        self.problems: list[Fault] = []
        self._anchors: dict[str, Any] = {}
        self._aliased = 0
        text, undecoded = UNDECODED.subn(_REPLACEMENT, text)
        try:
            self._events: Iterator[Any] = yaml.parse(text, Loader=_PARSER)
            if undecoded:
                self._events = map(_require_decoded, self._events)
            self._read_documents()
        except yaml.MarkedYAMLError as error:
            raise _syntax_error(error, text) from None
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
            raise TextError(line, f"the control character U+{error.character:04X} is not allowed; remove it") from None

    def _read_documents(self) -> None:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self._events)
                if self.data is None:
                    self.data = self._value(first, ())
                elif getattr(first, "value", None) != "":
                    raise TextError(_line(event), "a second document starts here; keep one in a file")

    def _value(self, event: Any, path: KeyPath) -> Any:
        self.lines.setdefault(path, _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, len(path))
        if event.tag not in (None, "!", _TEXT_TAG):
            raise TextError(_line(event), f"the tag {event.tag} is not supported; write plain values")
        if len(path) > MOST_DEPTH:
            raise TextError(_line(event), TOO_DEEP)
        if isinstance(event, yaml.ScalarEvent):
            quoted = event.style or event.tag
            value: Any = event.value if quoted else Unquoted(event.value) or None
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(path)
        else:
            value = [self._value(item, (*path, number)) for number, item in enumerate(self._until_end())]
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _until_end(self) -> Iterator[Any]:
        """Return the events up to the end of the current list or mapping. The caller reads what is nested in them."""
        return takewhile(lambda event: not isinstance(event, yaml.CollectionEndEvent), self._events)

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise TextError(_line(event), f"*{event.anchor} refers to no earlier anchor; if it is text, quote it")
        self._aliased += count_values(self._anchors[event.anchor], _line(event), depth)
        if self._aliased > MOST_ALIASED_VALUES:
            raise TextError(_line(event), f"aliases expand to more than {MOST_ALIASED_VALUES:,} values; use fewer")
        return self._anchors[event.anchor]

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        data: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self._until_end():
            if not isinstance(event, yaml.ScalarEvent):
                raise TextError(_line(event), "a key must be a plain word; check the brackets and colons here")
            key = event.value
            if key in data:
                text = f"the key is repeated (first on line {self.lines[(*path, key)]}); keep one"
                self.problems.append(Fault((*path, key), text))
            self.lines[(*path, key)] = _line(event)
            value = self._value(next(self._events), (*path, key))
            if key == "<<" and not event.style:
                inherited = _merged(value, _line(event)) | inherited
            else:
                data[key] = value
        return inherited | data


def count_values(data: Any, line: int, depth: int = 0) -> int:
    """Count the values in `data`, which is itself nested `depth` deep. Raise TextError at `line` if it is too deep."""
    total = 0
    level = [data]
    for _ in range(depth, MOST_DEPTH + 1):
        total += len(level)
        nested = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, _NESTED))
        if not (level := list(chain.from_iterable(nested))):
            return total
    raise TextError(line, TOO_DEEP)


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _require_decoded(event: Any) -> Any:
    """Refuse a key or a value with bytes that are not UTF-8. In a comment they do no harm."""
    if _REPLACEMENT in getattr(event, "value", ""):
        reason = f"the file is not UTF-8, so {shown(event.value)} cannot be read; save it as UTF-8"
        raise TextError(_line(event), reason)
    return event


def _merged(value: Any, line: int) -> dict[str, Any]:
    """Return the keys that `<<` brings in. The first mapping of a list wins."""
    mappings = value if isinstance(value, list) else [value]
    if not all(isinstance(mapping, dict) for mapping in mappings):
        raise TextError(line, "<< merges a mapping, or a list of mappings; write it as <<: *anchor")
    return {key: item for mapping in reversed(mappings) for key, item in mapping.items()}


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> TextError:
    number = error.problem_mark.line if error.problem_mark else 0
    previous, line = ["", *text.split("\n"), "", ""][number : number + 2]
    fix = "check the indentation, brackets and quotes"
    if line[: len(line) - len(line.lstrip())].strip(" "):
        fix = "indent with plain spaces, not with tabs or non-breaking spaces"
    elif "\xa0" in previous + line:
        fix = "replace the non-breaking spaces on this line or the one before with plain ones"
    elif line.startswith("```"):
        fix = "remove the ``` lines"
    elif error.context_mark and error.context_mark.line != number:
        fix += f" from line {error.context_mark.line + 1} on"
    return TextError(number + 1, f"this is not valid YAML: {error.problem}; {fix}")


def to_yaml(data: Any) -> str:
    """Return the `data` as YAML. Emitting events is many times quicker than `yaml.dump` for a long list of gains."""
    opening = [yaml.StreamStartEvent(), yaml.DocumentStartEvent()]
    closing = [yaml.DocumentEndEvent(), yaml.StreamEndEvent()]
    return yaml.emit(chain(opening, _events(data), closing), Dumper=_EMITTER, allow_unicode=True, width=120)


def _events(value: Any) -> Iterator[yaml.Event]:
    if not isinstance(value, _NESTED):
        return iter([_scalar(value)])
    is_mapping = isinstance(value, dict)
    items = list(chain.from_iterable(value.items())) if isinstance(value, dict) else value
    flat = not any(map(isinstance, items, repeat(_NESTED)))
    start, end = _brackets(is_mapping, flat)
    return chain([start], map(_scalar, items) if flat else chain.from_iterable(map(_events, items)), [end])


@cache
def _brackets(is_mapping: bool, flat: bool) -> tuple[yaml.Event, yaml.Event]:
    if is_mapping:
        return yaml.MappingStartEvent(None, None, True, flow_style=flat), yaml.MappingEndEvent()
    return yaml.SequenceStartEvent(None, None, True, flow_style=flat), yaml.SequenceEndEvent()


@lru_cache(maxsize=2**14, typed=True)
def _scalar(value: Any) -> yaml.ScalarEvent:
    if not isinstance(value, str):
        written = yaml.representer.SafeRepresenter().represent_data(value).value
        return yaml.ScalarEvent(None, None, (True, False), written)
    # Quoted if this reader or another would take it for anything but text: 1e3, no, 2024-01-01.
    ambiguous = resolve(Unquoted(value)) != value or LOOSE_NUMBER.fullmatch(value) or value.lower() in SWITCHES
    for_others = yaml.resolver.Resolver().resolve(yaml.ScalarNode, value, (True, False)) == _TEXT_TAG
    return yaml.ScalarEvent(None, None, (for_others, True), value, style='"' if ambiguous else None)
