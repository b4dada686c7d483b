"""Fill the kernel cache by solving a small case of each kind: python tools/compile_kernels.py"""

import mhwn_dsl as mhwn
from mhwn_dsl.jit import compiling_seconds
from mhwn_models import channels, delay, energy, fair, multicast, unicast

SECONDS = 60


def solve_small_cases() -> None:
    campus = mhwn.load("example:campus")
    frame = multicast.solve(campus, routing="fixed", time_limit=SECONDS)
    multicast.solve(campus, time_limit=SECONDS)
    for case in "bcd":
        multicast.solve(mhwn.generate("rates", 8, case=case), time_limit=SECONDS)
    delay.solve(frame, time_limit=SECONDS)
    energy.solve(mhwn.generate("sensors", 8, energy={"transmit": 2, "receive": 1}), time_limit=SECONDS)
    line = mhwn.generate("line", 6)
    channels.solve(unicast.solve(line, time_limit=SECONDS), channels=2, time_limit=SECONDS)
    unicast.solve(mhwn.generate("mesh", 6, radio="mesh-pc"), time_limit=SECONDS)
    fair.solve(line, time_limit=SECONDS)


if __name__ == "__main__":
    solve_small_cases()
    print(f"Compiling the kernels took {compiling_seconds():.0f} s.")
