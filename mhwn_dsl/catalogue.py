"""Finds models: by name among the entry points `mhwn.models`, or in a Python file."""

import sys
from importlib.metadata import EntryPoint, entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from mhwn_dsl.errors import BlockError, InputError, MhwnError, did_you_mean
from mhwn_dsl.io.user_modules import importing_beside
from mhwn_dsl.language.cautions import at_line
from mhwn_dsl.language.mistakes import line_in
from mhwn_dsl.solving.formulation import Formulation


def model_names() -> list[str]:
    """List the names of the registered models, in alphabetical order."""
    return sorted(_registered())


def find_model(name: str) -> Formulation:
    """Return the registered model of this `name`, or run that `.py` file and return its variable `model`."""
    if name.lower().endswith(".py"):
        return _from_file(Path(name))
    point = _registered().get(name.lower())
    if point is None:
        nearest = did_you_mean(name, model_names())
        raise InputError(f"There is no model {name!r}.{nearest} Give one of {', '.join(model_names())}, or a .py file.")
    try:
        model = point.load()
    except Exception as error:
        raise InputError(f"The model {name!r} is broken ({error!r}). Reinstall the package that adds it.") from error
    if not isinstance(model, Formulation):
        raise InputError(f"The model {name!r} points at {point.value}, which is not a Formulation. Mend its package.")
    return model


def _registered() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group="mhwn.models")}


def _from_file(path: Path) -> Formulation:
    spec = spec_from_file_location(f"mhwn_variant_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"{path}: there is no such file. Check the path.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    try:
        with importing_beside(path.resolve().parent):
            exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    except SyntaxError as error:
        raise BlockError(at_line(error.filename or str(path), error.lineno or 1, error.msg)) from error
    except Exception as error:
        cause = str(error) if isinstance(error, MhwnError) else f"{type(error).__name__}: {error}"
        raise BlockError(at_line(str(path), line_in(str(path), error) or 1, cause)) from error
    if not isinstance(model := getattr(module, "model", None), Formulation):
        raise InputError(f"{path}: no formulation is named `model`. End it with `model = multicast.with_blocks(...)`.")
    return model
