"""Scenario and plan files, in YAML or JSON."""

import os
from pathlib import Path
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath, same_file, write_atomically
from mhwn_dsl.io.document import Document
from mhwn_dsl.io.plan_schema import plan_from_dict
from mhwn_dsl.io.yaml_text import to_yaml
from mhwn_dsl.network.json_text import to_json
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.scenario import Scenario

EXAMPLES = Path(__file__).parent.parent / "examples"


def load(path: FilePath) -> Scenario | Plan:
    """Read a scenario or a plan, as its `format` says. Reading never runs code.

    Args:
        path: A YAML or JSON file, or `example:NAME` for a scenario that comes with the package.

    Returns:
        The scenario or the plan.

    Raises:
        InputError: If the file cannot be read or is wrong. One error lists every problem, each with its line.
    """
    document = Document(_example(path) or path)
    if isinstance(document.data, dict) and str(document.data.get("format")).startswith("mhwn-checkpoint/"):
        raise InputError(f"{path}: this is a checkpoint; to get its plan, run the solve again with --checkpoint {path}")
    with document.reading():
        return plan_from_dict(document.data) if _is_plan(document.data) else Scenario.from_dict(document.data)


def load_scenario(path: FilePath) -> Scenario:
    """Read a scenario, or the scenario inside a plan.

    Args:
        path: A YAML or JSON file, or `example:NAME` for a scenario that comes with the package.

    Returns:
        The scenario.

    Raises:
        InputError: If the file cannot be read or is wrong.
    """
    return as_scenario(load(path))


def load_plan(path: FilePath) -> Plan:
    """Read a plan.

    Args:
        path: A YAML or JSON file.

    Returns:
        The plan, which is not yet verified.

    Raises:
        InputError: If the file cannot be read, is wrong, or holds a scenario.
    """
    loaded = load(path)
    if not isinstance(loaded, Plan):
        raise InputError(f"{path}: this is a scenario, not a plan; make a plan with: mhwn solve MODEL {path} -o PLAN")
    return loaded


def as_scenario(given: Scenario | Plan | FilePath) -> Scenario:
    """Return the scenario that is `given`, or the one in the given plan or file."""
    if isinstance(given, str | os.PathLike):
        return load_scenario(given)
    if not isinstance(given, Scenario | Plan):
        raise InputError(f"a {type(given).__name__} is not a scenario. Use mhwn.load or mhwn.Scenario.from_dict.")
    return given.scenario if isinstance(given, Plan) else given


def as_plan(given: Plan | FilePath, output: FilePath | None = None) -> Plan:
    """Return the `given` plan, or the one in the given file. That file must not be the intended `output`."""
    if isinstance(given, Plan):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"expected a plan or the path of one but found a {type(given).__name__}; solve a model first")
    plan = load_plan(given)
    if output is not None and same_file(given, output):
        raise InputError(f"{output}: writing there would overwrite the input. Choose another name.")
    return plan


def save(item: Scenario | Plan, path: FilePath) -> None:
    """Write a scenario or a plan: as YAML if the name ends in .yaml or .yml, else as JSON.

    Args:
        item: What to write.
        path: The file, which is replaced whole or not at all.

    Raises:
        InputError: If the file cannot be written.
    """
    to_text = to_yaml if Path(path).suffix.lower() in (".yaml", ".yml") else to_json
    write_atomically(path, to_text(item.to_dict()))


def _example(path: FilePath) -> Path | None:
    if not (isinstance(path, str) and path.startswith("example:")):
        return None
    examples = {f"example:{file.stem}": file for file in sorted(EXAMPLES.glob("*.yaml"))}
    if path not in examples:
        raise InputError(f"{path}: there is no such example; the examples are {', '.join(examples)}")
    return examples[path]


def _is_plan(data: Any) -> bool:
    if not isinstance(data, dict):
        return False
    # A plan that lost its format key should be told so, not that it is a poor scenario.
    return "plan" in str(data["format"]).lower() if "format" in data else "scenario" in data and "model" in data
