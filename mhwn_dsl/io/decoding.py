"""The one place where bytes become text."""

import codecs
import re

from mhwn_dsl.errors import InputError

# UTF-32 comes first, because its little-endian mark begins like that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = {"Western": "cp1252", "Central European": "cp1250", "Cyrillic": "cp1251"}
COMMENT = re.compile(rb"""(?m)^((?:[^"'#\n]*[ \t])?)#[^\r\n]*""")
WORD = re.compile(rb"[\w\x80-\xff]+")


def decode(raw: bytes, name: str) -> str:
    """The text of a file in any Unicode encoding, with plain line ends. A legacy code page is never guessed."""
    if encoding := _wide_encoding(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{name}: it starts like {encoding.upper()} but is not; save it as UTF-8 text") from None
    elif b"\0" in raw:
        raise InputError(f"{name}: this is a binary file; expected YAML or JSON text")
    else:
        text = _narrow(raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n"), name)
    return _tidy(text)


def decode_leniently(raw: bytes, name: str, encoding: str | None) -> str:
    """The same for a table. Bytes that are not UTF-8 stay as surrogates, to be refused only in a cell that is used."""
    if _wide_encoding(raw) or raw.startswith(codecs.BOM_UTF8):
        return decode(raw, name)
    if encoding is None and b"\0" in raw:
        raise InputError(f"{name}: this is a binary file; save it as CSV or .xlsx")
    try:
        return _tidy(raw.decode(encoding) if encoding else raw.decode(errors="surrogateescape"))
    except LookupError:
        raise InputError(f"{name}: there is no encoding {encoding!r}; use a name such as cp1252 or utf-8") from None
    except UnicodeError:
        raise InputError(f"{name}: it is not in the encoding {encoding}; name another, or save it as UTF-8") from None


def legacy_readings(word: bytes) -> str:
    return " or ".join(f"{word[:40].decode(page, 'replace')!r} ({area})" for area, page in CODE_PAGES.items())


def _tidy(text: str) -> str:
    # Old DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of the first two characters tell.
    if re.match(rb"([^\0]\0){2}", raw):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){2}", raw) else None


def _narrow(raw: bytes, name: str) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        # The code page does not matter if only comments use it.
        raw = COMMENT.sub(rb"\1", raw)
    try:
        return raw.decode()
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        word = next(match[0] for match in WORD.finditer(raw) if match.end() > error.start)
        raise InputError(
            f"{name}:{line}: the file is not UTF-8, and in a legacy code page this could be {legacy_readings(word)}; "
            "save it with the encoding UTF-8"
        ) from None
