"""The files that make up a user's variant, found without running it."""

import ast
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from mhwn_dsl.io.disk import read_bytes
from mhwn_dsl.io.user_modules import is_users


def variant_files(path: Path) -> dict[str, bytes]:
    """Read the variant at `path` and all modules beside it that it needs. The keys are paths from its folder."""
    files = {path.name: read_bytes(path)}
    folder = path.resolve().parent
    unread = [path.name]
    while unread:
        for module in _imports(files[unread.pop()]):
            for file in _files_of(module, folder):
                if (name := file.relative_to(folder).as_posix()) not in files:
                    files[name] = read_bytes(file)
                    unread.append(name)
    return files


def imports_elsewhere(files: Mapping[str, bytes]) -> dict[str, str]:
    """Return a digest of each of the user's other modules that these `files` import, directly or not."""
    seen = {Path(name).parts[0].removesuffix(".py") for name in files}
    digests = {}
    unread = [content for name, content in files.items() if name.lower().endswith(".py")]
    while unread:
        for module in set(_imports(unread.pop())) - seen:
            seen.add(module)
            if sources := [read_bytes(file) for file in _files_on_path(module)]:
                digests[module] = hashlib.sha256(b"\0".join(sources)).hexdigest()
                unread += sources
    return digests


def _files_on_path(module: str) -> list[Path]:
    """List the source files of a module or package, if it is the user's own."""
    spec = None
    with suppress(ValueError):  # a module that was not loaded from a file, such as a notebook's __main__
        spec = find_spec(module)
    if spec is None:
        return []
    if spec.submodule_search_locations:
        folders = [Path(folder) for folder in spec.submodule_search_locations if is_users(module, folder)]
        return [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    origin = spec.origin or ""
    return [Path(origin)] if origin.endswith(".py") and is_users(module, origin) else []


def _imports(code: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):
        return  # the run will report it, with its line
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _files_of(module: str, folder: Path) -> list[Path]:
    if module == "mhwn_dsl":  # a variant may lie in a checkout of this project, which is no part of it
        return []
    candidates = [folder / f"{module}.py", *sorted((folder / module).rglob("*.py"))]
    return [file for file in candidates if file.is_file()]
