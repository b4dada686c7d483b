"""Bytes to and from the disk, with the operating system's errors turned into advice."""

import gzip
import io
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.problems import nearest

FilePath = str | os.PathLike[str]

MOST_BYTES = 64 * 2**20


def read_bytes(path: FilePath) -> bytes:
    """Return the content of the file at `path`, or raise InputError if it is unreadable or too large."""
    try:
        with open(path, "rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; {_similar_file(Path(path))}") from None
    except OSError as error:
        reason = "it is a folder; name a file in it" if os.path.isdir(path) else f"{error.strerror}; check the path"
        raise InputError(f"{path}: cannot be read: {reason}") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MOST_BYTES >> 20} MB; is it the right one?")
    return raw


def unpacked(raw: bytes, name: str) -> bytes:
    """Return the `raw` bytes of the file `name`, unpacked if they are in gzip."""
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    try:
        raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name}: the gzip file is damaged or cut short; copy it again") from None
    if len(raw) > MOST_BYTES:
        raise too_large_unpacked(name)
    return raw


def too_large_unpacked(name: str) -> InputError:
    return InputError(f"{name}: it unpacks to more than the limit of {MOST_BYTES >> 20} MB; use a part of it")


def require_writable(path: FilePath) -> None:
    """Raise InputError now if `write_atomically` could not write to this `path` later."""
    with _advice(path):
        if target := _replaceable(path):
            with _scratch_beside(target) as scratch:
                scratch.touch()


def make_folder(path: Path, parents: bool = True) -> None:
    """Make the folder at `path` unless it exists, with any missing `parents`. Raise InputError if that fails."""
    try:
        path.mkdir(parents=parents, exist_ok=True)
    except FileExistsError:
        raise InputError(f"cannot write {path}: it is a file; name a folder") from None
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}; choose another place") from None


def same_file(one: FilePath, other: FilePath) -> bool:
    """Return whether `one` path and the `other` lead to one file, which need not exist. A device is no file."""
    if os.path.exists(one) and os.path.exists(other):
        return os.path.isfile(one) and os.path.samefile(one, other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Write the `content`, text as UTF-8, so that the file at `path` holds either all of it or what it held before."""
    raw = content.encode() if isinstance(content, str) else content
    with _advice(path):
        if not (target := _replaceable(path)):
            Path(path).write_bytes(raw)
            return
        with _scratch_beside(target) as scratch:
            with scratch.open("xb") as file:
                file.write(raw)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, scratch)
            scratch.replace(target)


def _replaceable(path: FilePath) -> Path | None:
    """Return the file behind any symbolic link, or None for a pipe or device, which is written in place."""
    given = Path(path)
    if given.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"cannot write {path}: it is a folder; add a file name")
    if not given.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {given.parent}; create it first")
    with suppress(FileNotFoundError):
        given.lstat()  # which raises for a name that is too long, as `exists` does not on every Python
    if given.exists() and not os.access(given, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only; change its permissions, or choose another name")
    return None if given.exists() and not given.is_file() else Path(os.path.realpath(given))


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f".mhwn-{secrets.token_hex(6)}.tmp")
    try:
        yield scratch
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def _advice(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None


def _similar_file(path: Path) -> str:
    with suppress(OSError):
        if match := nearest(path.name, os.listdir(path.parent)):
            return f"did you mean {path.with_name(match)}?"
    return "check the path"
