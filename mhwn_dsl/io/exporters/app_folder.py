"""The folder of an application. What an earlier export left there stands for the network that is running."""

import re
from collections.abc import Mapping
from pathlib import Path

from mhwn_dsl.io.disk import FilePath, make_folder, read_bytes, require_writable, write_atomically
from mhwn_dsl.io.exporters.node_table import NONE, NodeTable, Role
from mhwn_dsl.io.exporters.timekeeping import TimeSources

ALL_TABLES = "tables"
CHANGED_TABLES = "changed"
SETTINGS = "mhwn-conf.h"
TABLE_FILES = "-".join(["[0-9a-f][0-9a-f]"] * 8) + ".bin"


def table_file(address: bytes) -> str:
    """Return the name of the file that holds the table of the node with this `address`."""
    return f"{address.hex('-')}.bin"


class AppFolder:
    """The folder at a `path`, which need not exist.

    Attributes:
        files: The tables of the earlier export, by the name of their file.
        headers: The headers of those, by address.
        macros: The settings of the earlier export, if it wrote tables.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        self.files = {file.name: read_bytes(file) for file in sorted((self.path / ALL_TABLES).glob(TABLE_FILES))}
        tables = filter(None, map(NodeTable.from_header, self.files.values()))
        self.headers = {table.address: table for table in tables}
        self.macros: dict[str, str] = {}
        if self.headers and (self.path / SETTINGS).is_file():
            text = read_bytes(self.path / SETTINGS).decode(errors="replace")
            self.macros = dict(re.findall(r"#define (\w+) ([^\r\n]+)", text))

    def earlier_size(self, macro: str) -> int:
        """Return the size that the earlier export gave a `macro`, or else 0."""
        value = self.macros.get(macro, "")
        return int(value) if value.isdecimal() else 0

    def earlier_time(self, addresses: list[bytes]) -> TimeSources:
        """Return the time sources and turns of the earlier export, for the nodes that now have these `addresses`."""
        number = {address: node for node, address in enumerate(addresses)}
        known = {number[address]: table.time for address, table in self.headers.items() if address in number}

        def sources(rank: int) -> dict[int, int]:
            given = ((node, address) for node, time in known.items() for address in time.sources[rank : rank + 1])
            return {node: number[address] for node, address in given if address in number}

        return TimeSources(
            roots=[node for node, time in known.items() if time.role != Role.FOLLOWER],
            source=sources(0),
            second=sources(1),
            turn={node: time.turn for node, time in known.items() if time.turn != NONE},
            period=max((time.turns for time in known.values()), default=1),
        )

    def write(self, sources: Mapping[str, str], tables: Mapping[str, bytes]) -> None:
        """Write the `sources` and the `tables`, both by the name of their file, and set the changed tables apart."""
        changed = {name: table for name, table in tables.items() if self.files.get(name) != table}
        subfolders = {ALL_TABLES: tables}
        # Exporting the same plan twice must not forget what is still to be delivered.
        if self.files and self.files != tables:
            subfolders = {CHANGED_TABLES: changed, ALL_TABLES: tables}
        contents: dict[Path, str | bytes] = {self.path / name: text for name, text in sources.items()}
        make_folder(self.path, parents=False)
        for subfolder, own in subfolders.items():
            make_folder(self.path / subfolder)
            contents |= {self.path / subfolder / name: own[name] for name in changed}
        for path in contents:
            require_writable(path)
        for path, content in contents.items():
            write_atomically(path, content)
        for subfolder, own in subfolders.items():
            for path in (self.path / subfolder).glob(TABLE_FILES):
                if path.name not in own:
                    path.unlink()
