"""The one place where bytes become text."""

import io
import json
import re

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath, read_bytes, unpacked

# A byte that could not be decoded stays in the text as one of these, and is refused only where it is used.
UNDECODED = re.compile("[\udc80-\udcff]")


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32, with plain line ends. A legacy code page is never guessed.

    Args:
        raw: The content of the file.
        name: Its name, for a message.
        encoding: The code page to use in place of UTF-8, unless the file starts with a byte-order mark.
    """
    unicode = json.detect_encoding(raw)
    codec = encoding if encoding and unicode == "utf-8" else unicode
    try:
        text = io.TextIOWrapper(io.BytesIO(raw), codec, "surrogateescape").read()
    except LookupError:
        raise InputError(f"{name}: there is no encoding {codec!r}; use a name such as cp1252 or utf-8") from None
    except UnicodeError:
        raise InputError(f"{name}: it is not valid text in the encoding {codec}; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{name}: this is a binary file; save it as UTF-8 text")
    # Old DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_text(path: FilePath) -> str:
    """Return the text of the file at `path`, which may be in gzip."""
    return decode(unpacked(read_bytes(path), str(path)), str(path))
