"""A YAML or JSON file as plain data that remembers where each value came from."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.decoding import UNDECODED, read_text
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.yaml_text import TOO_DEEP, TextError, YamlReader, count_values
from mhwn_dsl.network.problems import DocumentError, Fault, KeyPath, summary
from mhwn_dsl.network.values import Unquoted

# What JSON allows and YAML does not: tabs as indentation, escaped surrogates and some raw characters.
NOT_YAML = re.compile(r"\\u[dD][89a-fA-F]|[\t\x7f-\x9f\u2028\u2029\ufffe\uffff]")

# A value takes far more room in memory than in the file, so they are counted first, by the marks between them.
MOST_VALUES = 6_000_000
BETWEEN_VALUES = (",", "\n", "[", "{", "- ")


class Document:
    """The `data` of the file at `path`. `wanted` tells the user what an empty file lacks."""

    def __init__(self, path: FilePath, wanted: str = "a scenario needs the keys radio, nodes and streams") -> None:
        self.name = str(path)
        self._wanted = wanted
        self.problems: list[Fault] = []
        self._text = read_text(path)
        self._lines: dict[KeyPath, int] | None = None
        try:
            self.data = self._parse(is_json=Path(path).suffix.lower() == ".json")
        except TextError as error:
            line, reason = error.args
            raise InputError(f"{self.name}:{line}: {reason}") from None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Raise one error that lists, in the order of the file, the problems of the text and of its data."""
        problems = list(self.problems)
        try:
            yield
        except DocumentError as error:
            problems += error.problems
        if problems:
            located = sorted(((self._line(each.path), each) for each in problems), key=lambda pair: pair[0])
            raise InputError(summary([f"{self.name}:{line}: {problem}" for line, problem in located])) from None

    def _parse(self, is_json: bool) -> Any:
        if not self._text.strip():
            raise TextError(1, f"the file is empty; {self._wanted}")
        if sum(map(self._text.count, BETWEEN_VALUES)) > MOST_VALUES:
            raise TextError(1, f"the file has more values and lines than the limit of {MOST_VALUES:,}; split it")
        try:
            return self._parse_json()
        except json.JSONDecodeError as error:
            if is_json:
                raise _json_error(error) from None
        reader = YamlReader(self._text)
        self._lines = reader.lines
        self.problems = reader.problems
        return reader.data

    def _parse_json(self) -> Any:
        repeated: list[str] = []

        def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            if len(data := dict(pairs)) < len(pairs):
                repeated.append(pairs[0][0])
            return data

        try:
            data = json.loads(
                self._text, object_pairs_hook=mapping, parse_int=Unquoted, parse_float=Unquoted, parse_constant=Unquoted
            )
        except RecursionError:
            raise TextError(1, TOO_DEEP) from None
        count_values(data, line=1)  # which refuses too deep a nesting
        if repeated or UNDECODED.search(self._text):
            self.problems = self._json_as_yaml().problems
        return data

    def _json_as_yaml(self) -> YamlReader:
        """Parse the JSON again as YAML, whose parser is slower but knows the line of each value."""
        return YamlReader(NOT_YAML.sub(" ", self._text))

    def _line(self, path: KeyPath) -> int:
        if self._lines is None:
            try:
                self._lines = self._json_as_yaml().lines
            except TextError:
                self._lines = {}
        while path and path not in self._lines:
            path = path[:-1]
        return self._lines.get(path, 1)


def _json_error(error: json.JSONDecodeError) -> TextError:
    before = error.doc[: error.pos].rstrip()
    after = error.doc[error.pos :].lstrip()
    fix = "check the commas, quotes and brackets, and that the file is complete"
    if after.startswith(("//", "/*", "#")):
        fix = "JSON has no comments, so remove this one or use YAML"
    elif after.startswith("```"):
        fix = "remove the ``` lines"
    elif before.endswith(",") and after.startswith(("]", "}")):
        fix = "remove the comma before the closing bracket"
    return TextError(error.lineno, f"this is not valid JSON: {error.msg} (column {error.colno}); {fix}")
