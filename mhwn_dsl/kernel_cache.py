"""Compiled kernels on disk, each in a file that is named by all that went into it.

numba's own cache misses a change to a kernel or constant of another file, and keeps an index that two processes can
overwrite. It has no public way to mend that, so this file uses numba's internals, and pyproject.toml caps its version.
"""

from __future__ import annotations

import hashlib
import inspect
import logging
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
from numba.core import serialize, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

_VERSIONED = {"builtins", "numba", "numpy", *sys.stdlib_module_names}
_settings: Any = numba.config


class KernelCache(NullCache):
    """One kernel's cache, with the methods that numba calls. A file is written whole or not at all."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function = function
        self._options = sorted(options.items())
        # Read on import, since an upgrade may replace the file before the kernel is first called.
        self.source = _file_digest(function)

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        rtsys.initialize(context)  # the machine code calls numba's runtime
        stored = self._read(signature)
        return None if stored is None else CompileResult._rebuild(context, *stored)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        files = self._files(signature)
        if not files or compiled.library.has_dynamic_globals:
            return
        content = serialize.dumps((signature, compiled._reduce()))
        if not any(_write(file, content) for file in files):
            _warn_of_no_cache()

    def _read(self, signature: Any) -> Any:
        for file in self._files(signature):
            with suppress(Exception):  # a damaged pickle can raise anything, and is compiled again
                stored_signature, stored = pickle.loads(file.read_bytes())
                if stored_signature == signature:
                    return stored
        return None

    def _files(self, signature: Any) -> list[Path]:
        """Where the machine code for these argument types may lie. Nowhere, if some of its source is in no file."""
        if None in self._inputs:
            return []
        key = _digest(repr([self._inputs, _type_name(signature)]).encode())
        name = f"{self._function.__module__}.{self._function.__name__}-{key}.kernel"
        if _settings.CACHE_DIR:
            return [Path(_settings.CACHE_DIR, "mhwn", name)]
        beside_source = Path(inspect.getfile(self._function)).with_name("__pycache__")
        return [beside_source / name, Path(user_cache_dir("numba", appauthor=False), "mhwn", name)]

    @cached_property
    def _inputs(self) -> list[Any]:
        compiler = [numba.__version__, np.__version__, sys.implementation.cache_tag, bool(_settings.BOUNDSCHECK)]
        processor = cpu_target.target_context.codegen().magic_tuple()
        used = _used_by(self._function, seen={self._function})
        return [*compiler, processor, self._function.__qualname__, self._options, self.source, *used]


def _write(file: Path, content: bytes) -> bool:
    """Write a file atomically, and return whether that succeeded."""
    draft = file.with_suffix(f".{uuid.uuid4().hex}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(file)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("mhwn").warning(
        "The compiled kernels cannot be saved, so every run compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to."
    )


def _used_by(function: Any, seen: set[Any]) -> Iterator[Any]:
    """What numba compiles into a function: the source of all that it calls, and the values of its constants."""
    names = list(names_in(function.__code__))
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in [*values, function.__defaults__]:
        yield from _contents(value, names, seen)


def _contents(value: Any, names: list[str], seen: set[Any]) -> Iterator[Any]:
    if isinstance(value, tuple):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _contents(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield str(value.dtype), value.shape, _digest(value.tobytes())
    elif not (callable(value) or inspect.ismodule(value)):
        yield repr(value)
    elif _package(value) in _VERSIONED or value in seen:
        yield getattr(value, "__name__", str(value))
    elif inspect.ismodule(value):
        for name in names:
            if name in vars(value) and (value, name) not in seen:
                seen.add((value, name))
                yield from _contents(vars(value)[name], names, seen)
    else:
        seen.add(value)
        definition = inspect.unwrap(value)
        own = getattr(value, "_cache", None)
        yield getattr(definition, "__qualname__", None)
        yield own.source if isinstance(own, KernelCache) else _file_digest(definition)
        if inspect.isfunction(definition):
            yield from _used_by(definition, seen)


def _package(value: Any) -> str:
    module = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None) or "builtins"
    return module.partition(".")[0]


def names_in(code: CodeType) -> Iterator[str]:
    """List the global and attribute names that some `code` reads, with those of the functions inside it."""
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from names_in(inner)


def _type_name(kind: Any) -> Any:
    """numba's name for a named tuple leaves out its fields, whose order the machine code relies on."""
    if not isinstance(kind, tuple | types.BaseTuple):
        return str(kind)
    items: Any = getattr(kind, "types", kind)
    return [type(kind).__name__, getattr(kind, "fields", None), *map(_type_name, items)]


def _file_digest(definition: Any) -> str | None:
    try:
        return _digest(Path(inspect.getfile(definition)).read_bytes())
    except (OSError, TypeError):
        return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
