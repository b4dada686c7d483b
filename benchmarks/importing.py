"""How the time to import and save grows with the file."""

import math
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import permutations
from pathlib import Path

from benchmarks.section import Section
from mhwn_dsl import import_network, save


def k7(scale: float) -> Iterator[str]:
    """A longer trace of the same 50 nodes."""
    draw = random.Random(0)
    yield '{"location": "synthetic"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
    for row in range(round(110_000 * scale)):
        sender = row % 50
        receiver = (sender + draw.randint(1, 10)) % 50
        rssi = draw.uniform(-91, -50)
        moment = datetime(2020, 1, 1) + timedelta(seconds=row)
        yield f"{moment},{sender},{receiver},{11 + row % 16},{rssi:.2f},1.0,100\n"


def tossim(scale: float) -> Iterator[str]:
    """Every pair of a larger grid."""
    draw = random.Random(0)
    nodes = round(225 * math.sqrt(scale))
    for sender, receiver in permutations(range(nodes), 2):
        metres = 2 * math.dist(divmod(sender, 15), divmod(receiver, 15))
        yield f"gain\t{sender}\t{receiver}\t{draw.gauss(-55 - 30 * math.log10(metres), 3):.2f}\n"


FORMATS = {"K7": k7, "TOSSIM": tossim}


def at_two_sizes(name: str, _limit: float) -> list[str]:
    _measure(FORMATS[name], 0.01)  # loads the modules
    small = _measure(FORMATS[name], 1)
    large = _measure(FORMATS[name], 10)
    return [f"{figure:.2f}" for figure in (*small, *large)]


def _measure(make: Callable[[float], Iterator[str]], scale: float) -> tuple[float, float, float]:
    """The size in MB, and the seconds of processor time for each MB to import and then to save."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.txt")
        path.write_text("".join(make(scale)))
        size = path.stat().st_size / 1e6
        began = time.process_time()
        # The trace has one listener a measurement, so all the others count as losses.
        imported = import_network(path, min_pdr=0) if make is k7 else import_network(path)
        read = time.process_time()
        save(imported.scenario, Path(folder, "scenario.yaml"))
        return size, (read - began) / size, (time.process_time() - read) / size


IMPORTING = Section(
    "Importing",
    ["Format", "MB", "Import", "Save", "Ten times: MB", "Import", "Save"],
    at_two_sizes,
    list(FORMATS),
    limit=0,
    solves=0,
)
