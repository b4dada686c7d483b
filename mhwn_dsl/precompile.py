"""Fill the kernel cache with small solves that between them call every kernel of the built-in models."""

from typing import Any

from mhwn_dsl.catalogue import find_model
from mhwn_dsl.language.block import Block, frame_block
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.network import Plan, Scenario, generate
from mhwn_dsl.simulation import simulate

ROUNDS = 30  # for the cases that would take seconds to prove


def warm_up() -> None:
    """Compile every kernel that is not in the cache yet, so that no later solve or simulation waits for the compiler.

    Raises:
        KeyboardInterrupt: After Ctrl-C. The kernels that were finished stay in the cache.
    """
    frame = _solve("multicast", generate("sensors", 8, seed=1, destinations=3), routing="fixed")
    simulate(frame, frames=1)
    for method in ("textbook", "compact"):
        _solve("delay", frame, objective="total", method=method)
    _solve("periodic", generate("plant", 10), channels=4, callback=lambda progress: progress.round >= 3)
    _solve("fair", generate("gateways", 8))

    # Power control has one search for broadcasts, and one for senders with a single listener.
    _solve("multicast", generate("rates", 10, case="d"))
    _solve("unicast", generate("mesh", 6, radio="mesh-pc"))

    # A limit on a route has its own search for paths.
    _solve("multicast", generate("sensors", 10, seed=3, destinations=1), _few_hops)

    # Many destinations have their own search for trees, and many nodes their own method for the master.
    for nodes, sources, destinations in ((20, 1, 18), (50, 2, 2)):
        scenario = generate("sensors", nodes, sources=sources, destinations=destinations)
        _solve("multicast", scenario, callback=lambda progress: progress.round >= ROUNDS)


@frame_block
def _few_hops(frame: Frame) -> Any:
    return frame.uses.sum("link") <= 2


def _solve(model: str, source: Scenario | Plan, *blocks: Block, **options: Any) -> Plan:
    plan = find_model(model).with_blocks(*blocks).solve(source, **options)
    if plan.run["stopped"] == "interrupt":
        raise KeyboardInterrupt
    return plan
