"""Finds backends through entry points, so that the engine names no solver.

The group `mhwn.backends` maps a name to a `Backend`. In the group `mhwn.backends.roles`, `default` points at the same
object as one of those, and `others` at a function that returns further backends by name.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from mhwn_dsl.errors import NotInstalled, SolverError, did_you_mean
from mhwn_dsl.solver.protocol import Backend


@dataclass(frozen=True)
class BackendInfo:
    """A known backend. If it cannot be used, even though it may be `installed`, it has no `version` but a `note`."""

    name: str
    version: str | None
    default: bool
    note: str
    installed: bool = True


def find_backend(name: str | Backend | None = None) -> tuple[str, Backend]:
    """Return a usable backend with its name, given a `name`, a backend itself, or None for the default one.

    Raises:
        SolverError: If it cannot be used. The message says what to do.
    """
    if not (name is None or isinstance(name, str)):
        return _own(name)
    name = _default_name() if name is None else name.lower()
    try:
        backend = _load(name)
        backend.version()
    except SolverError:
        raise
    except Exception as error:
        raise SolverError(f"The solver '{name}' is broken ({error!r}). Reinstall the package that adds it.") from error
    return name, backend


def list_backends() -> list[BackendInfo]:
    """Every known backend, usable or not, the default first."""
    return sorted(map(_describe, _names()), key=lambda info: not info.default)


def _describe(name: str) -> BackendInfo:
    default = name == _default_name()
    try:
        _, backend = find_backend(name)
        return BackendInfo(name, backend.version(), default, backend.note() if hasattr(backend, "note") else "")
    except Exception as error:  # one package's fault must not hide the other solvers
        return BackendInfo(name, None, default, str(error), not isinstance(error, NotInstalled))


def _own(backend: Backend) -> tuple[str, Backend]:
    if isinstance(backend, type) or not (hasattr(backend, "version") and hasattr(backend, "load")):
        raise SolverError(f"solver: {backend!r} will not do. Give a name, or an object with `version` and `load`.")
    backend.version()
    return str(getattr(backend, "name", type(backend).__name__)), backend


def _load(name: str) -> Backend:
    if name in _registered():
        return _registered()[name].load()
    if name in (others := _others()):
        return others[name]
    known = _names()
    raise SolverError(f"Unknown solver '{name}'.{did_you_mean(name, known)} The known ones are {', '.join(known)}.")


def _names() -> list[str]:
    return sorted(_registered()) + sorted(_others().keys() - _registered().keys())


def _default_name() -> str:
    target = _role("default").value
    return next(name for name, point in _registered().items() if point.value == target)


def _others() -> dict[str, Backend]:
    return _role("others").load()()


@cache
def _registered() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group="mhwn.backends")}


@cache
def _role(name: str) -> EntryPoint:
    for point in entry_points(group="mhwn.backends.roles", name=name):
        return point
    raise SolverError("No solver is registered. Install the project: run `pip install .` in its folder.")
