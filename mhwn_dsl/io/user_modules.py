"""The user's own Python modules, which a variant imports and which may be edited at any time."""

from __future__ import annotations

import importlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType

PRODUCT = ("mhwn_dsl", "mhwn_models", "mhwn_backends")

# Each of the user's modules that a variant imported, with the folder of that variant and the module's source.
_imported: dict[str, tuple[ModuleType, Path, bytes | None]] = {}


def is_users(module: str, file: str | None) -> bool:
    """Return whether a `module` at `file` is the user's, and no part of Python, this product or a library."""
    if not file or _package(module) in (*PRODUCT, "__main__"):
        return False
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (installed or path.is_relative_to(sysconfig.get_path("stdlib")))


@contextmanager
def importing_beside(folder: Path) -> Iterator[None]:
    """Let a variant import as a script in this `folder` does. Modules that were edited since are imported again."""
    _forget_if_stale(folder)
    namesakes = {name: sys.modules.pop(name) for name in _namesakes(folder)}
    known = set(sys.modules)
    importlib.invalidate_caches()
    sys.path.insert(0, str(folder))
    # Cached bytecode would hide an edit that keeps the file's size and is made within the same second.
    caching, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = caching
        displaced = set(map(_package, namesakes))
        for name in [name for name in sys.modules if _package(name) in displaced]:
            del sys.modules[name]
        _remember(set(sys.modules) - known, folder)
        sys.modules.update(namesakes)
        sys.path.remove(str(folder))


def _forget_if_stale(folder: Path) -> None:
    """Forget all modules if one was edited or is for another `folder`, since any other may have taken names from it."""
    if any(beside != folder or _source(name) != source for name, (_, beside, source) in _imported.items()):
        for name, (module, _, _) in _imported.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]
        _imported.clear()


def _remember(names: set[str], folder: Path) -> None:
    """Record the user's modules among these `names`, but no compiled package, which cannot be imported twice."""
    own = [name for name in names if is_users(name, _file(name))]
    compiled = {_package(name) for name in own if _file(name).endswith(tuple(EXTENSION_SUFFIXES))}
    for name in own:
        if _package(name) not in compiled:
            _imported[name] = sys.modules[name], folder, _source(name)


def _namesakes(folder: Path) -> list[str]:
    """Return the modules that were imported from elsewhere under the name of a module in this `folder`."""
    beside = {file.stem for file in folder.glob("*.py")} | {file.parent.name for file in folder.glob("*/__init__.py")}
    loaded = {name: Path(_file(name)).resolve() for name in beside if is_users(name, _file(name))}
    others = {name for name, file in loaded.items() if folder / name not in (file.with_suffix(""), file.parent)}
    return [name for name in sys.modules if _package(name) in others]


def _package(module: str) -> str:
    return module.partition(".")[0]


def _file(module: str) -> str:
    """Return the file of a loaded module, the folder of a package without `__init__.py`, or the empty text."""
    spec = getattr(sys.modules.get(module), "__spec__", None)
    if spec is None:
        return ""
    return spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), "")


def _source(module: str) -> bytes | None:
    file = Path(_file(module))
    return file.read_bytes() if file.is_file() else None
