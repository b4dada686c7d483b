"""Every family of `mhwn generate`, from 20 to 300 nodes, beside first fit and CP-SAT."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import mhwn_dsl as mhwn
from benchmarks.networks import field
from benchmarks.rivals.running import Score
from benchmarks.rivals.table import rival_score
from benchmarks.runs import number, timed, warm_up
from benchmarks.section import Section, table
from mhwn_dsl.network.generate import FAMILIES
from mhwn_models import fair, multicast, unicast

SIZES = (20, 40, 80, 150, 300)
FIRST_SEED = 7000  # no algorithm was tuned on these seeds
MODELS: dict[str, tuple[mhwn.Formulation, dict[str, Any]]] = {"mesh": (unicast, {}), "gateways": (fair, {"levels": 1})}
METHODS = ("auto", "First fit", "CP-SAT")
FIGURE = Path("build/families.png")


class Case(NamedTuple):
    family: str
    nodes: int

    def __str__(self) -> str:
        return f"{self.family}, {self.nodes}"


class Outcome(NamedTuple):
    """What one method reached. Its gap is to the bound of `auto`, since a rival's bound is for a narrower problem."""

    objective: float
    bound: float

    @property
    def gap(self) -> float:
        return abs(self.objective - self.bound) / max(self.objective, self.bound)

    def __str__(self) -> str:
        return f"{number(self.objective)} ({self.gap:.0%})"


Rows = Mapping[Case, Sequence[Any]]


def as_packets(scenario: mhwn.Scenario) -> mhwn.Scenario:
    """Return the scenario with only its most robust MCS, and with a stream for each slot's worth of data.

    That is all that the rivals can solve. Each of its plans gives a plan of the original that is no longer.
    """
    data = scenario.to_dict()
    robust = int(scenario.network.threshold.argmin())
    radio = data["radio"] | {"mcs": [data["radio"]["mcs"][robust] | {"rate": 1}]}
    streams = [
        stream | {"id": f"{stream['id']}.{packet}", "volume": 1}
        for stream, volume in zip(data["streams"], scenario.network.volume, strict=True)
        for packet in range(math.ceil(volume / scenario.network.rate[robust]))
    ]
    return mhwn.Scenario.from_dict(data | {"radio": radio, "streams": streams, "traffic": "packets"})


def beside_rivals(case: Case, limit: float) -> list[object]:
    model, options = MODELS.get(case.family, (multicast, {}))
    scenario = mhwn.generate(case.family, case.nodes, FIRST_SEED + case.nodes)
    warm_up(multicast, field(20, 0))
    ours = timed(model, scenario, limit, **options)
    if ours.plan is None:
        return [ours.failure, "-", "-", "-"]
    bound = ours.plan.bound or 0.0
    rivals: list[Score | str] = ["-", "-"]
    if model is not fair:
        rivals = [rival_score(name, as_packets(scenario), "optimize", limit) for name in ("first_fit", "cp_sat")]
    theirs = [each if isinstance(each, str) else Outcome(each.frame, bound) for each in rivals]
    return [Outcome(ours.plan.objective, bound), *theirs, ours.duration]


def summary(rows: Rows) -> Iterator[str]:
    """Yield the median and the worst gap of each method, by family and in all, and draw the figure."""
    groups = {family: [case for case in rows if case.family == family] for family, _ in rows} | {"All": list(rows)}
    gaps = {name: [_gaps(rows, cases, method) for method in range(len(METHODS))] for name, cases in groups.items()}
    yield "\nThe median and the worst gap:\n"
    yield from table(["Family", *METHODS], ([name, *map(_median_and_worst, each)] for name, each in gaps.items()))
    longer = [str(case) for case, (ours, *theirs) in rows.items() if _loses(ours, theirs)]
    yield f"\nA rival has the shorter frame on: {'; '.join(longer) or 'none'}. The figure is in {FIGURE}."
    _draw(rows)


def _gaps(rows: Rows, cases: Sequence[Case], method: int) -> list[float]:
    return [rows[case][method].gap for case in cases if isinstance(rows[case][method], Outcome)]


def _median_and_worst(gaps: Sequence[float]) -> str:
    return f"{median(gaps):.0%}, {max(gaps):.0%}" if gaps else "-"


def _loses(ours: object, theirs: Sequence[object]) -> bool:
    shortest = min((each.objective for each in theirs if isinstance(each, Outcome)), default=math.inf)
    return shortest < (ours.objective if isinstance(ours, Outcome) else math.inf)


def _draw(rows: Rows) -> None:
    from matplotlib.figure import Figure

    families = list(dict.fromkeys(case.family for case in rows))
    figure = Figure(figsize=(2.1 * len(families) + 1, 5), layout="constrained")
    panels = figure.subplots(2, len(families), sharex=True, squeeze=False)
    for family, (gap, frame) in zip(families, panels.T, strict=True):
        for method, style in enumerate(("o-", "s--", "x:")):
            cells = {case.nodes: row[method] for case, row in rows.items() if case.family == family}
            found = {nodes: cell for nodes, cell in cells.items() if isinstance(cell, Outcome)}
            gap.plot(list(found), [100 * each.gap for each in found.values()], style)
            frame.plot(list(found), [each.objective for each in found.values()], style, label=METHODS[method])
            if not method:
                frame.plot(list(found), [each.bound for each in found.values()], "k-", linewidth=1, label="Bound")
        gap.set(title=family, ylim=(-3, 100), xscale="log")
        frame.set(xlabel="Nodes", ylabel="Smallest flow" if family == "gateways" else "Slots", ylim=(0, None))
        frame.set_xticks(SIZES, map(str, SIZES))
        frame.minorticks_off()
    panels[0, 0].set_ylabel("Gap to the bound (%)")
    figure.legend(*panels[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE, dpi=100)


EVERY_FAMILY = Section(
    "Every generated family",
    ["Family, nodes", *METHODS, "Time of `auto`"],
    beside_rivals,
    [Case(family, nodes) for family in FAMILIES if family != "plant" for nodes in SIZES],  # it has no frame
    limit=15,
    solves=3,
    summary=summary,
)
