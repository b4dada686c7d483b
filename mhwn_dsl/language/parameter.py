"""The arguments of a block, which are the options of a model."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from mhwn_dsl.errors import BlockError, InputError
from mhwn_dsl.io.files import as_plan
from mhwn_dsl.network import Plan

KINDS = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text", Plan: "a plan"}
RESERVED = {"scenario", "solver", "method", "time_limit", "gap", "seed", "threads", "start", "callback", "clock"}
RESERVED |= {"output", "json", "quiet", "write", "part", "help", "format", "formulation", "path", "pool"}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: type
    default: Any
    required: bool = False
    choices: tuple[Any, ...] = ()
    help: str = ""

    @property
    def flag(self) -> str:
        """The name on the command line and in a plan."""
        return self.name.replace("_", "-")

    def check(self, value: Any) -> Any:
        if value is None and self.default is None and not self.required:
            return None
        if self.choices and value not in self.choices:
            raise InputError(f"option {self.flag}: {value!r} is not one of {', '.join(map(str, self.choices))}.")
        if self.kind is Plan:
            return as_plan(value)
        if not _is_a(self.kind, value):
            raise InputError(f"option {self.flag}: {value!r} is not {KINDS[self.kind]}.")
        return self.kind(value)


def _is_a(kind: type, value: Any) -> bool:
    if kind in (bool, str):
        return isinstance(value, kind)
    real = isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    return real and (kind is float or value == int(value))


def parameters_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    """Return every argument of a `function` but the first, typed by its annotation or else by its default."""
    function = inspect.unwrap(function)
    place = f"{function.__code__.co_filename}:{function.__code__.co_firstlineno}: block {function.__name__}"
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments:
        raise BlockError(f"{place} takes no argument. Give it one for the frame or the slot.")
    try:
        hints = get_type_hints(function, include_extras=True)
    except NameError as error:
        raise BlockError(f"{place}: an annotation cannot be read ({error}). Import that name.") from error
    found = {argument.name: _parameter(argument, hints.get(argument.name)) for argument in arguments[1:]}
    for name, parameter in found.items():
        if name in RESERVED:
            raise BlockError(f"{place}: the parameter name {name!r} is taken by a general option. Rename it.")
        if parameter.kind not in KINDS:
            raise BlockError(f"{place}: parameter {name!r} must be an int, float, bool, str, Literal or Plan.")
    return found


def _parameter(argument: inspect.Parameter, hint: Any) -> Parameter:
    required = argument.default is argument.empty
    default = None if required else argument.default
    text = ""
    if get_origin(hint) is Annotated:
        hint, text = hint.__origin__, str(hint.__metadata__[0])
    if get_origin(hint) in (Union, UnionType):
        kinds = [kind for kind in get_args(hint) if kind is not NoneType]
        hint = float if float in kinds else kinds[0]
    choices = get_args(hint) if get_origin(hint) is Literal else ()
    kind = type(choices[0]) if choices else hint or (float if default is None else type(default))
    return Parameter(argument.name, kind, default, required, choices, text)
