"""Carry out a study."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from itertools import groupby
from numbers import Integral
from typing import Any

import xarray as xr

from mhwn_dsl.errors import InputError
from mhwn_dsl.io import write_atomically
from mhwn_dsl.io.disk import FilePath, same_file
from mhwn_dsl.io.wording import count
from mhwn_dsl.report.saving import save_figure
from mhwn_dsl.solving.notebook import live_line
from mhwn_dsl.study.cluster import cluster_pool
from mhwn_dsl.study.dataset import to_csv, to_dataset
from mhwn_dsl.study.folder import Folder
from mhwn_dsl.study.grid import read_study
from mhwn_dsl.study.plot import summary_figure
from mhwn_dsl.study.pools import Pool, cores, local_pool
from mhwn_dsl.study.runs import CUT_SHORT, PENDING, WITH_PLAN, Answer, Outcome, StudyRun, failure

log = logging.getLogger("mhwn")


def sweep(
    study: FilePath | Mapping[str, Any],
    folder: FilePath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    solver_options: Mapping[str, Any] | None = None,
    solver_log: FilePath | None = None,
) -> xr.Dataset:
    """Do the runs of a study that a folder does not hold yet, and write the results of all there.

    A run is identified by the content of its scenario, the model's name or the variant's files, the options, the seed
    and the solver. Labels, the order of entries, a built-in model's defaults and the versions of packages play no part.
    A run whose plan is missing or damaged is done again.

    A variant runs from a temporary copy of its file and of the modules beside it that it imports. Other files are not
    copied, so put its data in options or in the scenario's `attributes`. Each worker needs the modules that Python
    finds elsewhere. An edit to any module of yours that the variant imports repeats its runs, but installed libraries
    are not watched. A model from memory is copied with the code and data that its blocks read, and needs the same
    version of Python on the workers.

    Runs happen in child processes, which share the cores of their host equally unless `NUMBA_NUM_THREADS` is set. A
    process that has run a variant runs no other model. A bad option, or a variant that raises or ends its process,
    makes a `failed` run. Only Ctrl-C stops a variant that hangs. A child that is stopped from outside gets a second
    try. If it is killed again the run has `failed`, and if it is asked again to end the run stays `pending`.

    On a cluster, no file system is shared, and Dask's memory limit does not count the child processes. The runs of a
    lost worker go to the others, five times in all, and then stay `pending`. At the end, the sweep waits ten seconds
    for a worker that does not answer. If the sweep is killed, the workers end its runs.

    Args:
        study: A study file, or a mapping with the same keys. That may hold models and scenarios themselves.
        folder: For the results and the plans. It is made if need be.
        workers: The number of local processes. By default there is one for each core.
        scheduler: The address of a Dask cluster to use instead.
        retry: Whether to repeat the runs that found no plan, that failed, or whose solver failed or met its own limit.
        solver_options: For every solver, as `solve` takes them. A solver's entry in the study may have its own.
        solver_log: A file for the solver's log of each run that is done now.

    Returns:
        The status, objective, bound and other results of each run, over `scenario`, `seed`, `model` and `solver`.

    Raises:
        InputError: The study or an argument is wrong, or the folder cannot be written.
        MhwnError: The cluster has failed. Finished runs are kept.
        KeyboardInterrupt: After Ctrl-C, once the results so far are written.

    Example:
        >>> results = mhwn.sweep("study.yaml", "results")
        >>> results.objective.mean("seed").to_series()
    """
    if workers is not None and scheduler is not None:
        raise InputError("workers are local processes, and a scheduler has its own. Give only one of the two.")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers: {workers!r} will not do. Give a whole number, 1 or more.")
    if solver_log is not None and not isinstance(study, Mapping) and same_file(solver_log, study):
        raise InputError(f"{solver_log}: the solver's log would overwrite the study. Choose another name.")
    grid = read_study(study, solver_options)
    store = Folder(folder)
    if solver_log is not None:
        write_atomically(solver_log, "")
    cells = grid.runs()
    runs = {run.key: run for cell in cells for run in cell.chain} | {cell.key: cell for cell in cells}
    recalled = {key: outcome for key, run in runs.items() if (outcome := store.recall(run))}
    outcomes = {key: outcome for key, outcome in recalled.items() if not (retry and outcome.is_unfinished)}
    waiting = [replace(run, keeps_log=solver_log is not None) for key, run in runs.items() if key not in outcomes]
    log.info(f"{count(len(runs), 'run')}, of which {len(outcomes):,} finished earlier.")
    try:
        if waiting:
            with _pool(waiting, workers, scheduler) as pool, live_line() as show:
                for key, (outcome, plan) in _answers(waiting, pool, outcomes, store):
                    if outcome.status != PENDING:
                        store.keep(runs[key], outcome, plan)
                    if solver_log is not None:
                        with open(solver_log, "a", encoding="utf-8") as file:
                            print(f"mhwn: run {runs[key].label}\n{outcome.log}", file=file)
                    outcomes[key] = replace(outcome, log="")
                    log.info(line := f"{len(outcomes)}/{len(runs)} {runs[key].label}: {_in_short(outcome)}")
                    show(line)
    finally:
        results = to_dataset(grid, cells, recalled | outcomes)
        write_atomically(store.csv, to_csv(results))
        write_atomically(store.netcdf, bytes(results.to_netcdf(engine="scipy")))
        save_figure(summary_figure(results), store.plot)
    return results


def _pool(runs: Sequence[StudyRun], workers: int | None, scheduler: str | None) -> AbstractContextManager[Pool]:
    if scheduler is not None:
        return cluster_pool(scheduler)
    threads = [run.options.get("threads") for run in runs]
    most_threads = max([1, *(each for each in threads if isinstance(each, int))])
    return local_pool(min(len(runs), workers or max(1, cores() // most_threads)))


def _answers(
    runs: Sequence[StudyRun], pool: Pool, outcomes: Mapping[str, Outcome], store: Folder
) -> Iterator[tuple[str, Answer]]:
    """Yield the answers by key, in waves, so that the caller has stored a plan before another run needs it."""
    # The runs of a variant stay together, since leaving it takes a new process.
    ordered = sorted(runs, key=lambda run: (len(run.chain), sorted(run.code.items())))
    stored_plan = cache(store.plan)
    for _, wave in groupby(ordered, key=lambda run: len(run.chain)):
        ready = {}
        for run in wave:
            if run.after is None:
                ready[run.key] = run
            elif (earlier := outcomes[run.after.key]).status in WITH_PLAN:
                ready[run.key] = replace(run, input=stored_plan(run.after), after=None)
            else:
                status = PENDING if earlier.status == PENDING else "failed"
                yield run.key, (failure(f"{run.after.model} gave it no plan: {earlier.message}", status), None)
        yield from pool(ready)


def _in_short(outcome: Outcome) -> str:
    if outcome.objective is None:
        return f"{outcome.status}: {outcome.message}".splitlines()[0]
    bound = f", bound {outcome.bound:.6g}" if outcome.status == "feasible" and outcome.bound is not None else ""
    trouble = f". {outcome.message}" if outcome.stopped in CUT_SHORT else ""
    return f"{outcome.status}, {outcome.objective:.6g}{bound}{trouble}"
