"""C source that installs a plan as slotframes of Contiki-NG's TSCH."""

import math
import warnings
from collections.abc import Iterator

from mhwn_dsl.io.exporters import stack
from mhwn_dsl.io.exporters.addresses import addresses, pan_id
from mhwn_dsl.io.exporters.c_source import by_node, c_string, c_struct, defines, first_rows, from_template, numbered
from mhwn_dsl.io.exporters.cells import HOPPING_SEQUENCE
from mhwn_dsl.io.exporters.targets import Target, require_fit, require_memory
from mhwn_dsl.io.exporters.tsch import Link, TschSchedule, tsch_schedule
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.verifier.common import SLACK

BUFFERS = "QUEUEBUF_CONF_NUM"
# Contiki-NG's default for each size, and what it counts.
DEFAULTS = {
    stack.LINKS: (32, "links"),
    stack.SLOTFRAMES: (5, "slotframes"),
    BUFFERS: (8, "packet buffers"),
    stack.NEIGHBOURS: (16, "neighbours"),
}
DEFAULT_CHANNELS = 4
BUFFER_BYTES = 200
# Beside the queues that the plan needs, a node's table of neighbours holds the senders that it has heard.
SPARE_NEIGHBOURS = 5
# The rings of buffers have an index of one byte, so more do not compile.
MOST_BUFFERS = 128
# One buffer holds the beacon, and a neighbour's ring of buffers keeps one place empty.
SPARE_BUFFERS = 2
WITHOUT_ACKS = "but TSCH sends them: they may collide, and the repeats then take other packets' cells"


def to_contiki(plan: Plan, target: Target, hopping: tuple[int, ...] | None) -> str:
    """Return the C source for a valid `plan` on a `target`, with any `hopping` sequence. Warn of what may go wrong."""
    network = plan.scenario.network
    tsch = tsch_schedule(plan, hopping or HOPPING_SEQUENCE)
    require_fit(plan, tsch, target)
    queues = _queues(plan, tsch)
    needs = _needs(tsch, queues)
    sizes = {macro: max(own.values()) for macro, own in needs.items()}
    sizes[stack.NEIGHBOURS] += SPARE_NEIGHBOURS
    sizes[BUFFERS] = min(sizes[BUFFERS], MOST_BUFFERS)
    require_memory(target, sizes[stack.LINKS], sizes[stack.NEIGHBOURS], sizes[BUFFERS] * BUFFER_BYTES)
    cautions = [*_limit_cautions(tsch, needs, sizes), *stack.cautions(plan, tsch, target, WITHOUT_ACKS)]
    time = tsch.time
    if time.unreached:
        cautions.append(
            f"beacons from {first_few(network.nodes[root] for root in time.roots)} cannot reach "
            f"{first_few(time.unreached)}; add a node in between, or synchronise them some other way"
        )
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
    # Unlike the application, this export leaves packets and beacons to the stack.
    beacon_period = stack.clock_ticks(stack.beacon_seconds(tsch, target))
    settings = stack.settings(tsch, target) | sizes | stack.identity(tsch, pan_id(plan.scenario, time.roots[0]))
    settings |= dict.fromkeys(("TSCH_CONF_EB_PERIOD", "TSCH_CONF_MAX_EB_PERIOD"), beacon_period)
    nodes = range(len(network.nodes))
    handle = {period: number for number, period in enumerate(dict.fromkeys([tsch.beacon.period, *tsch.periods]))}
    return from_template(
        "contiki.c",
        **stack.template_fields(plan, tsch),
        settings=defines(settings, margin=" *   "),
        beacon_timeslot=tsch.beacon.timeslot,
        lengths=numbered(handle),
        names=numbered(map(c_string, network.nodes)),
        addresses=numbered(c_struct(*(f"0x{byte:02x}" for byte in each)) for each in addresses(plan.scenario)),
        powers=numbered(f"{tsch.power.get(name, 0):.9g}" for name in network.nodes),
        queues=numbered(queues.values()),
        roots=numbered(int(node in time.roots) for node in nodes),
        time_sources=numbered(time.source.get(node, -1) for node in nodes),
        second_sources=numbered(time.second.get(node, -1) for node in nodes),
        firsts="\n".join(f"  {first}," for first in first_rows(tsch.links.values())),
        cells=by_node([_row(link, handle[link.period], network.index) for link in own] for own in tsch.links.values()),
    )


def _queues(plan: Plan, tsch: TschSchedule) -> dict[str, int]:
    """Count the packets that can be waiting at each node."""
    if plan.cells is None:  # one for each slot with data, retries aside
        return {name: sum(link.sent > 0 for link in own) for name, own in tsch.links.items()}
    timing = plan.scenario.timing
    queues = dict.fromkeys(tsch.links, 0)
    for node, stream, *_ in {(cell.node, cell.stream, cell.path, cell.receivers) for cell in plan.cells}:
        queues[node] += math.ceil(timing.deadline[stream] / timing.period[stream])
    return queues


def _needs(tsch: TschSchedule, queues: dict[str, int]) -> dict[str, dict[str, int]]:
    """Return, for each macro that sets a size, what each node needs of it."""
    names = list(tsch.links)
    peers = {name: {link.peer for link in own if link.sends and link.peer} for name, own in tsch.links.items()}
    for node, name in enumerate(names):
        peers[name].update(names[source] for source in tsch.time.sources(node))
    return {
        stack.LINKS: {name: len(own) + 1 for name, own in tsch.links.items()},  # with the one for beacons
        stack.SLOTFRAMES: dict.fromkeys(names, len({tsch.beacon.period, *tsch.periods})),
        stack.NEIGHBOURS: {name: len(own) + stack.OTHER_NEIGHBOURS for name, own in peers.items()},
        BUFFERS: {name: packets + SPARE_BUFFERS for name, packets in queues.items()},
    }


def _limit_cautions(tsch: TschSchedule, needs: dict[str, dict[str, int]], sizes: dict[str, int]) -> Iterator[str]:
    for macro, (default, what) in DEFAULTS.items():
        if crowded := _above(needs[macro], default):
            yield (
                f"Contiki-NG allows a node {default} {what} by default, too few for {crowded}; "
                f"define {macro} as {sizes[macro]} in project-conf.h"
            )
    if crowded := _above(needs[BUFFERS], MOST_BUFFERS):
        yield (
            f"Contiki-NG compiles with at most {MOST_BUFFERS} packet buffers, too few for {crowded}; keep packets in "
            "your application until just before their cells, or export the plan to contiki-app, which does so"
        )
    if tsch.channels > DEFAULT_CHANNELS:
        yield (
            f"the plan uses {tsch.channels} channels, but Contiki-NG hops over {DEFAULT_CHANNELS} by default; "
            f"define {stack.HOPPING} in project-conf.h, as the file's first comment does"
        )
    if (most := tsch.most_sent) > 1 + SLACK:
        yield f"TSCH sends one MAC frame a timeslot, so the application must pack {count(most, 'data unit')} in one"


def _above(needs: dict[str, int], limit: int) -> str:
    """Name the nodes whose need exceeds the limit, from the largest need down."""
    return first_few(sorted((name for name in needs if needs[name] > limit), key=lambda name: -needs[name]))


def _row(link: Link, slotframe: int, index: dict[str, int]) -> str:
    peer = "BROADCAST" if link.peer is None else index[link.peer]
    option = "LINK_OPTION_TX" if link.sends else "LINK_OPTION_RX"
    return c_struct(slotframe, link.timeslot, peer, link.channel, option)
