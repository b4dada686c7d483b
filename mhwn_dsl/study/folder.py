"""The output folder of a study, which also records the runs that are finished."""

import json
from pathlib import Path

from mhwn_dsl.io import require_writable, write_atomically
from mhwn_dsl.io.disk import FilePath, make_folder, read_bytes
from mhwn_dsl.network.json_text import to_json
from mhwn_dsl.study.runs import WITH_RESULT, Outcome, StudyRun

RUN_FORMAT = "mhwn-run/1"


class Folder:
    """Each finished run has a record in `runs`, and its plan or estimate under the same name in `plans`."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        self.csv = self.path / "results.csv"
        self.netcdf = self.path / "results.nc"
        self.plot = self.path / "summary.png"
        make_folder(self.path / "runs")
        make_folder(self.path / "plans")
        for file in (self.csv, self.netcdf, self.plot):
            require_writable(file)

    @staticmethod
    def plan_name(run: StudyRun) -> str:
        return f"plans/{run.key}.json"

    def plan(self, run: StudyRun) -> str:
        return read_bytes(self.path / self.plan_name(run)).decode(errors="replace")

    def recall(self, run: StudyRun) -> Outcome | None:
        """Return the outcome of a `run`, or None if its files are missing or damaged, or its imports were edited."""
        try:
            record = json.loads(self._record(run).read_bytes())
            outcome = Outcome(**record["outcome"], figures=dict(record.get("figures", {})))
            if outcome.status in WITH_RESULT:
                json.loads((self.path / self.plan_name(run)).read_bytes())
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if run.imports and "imports" not in record:  # an earlier release wrote it, so edits are seen from now on
            self.keep(run, outcome, None)
        return outcome if record.get("imports", run.imports) == run.imports else None

    def keep(self, run: StudyRun, outcome: Outcome, plan: str | None) -> None:
        """Store the `plan` of a `run` and then its `outcome`, so that no run counts as finished without its plan."""
        if plan is not None:
            write_atomically(self.path / self.plan_name(run), plan)
        what = {"model": run.model, "options": dict(run.options), "seed": run.seed, "solver": run.solver}
        what["imports"] = dict(run.imports)
        found = {"outcome": outcome.row(), "figures": dict(outcome.figures)}
        write_atomically(self._record(run), to_json({"format": RUN_FORMAT, **what, **found}))

    def _record(self, run: StudyRun) -> Path:
        return self.path / "runs" / f"{run.key}.json"
