"""An estimate, which in every form says that it is one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mhwn_dsl.network import Scenario
from mhwn_dsl.network.ignored_keys import is_lossy, streams_with

if TYPE_CHECKING:
    import pandas as pd

_DOUBTS = {
    "elba": "ELBA's clique rates need not be schedulable even then",
    "nlba": "NLBA never lets two rivals of a link send together, so they may also be too low",
}


@dataclass(frozen=True, repr=False)
class Estimate:
    """Max-min fair flows, estimated without a schedule.

    Attributes:
        scenario: The scenario that they are for.
        method: `"elba"` or `"nlba"`.
        buffer_db: The margin that each link's MCS leaves for interference.
        flows: The flow of each stream, in the unit of the MCS rates.
        mcs: The MCS of each link in use, by its two ends.
        short_of_buffer: The links that are too weak to keep the buffer with any MCS, and so use the most robust.
    """

    scenario: Scenario
    method: str
    buffer_db: float
    flows: Mapping[str, float]
    mcs: Mapping[tuple[str, str], str]
    short_of_buffer: tuple[tuple[str, str], ...]

    @property
    def caveat(self) -> str:
        """Why the flows are not a plan, for whoever is shown them."""
        ignored = f" The estimate ignores these keys: {', '.join(self.ignored_keys)}." if self.ignored_keys else ""
        return (
            "These are estimates without a schedule. They count only pairwise interference, so they may be too high; "
            f"{_DOUBTS[self.method]}.{ignored} For flows with a schedule, run `mhwn solve fair`."
        )

    @property
    def ignored_keys(self) -> tuple[str, ...]:
        """The keys that the scenario sets and that the estimate does not take into account."""
        scenario = self.scenario
        radio = scenario.radio
        is_set = {key: getattr(radio, key) for key in ("acks", "antenna", "self_interference", "cancellation")}
        is_set |= {"pdr": is_lossy(scenario), "radios": any(node.radios for node in scenario.nodes)}
        is_set |= {key: streams_with(scenario, key) for key in ("volume", "reliability", "deadline", "candidates")}
        is_set |= {key: streams_with(scenario, key) for key in ("period", "release", "after", "paths")}
        is_set |= {key: getattr(scenario, key) for key in ("energy", "backbone", "reserved")}
        return tuple(key for key, value in is_set.items() if value)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each stream. The caveat is in the table's `attrs`."""
        import pandas as pd  # slow to import

        streams = self.scenario.streams
        rows = [(each.id, each.source, each.destinations[0], each.weight, self.flows[each.id]) for each in streams]
        table = pd.DataFrame(rows, columns=["stream", "source", "destination", "weight", "estimated_flow"])
        table.attrs["caveat"] = self.caveat
        return table

    def to_dict(self) -> dict[str, Any]:
        """What `mhwn estimate --json` prints."""
        short = set(self.short_of_buffer)
        return {
            "format": "mhwn-estimate/1",
            "caveat": self.caveat,
            "method": self.method,
            "buffer_db": self.buffer_db,
            "flows": dict(self.flows),
            "links": [
                {"from": tail, "to": head, "mcs": name, "short_of_buffer": (tail, head) in short}
                for (tail, head), name in self.mcs.items()
            ],
        }

    def __repr__(self) -> str:
        flows = self.flows.values()
        return (
            f"<Estimate by {self.method.upper()}: flows from {min(flows):.4g} to {max(flows):.4g}; "
            "pairwise interference only and no schedule, for which see `mhwn solve fair`>"
        )
