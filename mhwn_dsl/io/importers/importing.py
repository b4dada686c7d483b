"""The steps of an import, from its options to the scenario."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import networkx as nx

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.diagnosis import Diagnosis, check
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.importers.assembly import to_scenario
from mhwn_dsl.io.importers.delivery import note_expected_share, warn_of_weak_pairs
from mhwn_dsl.io.importers.formats import read_source
from mhwn_dsl.io.importers.merging import settle_nodes
from mhwn_dsl.io.importers.options import DEFAULT_RADIO, read_options
from mhwn_dsl.io.importers.pairs import measured_links
from mhwn_dsl.io.importers.periodic import settle_backbone, settle_slot
from mhwn_dsl.io.importers.propagation import propagate
from mhwn_dsl.io.importers.radios import changed, settle_radio, with_losses
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.network import Scenario

Names = str | int | Iterable[str | int]


@dataclass(frozen=True, repr=False)
class Imported:
    """A scenario, with `notes` on what was read and assumed, and `warnings` of what was left out."""

    scenario: Scenario
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    diagnosis: Diagnosis

    def __repr__(self) -> str:
        return "\n".join([*self.notes, *(f"warning: {text}" for text in self.warnings), str(self.diagnosis)])


def import_network(
    *files: FilePath | nx.Graph,
    radio: FilePath | Mapping[str, Any] | None = None,
    sinks: Names = (),
    sources: Names = (),
    reach: int | None = None,
    tx_power: str | None = None,
    channel: int | None = None,
    statistic: Literal["mean", "median", "min", "max"] = "mean",
    symmetric: bool = False,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    acks: bool = False,
    reliability: float | str | None = None,
    min_pdr: float | str | None = None,
    unmeasured_pdr: float | str | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    slot: str | None = None,
    period: str | int | None = None,
    deadline: str | int | None = None,
    reserve: str | int | None = None,
    backbone: Names = (),
    columns: Mapping[str, str] | Iterable[str] = (),
) -> Imported:
    """Make one scenario of files in any known format, or of networkx graphs.

    Args:
        *files: Positions, measurements and streams, in any order. Each is recognised by its content.
        radio: A preset, a file or a mapping. By default 802.15.4, with what a simulation says of its own radio.
        sinks: Where the streams go. By default the nodes whose role says so, else one that the most others reach.
        sources: Who sends. By default every other node that can reach the sinks.
        reach: How many of the sinks each stream must reach; by default all.
        tx_power: The power at which RSSI was measured, such as "0 dBm". By default each sender's full power.
        channel: Use only the measurements of this channel.
        statistic: How the levels of a pair become its gain.
        symmetric: What was measured one way holds both ways.
        encoding: The legacy code page of a file that is not in Unicode.
        decimal: The decimal mark, where a table's own numbers do not tell.
        acks: Each packet is acknowledged in its slot, so a link needs its way back.
        reliability: The least chance that a packet arrives, such as 0.999, for each stream that states none.
        min_pdr: The least delivery ratio of a link. By default 0.5 if the files have ratios, or 0 with a reliability.
        unmeasured_pdr: The delivery ratio of a pair that has none. By default such a pair is no link if the files
            have ratios, and loses nothing if they have none.
        since: Use the measurements from this time on: a timestamp, or a share of the trace such as "50%".
        until: Use the measurements before this time, given in the same way.
        slot: The duration of a slot, such as "15 ms". By default that of the radio or the simulation.
        period: The period of each stream that states none: a duration such as "4 s", or a number of slots.
        deadline: The deadline of each stream that states none, given in the same way.
        reserve: Keep the first slot of each such period free of streams, as for beacons.
        backbone: The nodes that are wired to each other. By default the access points, if the traffic is periodic.
        columns: What headings mean, such as `{"RSL (dBm)": "rssi"}`. The meaning "ignore" sets a column aside.

    Returns:
        The scenario, with what was read, assumed and left out, and its diagnosis.

    Raises:
        InputError: If a file or an option is wrong, or has two readings.
    """
    options = read_options(locals())  # which are still only the arguments
    survey = Survey(options, slot=options.slot or options.radio.slot)
    for file in files:
        read_source(file, survey)
    options.columns.require_used()
    settle_nodes(survey)
    chosen = settle_radio(survey, given=radio is not None)
    chosen = changed(chosen, slot=settle_slot(survey, is_802_15_4=radio in (None, DEFAULT_RADIO)))
    settle_backbone(survey)
    if options.has_span and not survey.used_span:
        raise InputError("--since and --until need measurements with a column of times, such as datetime; omit them")

    chosen, links = propagate(measured_links(survey, chosen), survey, chosen)
    if channel is not None and not survey.used_channel:
        survey.warnings.append("--channel was not used: no file tells channels apart")
    chosen = with_losses(chosen, links, survey)
    scenario = to_scenario(survey, chosen, links)
    warn_of_weak_pairs(scenario, survey)
    rated = any(link.pdr for link in links.values())
    if rated and not survey.asks_reliability:
        note_expected_share(scenario, survey)
    elif survey.asks_reliability and not rated and chosen.pdr == 1:
        survey.warnings.append("no file has delivery ratios, so no packet counts as lost; give --unmeasured-pdr")
    return Imported(scenario, tuple(survey.notes), tuple(survey.warnings), check(scenario))
