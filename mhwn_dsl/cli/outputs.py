"""What commands write: files, which are checked before any work is done, warnings and tables."""

import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import Any

from mhwn_dsl.errors import InputError


def require_outputs(paths: Iterable[str | None], inputs: Sequence[str | None]) -> None:
    """Raise InputError unless each output can be written, and is neither an input nor another output.

    Args:
        paths: All the files that the command will write. None stands for an option that was not given.
        inputs: The files that it reads.
    """
    from mhwn_dsl.io.disk import require_writable, same_file

    outputs = list(filter(None, paths))
    for path in outputs:
        require_writable(path)
        if any(same_file(path, each) for each in filter(None, inputs)):
            raise InputError(f"{path}: writing there would overwrite the input. Choose another name.")
    for one, other in combinations(outputs, 2):
        if same_file(one, other):
            raise InputError(f"{other}: two outputs would be written there. Give each a file of its own.")


def require_json_output(path: str | None, what: str, inputs: Sequence[str | None]) -> None:
    """Check a `path` and the `inputs` as `require_outputs` does, and that it names a JSON file to hold `what`."""
    require_outputs([path], inputs)
    if path is not None and not path.lower().endswith(".json"):
        raise InputError(f"{path}: {what} is written as JSON. End the name in .json.")


def write_json(data: dict[str, Any], path: str | None, printed: bool) -> None:
    """Write the `data` as JSON to the `path` if there is one, and to standard output if it is to be `printed`."""
    from mhwn_dsl.io import write_atomically
    from mhwn_dsl.network.json_text import to_json

    document = to_json(data)
    if path is not None:
        write_atomically(path, document)
    if printed:
        sys.stdout.write(document)


def warn(*messages: object) -> None:
    """Print each of the `messages` as a warning on standard error."""
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)


def aligned(rows: Sequence[Sequence[str]], justify: Callable[[str, int], str] = str.ljust) -> list[str]:
    """Set the `rows` in columns. The first is flush left, and `justify` pads the others."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(justify, cells, widths)]).rstrip() for name, *cells in rows]


def rest(hidden: int, flag: str = "--all", before: str = "") -> list[str]:
    """Return the phrase for any `hidden` items of a list, after the text `before`. The `flag` shows them."""
    return [f"{before}and {hidden:,} more, which {flag} lists"] if hidden > 0 else []
