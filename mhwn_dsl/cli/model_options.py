"""Give a command the options of whichever model its command line names."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import mhwn_dsl as mhwn

if TYPE_CHECKING:
    from mhwn_dsl.language.parameter import Parameter

SWITCHES = ("--json", "--quiet", "-q", "--help", "-h")


@dataclass(frozen=True)
class ChosenModel:
    """The model named, the values of its options, and when the command began."""

    formulation: mhwn.Formulation
    options: dict[str, Any]
    began: float


def with_model_options(command: Callable[..., None], arguments: list[str]) -> Callable[..., None]:
    """Wrap a `command`, so that the options of the model that `arguments` name replace its parameter `choice`."""
    began = time.monotonic()
    formulation = None
    parameters = {}
    if arguments[:1] == [command.__name__] and (name := _first_word(arguments[1:])):
        formulation = mhwn.find_model(name)
        parameters = {f"option_{name}": parameter for name, parameter in formulation.parameters.items()}

    @wraps(command)
    def run(**given: Any) -> None:
        assert formulation is not None
        options = {parameter.name: given.pop(name) for name, parameter in parameters.items()}
        command(choice=ChosenModel(formulation, options, began), **given)

    # `checkpoint` is not a reserved name, so a model's own option of that name comes first.
    hidden = {"choice"} | {"checkpoint"} & {parameter.name for parameter in parameters.values()}
    own = [each for name, each in inspect.signature(command, eval_str=True).parameters.items() if name not in hidden]
    signature = inspect.Signature([*own, *(_option(name, parameter) for name, parameter in parameters.items())])
    run.__dict__["__signature__"] = signature
    return run


def _first_word(arguments: list[str]) -> str | None:
    """Return the first argument that is neither an option nor an option's value."""
    for before, word in zip(["", *arguments], arguments, strict=False):
        is_value = before.startswith("-") and before not in (*SWITCHES, "--") and "=" not in before
        if not word.startswith("-") and not (is_value and (before.startswith("--") or len(before) == 2)):
            return word
    return None


def _option(name: str, parameter: Parameter) -> inspect.Parameter:
    kind: Any = Literal[parameter.choices] if parameter.choices else parameter.kind
    flag = f"--{parameter.flag}/--no-{parameter.flag}" if kind is bool else f"--{parameter.flag}"
    metavar = None if parameter.choices or kind is bool else kind.__name__.upper()
    kind = str if metavar == "PLAN" else kind  # the path of a plan
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if parameter.required else parameter.default,
        annotation=Annotated[kind, typer.Option(flag, help=parameter.help, metavar=metavar)],
    )
