"""The parts of a plan that are sound enough to show. A plan may have faults, and its `run` has no schema."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any, TypeGuard

from mhwn_dsl.network import Plan, Slot, Transmission
from mhwn_dsl.network.timing import MOST_CELLS, MOST_CYCLE
from mhwn_dsl.verifier.claims import option_faults
from mhwn_dsl.verifier.slots import transmission_faults


def sound_plan(plan: Plan) -> Plan:
    """Return the `plan` without what cannot be drawn. A faulty slot gets the length that `Plan.on_air` gives it."""
    if plan.kind == "fair" and any(option_faults(plan)):
        plan = replace(plan, options={**plan.options, "slots": None})
    streams = set(plan.scenario.network.streams)
    scale = slots_per_length(plan)

    def is_sound(sent: Transmission) -> bool:
        return not any(transmission_faults(sent, plan.scenario.network, streams))

    def sound_slot(slot: Slot) -> Slot:
        if scale:
            count = slot.length * scale
            length = (round(count) if 1 <= count < math.inf else 1) / scale
        else:
            length = slot.length if 0 <= slot.length < math.inf else 0
        return Slot(length, tuple(filter(is_sound, slot.transmissions)))

    if plan.cells is None:
        return replace(plan, slots=tuple(map(sound_slot, plan.slots)))
    timing = plan.scenario.timing
    cells = [cell for cell in plan.cells if cell.stream in timing.period]
    if timing.cycle > MOST_CYCLE or sum(timing.cycle // cell.period(timing) for cell in cells) > MOST_CELLS:
        cells = []
    return replace(plan, slots=(), cells=tuple(cell for cell in cells if is_sound(cell.transmission())))


def slots_per_length(plan: Plan) -> int:
    """Count the slots in a length of 1 of the `plan`. They are 0 if its slots are unequal shares of a cycle."""
    return (plan.options.get("slots") or 0) if plan.kind == "fair" else 1


def search_trace(plan: Plan) -> list[list[float]]:
    """List the seconds, the objective and the bound in the search for a `plan`, with NaN for what was not yet known."""
    rows = [[at if is_number(at) else math.nan for at in row] for row in _rows(plan.run.get("trace"), 3)]
    rows = [row for row in rows if is_number(row[0]) and any(map(is_number, row[1:]))]
    if rows and is_number(seconds := plan.run.get("seconds")) and seconds > rows[-1][0]:
        rows.append([seconds, *rows[-1][1:]])  # the last values held until the search ended
    return rows


def bottleneck_shares(plan: Plan) -> dict[tuple[str, ...], float]:
    """Return the largest shares of a `plan`'s objective: first by node, and then by the two nodes of a link."""
    if not isinstance(noted := plan.run.get("bottleneck"), dict):
        return {}
    known = plan.scenario.network.index.keys()
    rows = _rows(noted.get("nodes"), 2) + _rows(noted.get("links"), 3)
    return {tuple(map(str, ends)): share for *ends, share in rows if is_number(share) and known >= {*map(str, ends)}}


def is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, Real) and abs(value) < 1e300  # type: ignore[operator]


def _rows(table: object, width: int) -> list[Any]:
    rows = table if isinstance(table, list | tuple) else ()
    return [row for row in rows if isinstance(row, list | tuple) and len(row) == width]
