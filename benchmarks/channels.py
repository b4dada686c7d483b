"""Channels on generated meshes: the default search beside the paper's, and joint planning beside two phases."""

import time

import mhwn_dsl as mhwn
from mhwn_models import unicast
from mhwn_models.bands import channels

SIZES, SEED = (10, 15), 1
PLANNING, PACKING = 5.0, 1.5  # seconds
SETTINGS = ((3, 1), (3, 2))  # channels and radios
COLUMNS = ("Dynamic", "Dynamic, textbook", "Static", "Static, textbook", "Joint")


def cell(model: mhwn.Formulation, source: mhwn.Plan | mhwn.Scenario, **options: object) -> str:
    began = time.monotonic()
    try:
        plan = model.solve(source, **options)
    except mhwn.InputError:
        return "too large"
    return f"{plan.objective} ({plan.bound}), {time.monotonic() - began:.1f} s"


def cells(frame: mhwn.Plan, **radio: int) -> list[str]:
    packed = [
        cell(channels, frame, assignment=assignment, method=method, time_limit=PACKING, **radio)
        for assignment in ("dynamic", "static")
        for method in ("auto", "textbook")
    ]
    return [*packed, cell(unicast, frame.scenario, start=frame, time_limit=PLANNING, **radio)]


def main() -> None:
    unicast.solve(mhwn.generate("mesh", 6, SEED), channels=2, time_limit=PLANNING)  # compiles the kernels
    print("Slots (bound) and time. Only the bound under Joint covers other routes than the single-channel plan's.\n")
    print("| Nodes | One channel | Channels | Radios |", *(f"{name} |" for name in COLUMNS))
    print("|---:" * (4 + len(COLUMNS)) + "|")
    for nodes in SIZES:
        frame = unicast.solve(mhwn.generate("mesh", nodes, SEED), time_limit=PLANNING)
        for count, radios in SETTINGS:
            row = [nodes, frame.objective, count, radios, *cells(frame, channels=count, radios=radios)]
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
