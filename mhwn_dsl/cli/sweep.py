"""`mhwn sweep`."""

from __future__ import annotations

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.options import Quiet, SolverLog, SolverOptions, by_name
from mhwn_dsl.cli.progress import showing_progress
from mhwn_dsl.errors import INTERRUPTED, NoPlanError

if TYPE_CHECKING:
    import xarray as xr

MOST_CAUSES_SHOWN = 5


def sweep(
    study: Annotated[str, Argument(metavar="STUDY", help="A study in YAML or JSON.")],
    output: Annotated[str, Option("--output", "-o", metavar="FOLDER", help="For the results and the plans.")],
    workers: Annotated[int | None, Option(metavar="N", help="Local processes; by default one a core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this trusted Dask cluster.")] = None,
    retry: Annotated[bool, Option("--retry", help="Repeat the runs that failed or found no plan.")] = False,
    solver_option: SolverOptions = None,
    solver_log: SolverLog = None,
    quiet: Quiet = False,
) -> None:
    """Run a grid of scenarios, seeds, models and solvers.

    Runs that the folder already holds are not repeated, so the same command resumes or extends a study.
    """
    solving: dict[str, Any] = {"solver_options": by_name(solver_option), "solver_log": solver_log}
    try:
        # A plain line for each run, also on a terminal, since there is no single search to follow.
        with showing_progress(quiet, live=False):
            results = mhwn.sweep(study, output, workers=workers, scheduler=scheduler, retry=retry, **solving)
    except KeyboardInterrupt:
        print("Interrupted. Finished runs are kept, and the same command does the rest.", file=sys.stderr)
        raise Exit(INTERRUPTED) from None
    print(_summary(results, Path(output)))
    if results.objective.isnull().all():
        raise Exit(NoPlanError.exit_code)


def _summary(results: xr.Dataset, folder: Path) -> str:
    from mhwn_dsl.io.wording import count
    from mhwn_dsl.study.runs import CUT_SHORT, PENDING, WITHOUT_VERDICT

    statuses = Counter(results.status.values.flat)
    troubled = results.objective.isnull() | results.stopped.isin(CUT_SHORT)
    causes = Counter(results.message.values[troubled.values])
    tally = ", ".join(f"{runs:,} {status}" for status, runs in statuses.most_common())
    lines = [f"{count(results.status.size, 'result')}: {tally}."]
    lines += [f"  {count(runs, 'run')}: {cause}" for cause, runs in causes.most_common(MOST_CAUSES_SHOWN)]
    if len(causes) > MOST_CAUSES_SHOWN:
        lines.append(f"  and {count(len(causes) - MOST_CAUSES_SHOWN, 'other cause')}, in the column `message`")
    if results.message.where(results.bound.notnull() & ~troubled, "").astype(bool).any():
        lines.append("Some bounds hold only under conditions, such as fixed routes. The column `message` names them.")
    if statuses.keys() & WITHOUT_VERDICT or results.stopped.isin(CUT_SHORT).any():
        lines.append("Add --retry to repeat the runs that failed or found no plan.")
    if PENDING in statuses:
        lines.append("The same command does the pending runs.")
    return "\n".join([*lines, f"Wrote results.csv, results.nc, summary.png and the plans to {folder}."])
