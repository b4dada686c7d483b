"""The default search beside the thesis's annealing, for equal time, on generated sensor networks."""

import time
from statistics import mean

import mhwn_dsl as mhwn
from mhwn_models import delay, multicast

SIZES, SEEDS, SECONDS = (20, 30, 40, 50, 60), (1, 2), 4.0
METHODS = {"auto": "Default", "textbook": "Textbook annealing"}


def frame_of(nodes: int, seed: int) -> mhwn.Plan:
    return multicast.solve(mhwn.generate("sensors", nodes, seed), routing="fixed", time_limit=SECONDS)


def compile_kernels() -> None:
    frame = frame_of(8, 1)
    for method in METHODS:
        delay.solve(frame, method=method, objective="total")


def cells(frames: list[mhwn.Plan], method: str) -> list[str]:
    """Means of the worst delay, of its excess over the frame's length, and of the time taken."""
    began = time.monotonic()
    plans = [delay.solve(frame, method=method, time_limit=SECONDS) for frame in frames]
    seconds = (time.monotonic() - began) / len(plans)
    excess = mean(plan.objective / plan.length - 1 for plan in plans)
    return [f"{mean(plan.objective for plan in plans):.1f} ({excess:+.1%})", f"{seconds:.1f}"]


def main() -> None:
    compile_kernels()
    print(f"Worst delay in slots, and over the frame's length. Means of {len(SEEDS)} networks, {SECONDS:g} s each.\n")
    print("| Nodes | Frame |", *(f"{name} | Seconds |" for name in METHODS.values()))
    print("|---:" * (2 + 2 * len(METHODS)) + "|")
    for nodes in SIZES:
        frames = [frame_of(nodes, seed) for seed in SEEDS]
        row = [str(nodes), f"{mean(frame.length for frame in frames):.1f}"]
        row += [cell for method in METHODS for cell in cells(frames, method)]
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
