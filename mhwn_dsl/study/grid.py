"""Read a study, and expand it into its grid of runs."""

from __future__ import annotations

import inspect
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle, product
from pathlib import Path
from typing import Any, TypeVar

from mhwn_dsl.catalogue import find_model
from mhwn_dsl.errors import InputError
from mhwn_dsl.io import load, load_plan
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.document import Document
from mhwn_dsl.network import Plan, Scenario, generate
from mhwn_dsl.network.generate import FAMILIES
from mhwn_dsl.network.problems import DocumentError, Fault
from mhwn_dsl.solver import find_backend
from mhwn_dsl.solving.formulation import Formulation
from mhwn_dsl.study.changes import PATHS, changed
from mhwn_dsl.study.from_memory import label_of, pickled
from mhwn_dsl.study.runs import ESTIMATE, KEPT, PICKLE, StudyRun
from mhwn_dsl.study.schema import Axes, ModelEntry, ScenarioEntry, Settings, SolverEntry, StudyFile, combinations
from mhwn_dsl.study.variants import imports_elsewhere, variant_files

MOST_RUNS = 100_000
SOLVE_DEFAULTS = {"method": "auto", "gap": 0, "threads": 1}
ESTIMATE_DEFAULTS = {"method": "elba", "buffer_db": 0}


@dataclass(frozen=True)
class Point:
    """An entry of the study with one value for each of its `settings`."""

    label: str
    settings: Settings


@dataclass(frozen=True)
class ScenarioPoint(Point):
    sources: Mapping[int, str]  # the JSON for each seed


@dataclass(frozen=True)
class SolverPoint(Point):
    solver: str


@dataclass(frozen=True)
class ModelPoint(Point):
    """A model. Its `settings` are the options as written, and its `options` are those that are no default."""

    model: str
    code: Mapping[str, bytes]
    options: Settings
    after: ModelPoint | None = None

    def run(self, source: str, seed: int, solver: SolverPoint, label: str) -> StudyRun:
        earlier = self.after
        after = earlier.run(source, seed, solver, f"{label}, its input from {earlier.model}") if earlier else None
        options = self.options
        if solver.settings and self.model != ESTIMATE:
            own = options.get("solver_options", {})
            options = options | {"solver_options": solver.settings | own if isinstance(own, dict) else own}
        return StudyRun(self.model, self.code, options, seed, solver.solver, source, after, self.imports, label)

    @cached_property
    def imports(self) -> dict[str, str]:
        return imports_elsewhere(self.code) | (self.after.imports if self.after else {})


@dataclass(frozen=True)
class Grid:
    scenarios: list[ScenarioPoint]
    seeds: list[int]
    models: list[ModelPoint]
    solvers: list[SolverPoint]

    def runs(self) -> list[StudyRun]:
        """List the run of each cell of the grid, with the solver changing fastest."""
        runs = []
        for scenario, seed, model, solver in product(self.scenarios, self.seeds, self.models, self.solvers):
            label = f"{scenario.label}, seed {seed}, {model.label}" + f" on {solver.label}" * (len(self.solvers) > 1)
            runs.append(model.run(scenario.sources[seed], seed, solver, label))
        return runs


AnyPoint = TypeVar("AnyPoint", bound=Point)


def read_study(study: FilePath | Mapping[str, Any], solver_options: Mapping[str, Any] | None = None) -> Grid:
    """Read a study and expand it.

    Args:
        study: A study file, or a mapping with its keys.
        solver_options: For every solver, unless its entry has the same option.

    Returns:
        The grid of its runs.

    Raises:
        InputError: The study is wrong. The message lists every problem.
    """
    if isinstance(study, Mapping):
        return _Expansion(Path(), solver_options).grid(_validated(study))
    document = Document(study, "a study starts with `format: mhwn-study/1`")
    with document.reading():
        return _Expansion(Path(study).parent, solver_options).grid(_validated(document.data))


def _validated(data: Any) -> StudyFile:
    study = StudyFile._checked(data)
    scenarios = sum(map(_points, study.scenarios))
    models = sum(map(_points, study.models))
    solvers = sum(math.prod(map(len, entry.options.values())) for entry in study.solvers or ()) or 1
    runs = scenarios * models * solvers * math.prod(map(len, [study.seeds, *study.options.values()]))
    if runs > MOST_RUNS:
        raise DocumentError([Fault((), f"{runs:,} runs are more than the limit of {MOST_RUNS:,}; split the study")])
    return study


def _points(entry: ScenarioEntry | ModelEntry) -> int:
    """Count the points that an entry expands to."""
    own = math.prod(map(len, entry.axes.values()))
    return own * _points(entry.after) if isinstance(entry, ModelEntry) and entry.after else own


class _Expansion:
    """Expands the entries of a study whose files lie in `folder`, and collects their problems."""

    def __init__(self, folder: Path, solver_options: Mapping[str, Any] | None) -> None:
        self.folder = folder
        self.solver_options = dict(solver_options or {})
        self.problems: list[Fault] = []

    def grid(self, study: StudyFile) -> Grid:
        seeds = list(dict.fromkeys(study.seeds))
        scenarios: dict[str, ScenarioPoint] = {}
        models: dict[str, ModelPoint] = {}
        for number, scenario in enumerate(study.scenarios):
            with self._at("scenarios", number):
                _add(scenarios, self._scenarios(scenario, seeds, f"scenario {number + 1}"))
        for number, model in enumerate(study.models):
            with self._at("models", number):
                _add(models, self._models(model, study.options))
        solvers: dict[str, SolverPoint] = {}
        for number, solver in enumerate(study.solvers or [SolverEntry(solver=find_backend()[0])]):
            with self._at("solvers", number):
                _add(solvers, (point for point in self._solvers(solver) if point != solvers.get(point.label)))
        if self.problems:
            raise DocumentError(self.problems)
        return Grid(list(scenarios.values()), seeds, list(models.values()), list(solvers.values()))

    @contextmanager
    def _at(self, *path: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            inner = error.problems if isinstance(error, DocumentError) else [Fault((), str(error))]
            self.problems += [Fault((*path, *each.path), each.text) for each in inner]

    def _scenarios(self, entry: ScenarioEntry, seeds: list[int], place: str) -> Iterator[ScenarioPoint]:
        """Expand an entry. One from memory is labelled by its `place` in the list, unless it has a name."""
        given = entry.scenario
        if entry.file is not None:
            given = load(entry.file if entry.file.startswith("example:") else self.folder / entry.file)
        for settings in combinations(entry.axes):
            label = _label(entry.name or entry.file or entry.family or place, settings, _shown(entry.name, entry.axes))
            is_random = given is None or any(isinstance(value, Mapping) for value in settings.values())
            drawn = seeds if is_random else seeds[:1]
            texts = [json.dumps(_scenario(entry, given, settings, seed).to_dict()) for seed in drawn]
            sources = dict(zip(seeds, cycle(texts)))
            yield ScenarioPoint(label, ({"family": entry.family} if entry.family else {}) | settings, sources)

    def _solvers(self, entry: SolverEntry) -> Iterator[SolverPoint]:
        for settings in combinations(entry.options):
            given = {name: value for name, value in settings.items() if value is not None}
            label = _label(entry.name or entry.solver.lower(), settings, _shown(entry.name, entry.options))
            yield SolverPoint(label, self.solver_options | given, entry.solver.lower())

    def _models(self, entry: ModelEntry, shared: Axes) -> Iterator[ModelPoint]:
        """Expand an entry. The study's `shared` options apply wherever the entry does not give the same option."""
        shared = {} if str(entry.model).lower() == ESTIMATE else shared
        labelled = [name for name in _swept(shared) if _inherits(entry, name)]
        for common in combinations(shared):
            for point in self._chains(entry, common):
                yield replace(point, label=_label(point.label, common, labelled))

    def _chains(self, entry: ModelEntry, common: Settings) -> Iterator[ModelPoint]:
        model, code, defaults = self._find(entry.model)
        if entry.after and ESTIMATE in (model, str(entry.after.model).lower()):
            raise InputError("an estimate neither takes a plan nor makes one; remove after")
        title = entry.name or (entry.model if isinstance(entry.model, str) else model)
        earlier = list(self._chains(entry.after, common)) if entry.after else [None]
        for own, after in product(combinations(entry.axes), earlier):
            label = _label(title, own, _shown(entry.name, entry.axes))
            if after and (entry.name is None or len(earlier) > 1):
                label += f" after {after.label}"
            settings = common | own
            options = {name: value for name, value in settings.items() if value not in (None, defaults.get(name))}
            if kept := self._kept(options.get("keep")):
                options["keep"] = KEPT
            yield ModelPoint(label, settings, model, {**code, **kept}, options, after)

    def _kept(self, given: Any) -> dict[str, bytes]:
        """Read the plan that is `given` as `keep`, so that a run has its content. A variant's `keep` may be no file."""
        if not isinstance(given, str):
            return {}
        path = self.folder / given
        is_plan = path.suffix.lower() in (".json", ".yaml", ".yml") or path.is_file()
        return {KEPT: load_plan(path).to_json().encode()} if is_plan else {}

    def _find(self, name: str | Formulation) -> tuple[str, Mapping[str, bytes], Settings]:
        """Return a model's name, code and defaults. A variant is not run here, where it could end the whole study."""
        if isinstance(name, Formulation):
            return label_of(name), {PICKLE: pickled(name)}, SOLVE_DEFAULTS
        if name.lower() == ESTIMATE:
            return ESTIMATE, {}, ESTIMATE_DEFAULTS
        if name.lower().endswith(".py"):
            return Path(name).name, variant_files(self.folder / name), SOLVE_DEFAULTS
        defaults = {option: parameter.default for option, parameter in find_model(name).parameters.items()}
        return name.lower(), {}, SOLVE_DEFAULTS | defaults


def _scenario(entry: ScenarioEntry, given: Scenario | Plan | None, settings: Settings, seed: int) -> Scenario | Plan:
    """Return the `given` input, or else generate that of an `entry`, with the changes among its `settings`."""
    changes = dict(settings)
    if given is None:
        family = str(entry.family)
        accepted = inspect.signature(FAMILIES[family]).parameters if family in FAMILIES else ()
        own = {key: changes.pop(key) for key in settings if key in accepted or key.partition(".")[0] not in PATHS}
        given = generate(family, seed=seed, **own)
    if not changes:
        return given
    if isinstance(given, Plan):
        raise InputError(f"a plan takes no {', '.join(changes)}, since it holds only for its own scenario")
    return changed(given, changes, seed)


def _add(known: dict[str, AnyPoint], points: Iterable[AnyPoint]) -> None:
    own: dict[str, AnyPoint] = {}
    for point in points:
        if point.label in known:
            raise InputError(f"an earlier entry is also labelled {point.label!r}; remove one, or give it another name")
        own.setdefault(point.label, point)
    known |= own


def _inherits(entry: ModelEntry, option: str) -> bool:
    return option not in entry.axes or (entry.after is not None and _inherits(entry.after, option))


def _swept(axes: Axes) -> list[str]:
    return [name for name, values in axes.items() if len(values) > 1]


def _shown(name: str | None, axes: Axes) -> list[str]:
    """List the `axes` that a label shows. If the entry has a `name`, those with only one value are left out."""
    return _swept(axes) if name else list(axes)


def _label(name: str, settings: Settings, shown: Iterable[str]) -> str:
    return " ".join([name, *(f"{key}={spelled(settings[key])}" for key in shown)])


def spelled(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).replace('"', "")
