"""The figures of a plan, by name."""

from collections.abc import Callable

from matplotlib.figure import Figure

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.files import as_plan
from mhwn_dsl.io.plan_wording import listed
from mhwn_dsl.network import Plan
from mhwn_dsl.network.problems import first_few, suggestion
from mhwn_dsl.report.charts import bottleneck, convergence, delay, energy, flows, schedule
from mhwn_dsl.report.maps import route_map, slot_map
from mhwn_dsl.report.saving import picture_format, save_figure
from mhwn_dsl.report.style import FAULT, MUTED
from mhwn_dsl.report.view import View

CHARTS: dict[str, Callable[[View], Figure]] = {
    "schedule": schedule,
    "bottleneck": bottleneck,
    "convergence": convergence,
    "delay": delay,
    "energy": energy,
    "flows": flows,
}
NAMES = ("map", "slot", *CHARTS)


def figure(
    plan: Plan | FilePath,
    name: str = "map",
    path: FilePath | None = None,
    *,
    stream: str | None = None,
    slot: int | None = None,
) -> Figure:
    """Draw one figure of a plan.

    Args:
        plan: A plan, or the path of one.
        name: map, slot, schedule, bottleneck, convergence, delay, energy or flows.
        path: A PNG, SVG or PDF file to save the figure in as well.
        stream: For the map, the one stream to show.
        slot: For the figure slot, which one to show, from 0.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: If the plan has no such figure, stream or slot, or a file cannot be read or written.
    """
    if name not in NAMES:
        raise InputError(f"there is no figure {name!r}; {suggestion(str(name), NAMES)}")
    if (stream is not None and name != "map") or (slot is not None and name != "slot"):
        raise InputError("a stream goes with the figure map, and a slot with the figure slot; omit it, or change that")
    if path is not None:
        picture_format(path)
    view = View(as_plan(plan, path))
    drawn = _draw(view, name, stream, slot or 0)
    changes = {"Changed rules": view.plan.changed_rules, "Added blocks": view.plan.added_blocks}
    if not view.verdict.ok:
        drawn.suptitle("This plan is not valid", x=0.01, ha="left", color=FAULT, weight="bold")
    elif note := ". ".join(f"{kind}: {listed(names)}" for kind, names in changes.items() if names):
        drawn.suptitle(note, x=0.01, ha="left", color=MUTED, size=9, parse_math=False)
    if path is not None:
        save_figure(drawn, path)
    return drawn


def _lack(view: View, name: str) -> str | None:
    """Say why the `view` has no figure of this `name`, or return None if it has one."""
    match name:
        case "convergence" if not view.trace:
            return "it holds no trace of its search"
        case "delay" if not view.delays:
            return "delays are played only for a valid plan that carries each packet, and not for millions of them"
        case "energy" if not view.energy:
            return "its scenario has no energy section"
        case "flows" if not view.plan.flows:
            return "only the model fair has flows"
    return None


def _draw(view: View, name: str, stream: str | None, slot: int) -> Figure:
    if reason := _lack(view, name):
        raise InputError(f"this plan has no figure {name}: {reason}; choose another")
    if name == "slot":
        if not 0 <= slot < view.slot_count:
            raise InputError(f"there is no slot {slot}; the {view.whole} has {view.slot_count:,}, numbered from 0")
        return slot_map(view, slot)
    if name != "map":
        return CHARTS[name](view)
    if stream is not None and stream not in view.routes:
        raise InputError(f"there is no stream {stream!r}; the streams are {first_few(view.routes, 10)}")
    return route_map(view.network, view.routes, stream, view.backbone)
