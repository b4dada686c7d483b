"""C source that installs a plan as a slotframe of Contiki-NG's TSCH."""

import warnings
from collections.abc import Iterator

from mhwn_dsl.io.exporters import stack
from mhwn_dsl.io.exporters.c_source import by_node, c_string, c_struct, defines, first_rows, from_template, numbered
from mhwn_dsl.io.exporters.tsch import Link, Slotframe, slotframe
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.verifier.common import SLACK

# Contiki-NG's defaults.
DEFAULT_LINKS = 32
DEFAULT_CHANNELS = 4
DEFAULT_BUFFERS = 8
DEFAULT_NEIGHBOURS = 16
# The rings of buffers have an index of one byte, so more do not compile.
MOST_BUFFERS = 128
# One buffer holds the beacon, and a neighbour's ring of buffers keeps one place empty.
SPARE_BUFFERS = 2
WITHOUT_ACKS = "but TSCH sends them: they may collide, and the repeats then take other packets' cells"


def to_contiki(plan: Plan) -> str:
    """Return the C source for a valid `plan`, and warn of what may go wrong on the stack."""
    network = plan.scenario.network
    frame = slotframe(plan)
    # A node sends one MAC frame in each slot with data, retries aside. All of them can be waiting at once.
    queues = {name: sum(link.sent > 0 for link in own) for name, own in frame.links.items()}
    settings = _settings(frame, queues)
    for caution in (*_limit_cautions(frame, queues, settings), *stack.cautions(plan, frame, WITHOUT_ACKS)):
        warnings.warn(caution, stacklevel=3)
    if frame.time.unreached:
        warnings.warn(
            f"beacons from the coordinator {network.nodes[frame.time.coordinator]!r} cannot reach "
            f"{first_few(frame.time.unreached)}; add a node in between, or synchronise them some other way",
            stacklevel=3,
        )
    return from_template(
        "contiki.c",
        **stack.template_fields(plan, frame),
        settings=defines(settings, margin=" *   "),
        names=numbered(map(c_string, network.nodes)),
        powers=numbered(f"{frame.power.get(name, 0):.9g}" for name in network.nodes),
        queues=numbered(queues.values()),
        time_sources=numbered(frame.time.source.get(node, -1) for node in range(len(network.nodes))),
        firsts="\n".join(f"  {first}," for first in first_rows(frame.links.values())),
        cells=by_node([_row(link, network.index) for link in own] for own in frame.links.values()),
    )


def _settings(frame: Slotframe, queues: dict[str, int]) -> dict[str, object]:
    """Return the stack's macros. Unlike the application, this export leaves packets and beacons to the stack."""
    beacon_period = stack.clock_ticks(stack.beacon_seconds(frame))
    return stack.settings(frame) | {
        "QUEUEBUF_CONF_NUM": min(max(queues.values()) + SPARE_BUFFERS, MOST_BUFFERS),
        "TSCH_CONF_EB_PERIOD": beacon_period,
        "TSCH_CONF_MAX_EB_PERIOD": beacon_period,
        "TSCH_CONF_DEFAULT_HOPPING_SEQUENCE": "TSCH_HOPPING_SEQUENCE_16_16",
    }


def _limit_cautions(frame: Slotframe, queues: dict[str, int], settings: dict[str, object]) -> Iterator[str]:
    links = {name: len(own) + 1 for name, own in frame.links.items()}
    buffers = {name: packets + SPARE_BUFFERS for name, packets in queues.items()}
    for needs, default, what, macro in (
        (links, DEFAULT_LINKS, "links", "TSCH_SCHEDULE_CONF_MAX_LINKS"),
        (buffers, DEFAULT_BUFFERS, "packet buffers", "QUEUEBUF_CONF_NUM"),
        (stack.neighbour_queues(frame), DEFAULT_NEIGHBOURS, "neighbours", "NBR_TABLE_CONF_MAX_NEIGHBORS"),
    ):
        if crowded := _above(needs, default):
            yield (
                f"Contiki-NG allows a node {default} {what} by default, too few for {crowded}; "
                f"define {macro} as {settings[macro]} in project-conf.h"
            )
    if crowded := _above(buffers, MOST_BUFFERS):
        yield (
            f"Contiki-NG compiles with at most {MOST_BUFFERS} packet buffers, too few for {crowded}; keep packets in "
            "your application until just before their cells, or export the plan to contiki-app, which does so"
        )
    if frame.channels > DEFAULT_CHANNELS:
        yield (
            f"the plan uses {frame.channels} channels, but Contiki-NG hops over {DEFAULT_CHANNELS} by default; "
            "define TSCH_CONF_DEFAULT_HOPPING_SEQUENCE as TSCH_HOPPING_SEQUENCE_16_16 in project-conf.h"
        )
    if (most := frame.most_sent) > 1 + SLACK:
        yield f"TSCH sends one MAC frame a timeslot, so the application must pack {count(most, 'data unit')} in one"


def _above(needs: dict[str, int], limit: int) -> str:
    """Name the nodes whose need exceeds the limit, from the largest need down."""
    return first_few(sorted((name for name in needs if needs[name] > limit), key=lambda name: -needs[name]))


def _row(link: Link, index: dict[str, int]) -> str:
    peer = "BROADCAST" if link.peer is None else index[link.peer]
    return c_struct(link.slot + 1, peer, link.channel, "LINK_OPTION_TX" if link.sends else "LINK_OPTION_RX")
