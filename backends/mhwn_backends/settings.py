"""A backend with the user's options, and the checks that every backend makes on them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import starmap
from pathlib import Path
from typing import Any, Self

from mhwn_dsl.errors import InputError, did_you_mean

FLAGS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
LOOSER = "a looser tolerance could make a bound false. Give {default:g} or less"
CHANGES_THE_MODEL = "it changes the problem that is solved, so a bound could be false. Leave it out"
ABOUT_THE_LOG = "the log has an option of its own. Use --solver-log FILE, or solver_log= in Python"


@dataclass(frozen=True, kw_only=True)
class Configurable(ABC):
    """A backend with checked `options` in its solver's own names, and the file to which it adds its `log`, if any."""

    options: Mapping[str, Any] = field(default_factory=dict)
    log: Path | None = None

    @property
    @abstractmethod
    def title(self) -> str:
        """What messages call the solver."""

    @abstractmethod
    def _checked(self, option: str, value: Any) -> tuple[str, Any]:
        """Return an `option` and its `value` as the solver takes them, or raise InputError."""

    def configured(self, options: Mapping[str, Any], log: Path | None) -> Self:
        """Return this backend with the user's `options` and `log`."""
        return replace(self, options=dict(starmap(self._checked, options.items())), log=log)

    def _refusal(self, option: str, reason: str) -> InputError:
        return InputError(f"the option {option!r} of {self.title} is refused: {reason}.")

    def _unknown(self, option: str, known: Iterable[str]) -> InputError:
        advice = did_you_mean(option, known) or " See its manual for the names."
        return InputError(f"{self.title} has no option {option!r}.{advice}")

    def _converted(self, option: str, value: Any, kind: type) -> Any:
        """Return the `value` of an `option`, which may be text, as the `kind` that the option has."""
        if kind is str:
            return ("on" if value else "off") if isinstance(value, bool) else str(value)
        with suppress(KeyError, TypeError, ValueError):
            if kind is bool:
                return FLAGS[str(value).lower()]
            number = float(FLAGS.get(str(value).lower(), value))
            if number == number and (kind is float or number.is_integer()):
                return kind(number)
        raise self._refusal(option, f"{value!r} is not {KINDS[kind]}")
