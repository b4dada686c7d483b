"""A whole Contiki-NG application that runs a plan."""

import struct
import warnings
from collections.abc import Iterator

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.exporters import stack
from mhwn_dsl.io.exporters.addresses import addresses, pan_id
from mhwn_dsl.io.exporters.app_folder import CHANGED_TABLES, SETTINGS, AppFolder, table_file
from mhwn_dsl.io.exporters.c_source import by_node, c_string, c_struct, defines, first_rows, from_template, numbered
from mhwn_dsl.io.exporters.cells import HOPPING_SEQUENCE, has_packets
from mhwn_dsl.io.exporters.node_table import stream_key
from mhwn_dsl.io.exporters.tables import Tables, node_tables, recipients
from mhwn_dsl.io.exporters.targets import Target, require_fit, require_memory
from mhwn_dsl.io.exporters.tsch import TschSchedule, tsch_schedule
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.verifier.common import SLACK

TABLES = "mhwn-plan.c"
PARTS = ("mhwn-queues.inc", "mhwn-time.inc", "mhwn-tables.inc")
GENERATED = (TABLES, "mhwn-plan.h", SETTINGS, "mhwn.h", "mhwn.c", *PARTS)
USERS_OWN = ("main.c", "project-conf.h", "Makefile")
WITHOUT_ACKS = "so every packet goes by broadcast, and its sender never learns of a loss"
# The RAM for each, with the default size of a packet. There are two sets, so that a new table can take over.
QUEUE_BYTES = {"MHWN_QUEUE": 2 * 33, "MHWN_PLACES": 2 * 4, "MHWN_COUNTERS": 2 * 2}
WORDS_A_LINE = 8


def write_contiki_app(plan: Plan, path: FilePath, target: Target, hopping: tuple[int, ...] | None) -> str:
    """Write the application of a plan, keep the user's own files, and return the source of its tables.

    Args:
        plan: A valid plan.
        path: The folder. If it holds an earlier export, the tables that differ from that one are set apart.
        target: The radio to check the plan against.
        hopping: The hopping sequence, if the user chose one.
    """
    folder = AppFolder(path)
    address = addresses(plan.scenario)
    tsch = tsch_schedule(plan, hopping or HOPPING_SEQUENCE, folder.earlier_time(address))
    _require_runnable(plan, tsch)
    require_fit(plan, tsch, target)
    pan = pan_id(plan.scenario, tsch.time.roots[0])
    if plan.scenario.pan_id is None:
        pan = next((folder.headers[each].pan_id for each in address if each in folder.headers), pan)
    tables = node_tables(plan, tsch, pan)
    try:
        files = {table_file(table.address): table.to_bytes() for table in tables.values()}
    except struct.error:
        fix = "lower the volumes, the deadlines or the power"
        raise _refusal("a node's packets, their times or its power are too large for its table", fix) from None
    sizes = _sizes(tables, folder)
    queue_bytes = sum(sizes[macro] * each for macro, each in QUEUE_BYTES.items())
    require_memory(target, sizes[stack.LINKS], sizes[stack.NEIGHBOURS], queue_bytes)

    identity = stack.identity(tsch, pan)
    chosen = {stack.PAN_ID: plan.scenario.pan_id is not None, stack.HOPPING: hopping is not None}
    fields = stack.template_fields(plan, tsch) | _table_fields(plan, tsch, tables, list(files.values()))
    fields |= {
        "pan_id": identity[stack.PAN_ID],
        "sizes": defines(sizes),
        "settings": defines(stack.settings(tsch, target)),
        "identity": "\n".join(_define(macro, value, chosen[macro]) for macro, value in identity.items()),
    }
    kept = [name for name in USERS_OWN if (folder.path / name).exists()]
    sources = {name: from_template(f"app/{name}", **fields) for name in (*GENERATED, *USERS_OWN) if name not in kept}
    folder.write(sources, files)
    cautions = [
        *stack.cautions(plan, tsch, target, WITHOUT_ACKS),
        *_chain_cautions(plan),
        *_folder_cautions(plan, folder, kept),
        *_changes(folder, tables, files, identity),
    ]
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
    return sources[TABLES]


def _refusal(cause: str, fix: str) -> InputError:
    return InputError(f"the application cannot run this plan: {cause}; {fix}, or export it to contiki")


def _require_runnable(plan: Plan, tsch: TschSchedule) -> None:
    if not has_packets(plan):
        raise _refusal("it shares out amounts, not packets", "solve multicast or unicast with traffic: packets")
    if (most := tsch.most_sent) > 1 + SLACK:
        raise _refusal(f"a slot carries {count(most, 'packet')}, but TSCH sends one", "solve it with a rate of 1")
    if tsch.time.unreached:
        roots = first_few(plan.scenario.network.nodes[root] for root in tsch.time.roots)
        cause = f"all nodes must keep one time, but beacons from {roots} cannot reach"
        raise _refusal(f"{cause} {first_few(tsch.time.unreached)}", "add a node in between")


def _needs(tables: Tables) -> dict[str, dict[str, int]]:
    """Return, for each macro that sets a size, what each node needs of it."""
    return {
        "MHWN_QUEUE": {name: table.packets for name, table in tables.items()},
        "MHWN_PLACES": {name: table.places for name, table in tables.items()},
        "MHWN_COUNTERS": {name: table.counters for name, table in tables.items()},
        stack.LINKS: {name: len(table.cells) for name, table in tables.items()},
        stack.SLOTFRAMES: {name: table.slotframes for name, table in tables.items()},
        stack.NEIGHBOURS: {name: len(table.peers) + stack.OTHER_NEIGHBOURS for name, table in tables.items()},
    }


def _sizes(tables: Tables, folder: AppFolder) -> dict[str, int]:
    """Keep each size of the earlier export that is large enough. A new size leaves room for later tables."""
    sizes = {}
    for macro, needs in _needs(tables).items():
        most = max(needs.values())
        earlier = folder.earlier_size(macro)
        sizes[macro] = earlier if earlier >= most else most + max(most // 4, 8)
    return sizes


def _define(macro: str, value: object, chosen: bool) -> str:
    """Define a macro. Unless the value was `chosen` for this export, one in project-conf.h comes first."""
    line = defines({macro: value})
    return f"#undef {macro}\n{line}" if chosen else f"#ifndef {macro}\n{line}\n#endif"


def _chain_cautions(plan: Plan) -> Iterator[str]:
    streams = {stream.id: stream for stream in plan.scenario.streams}
    chained = ((each, streams[each.after]) for each in streams.values() if each.after and plan.cells is not None)
    if blind := [each.id for each, before in chained if each.source not in recipients(plan, before)]:
        yield (
            f"the source of {first_few(blind)} does not receive the stream that it comes after, so nothing tells it "
            "when to send; add it to that stream's destinations, or call mhwn_send in time from your own code"
        )


def _folder_cautions(plan: Plan, folder: AppFolder, kept: list[str]) -> Iterator[str]:
    if kept:
        yield f"kept {', '.join(kept)} in {folder.path}; delete a file to have it written anew"
    if len(backbone := plan.scenario.backbone) > 1 and "main.c" not in kept:
        yield f"{first_few(backbone)} start only when your code gives them one clock, and a wire; mhwn.h says how"
    if plan.previous is not None and not folder.files:
        yield (
            f"{folder.path} holds no earlier export, so every table is new; to get only the changed ones, export the "
            "kept plan first, and then this one to the same folder"
        )


def _changes(folder: AppFolder, tables: Tables, files: dict[str, bytes], identity: dict[str, object]) -> Iterator[str]:
    """Say what the running network needs: tables, new images, or nodes to be switched off."""
    if not folder.files:
        return
    changed = [name for name, file in zip(tables, files, strict=True) if folder.files.get(file) != files[file]]
    if changed:
        yield (
            f"{len(changed)} of {count(len(tables), 'table')} changed, for {first_few(changed)}; they are in "
            f"{folder.path / CHANGED_TABLES}, and it is your job to deliver them to the nodes"
        )
    if any(folder.macros.get(macro) != value for macro, value in identity.items()):
        yield "the PAN id or the hopping sequence differs from the earlier export's, so every node needs a new image"
        return
    role = {address: table.time.role for address, table in folder.headers.items()}
    rebuilt = {name for name, table in tables.items() if role.get(table.address) != table.time.role}
    for macro, needs in _needs(tables).items():
        rebuilt |= {name for name, need in needs.items() if need > folder.earlier_size(macro)}
    if rebuilt:
        yield (
            f"build a new image for {first_few(sorted(rebuilt), most=len(rebuilt))}: a table is not enough for a node "
            "that is new, that becomes or ceases to be a root of time, or that needs more room than before"
        )
    if gone := [file.removesuffix(".bin") for file in folder.files if file not in files]:
        yield f"the plan no longer has the nodes with the addresses {first_few(gone)}; switch them off"


def _table_fields(plan: Plan, tsch: TschSchedule, tables: Tables, packed: list[bytes]) -> dict[str, object]:
    """Return the fields of the templates that list the nodes, the streams and the `packed` tables."""
    network = plan.scenario.network
    time = tsch.time
    stream_number = {name: number for number, name in enumerate(network.streams)}

    def node_row(node: int, name: str) -> str:
        table = tables[name]
        row = c_struct(c_string(name), table.power_dbm, time.source.get(node, -1), time.turn.get(node, -1))
        return f"  {row}, /* {node}, with a queue of {count(table.packets, 'packet')}: {table_file(table.address)} */"

    words = [[f"0x{word:08x}" for (word,) in struct.iter_unpack("<I", table)] for table in packed]
    return {
        "streams": len(network.streams),
        "beacon_period": time.period,
        "node_rows": "\n".join(node_row(node, name) for node, name in enumerate(tables)),
        "stream_rows": numbered(
            c_struct(
                c_string(stream.id),
                network.index[stream.source],
                round(stream.volume),
                stream_number.get(stream.after or "", -1),
                f"0x{stream_key(stream.id):08x}",
            )
            for stream in plan.scenario.streams
        ),
        "firsts": numbered(first_rows(words)),
        "words": by_node(
            [", ".join(own[first : first + WORDS_A_LINE]) for first in range(0, len(own), WORDS_A_LINE)]
            for own in words
        ),
    }
