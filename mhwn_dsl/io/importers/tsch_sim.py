"""The configuration of a TSCH-Sim simulation. No script or other file that it names is opened."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice, product
from statistics import fmean
from typing import Any, NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.media import Logistic, Model, UnitDisk, to_setting
from mhwn_dsl.io.importers.records import members, objects
from mhwn_dsl.io.importers.survey import MOST_PAIRS, Medium, Pair, Point, Survey, require_few_pairs
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.entries import MOST_STREAMS
from mhwn_dsl.network.problems import suggestion
from mhwn_dsl.network.units import Quantity, milliseconds
from mhwn_dsl.network.values import shown

KEYS = {"NODE_TYPES", "POSITIONS", "CONNECTIONS", "POSITIONING_LAYOUT", "POSITIONING_NUM_NODES"}
ROOT = "1"
BROADCAST = "-1"
MODELS = ("Fixed", "LogisticLoss", "UDGM", "PisterHack")
# The simulator's default of each setting, and the least and the most that make sense.
SETTINGS = {
    "TX_POWER_DBM": (0, -100, 100),
    "LOGLOSS_TRANSMIT_RANGE_M": (200, 0, 1e9),
    "LOGLOSS_RX_SENSITIVITY_DBM": (-100, -300, 0),
    "LOGLOSS_RSSI_INFLECTION_POINT_DBM": (-96, -300, 0),
    "LOGLOSS_PATH_LOSS_EXPONENT": (3, 1, 20),
    "AWGN_GAUSSIAN_STD": (0, 0, 100),
    "UDGM_TRANSMIT_RANGE_M": (50, 0, 1e9),
    "UDGM_RX_SUCCESS": (1, 0, 1),
    "POSITIONING_NUM_NODES": (7, 0, 1e9),
    "POSITIONING_LINK_QUALITY": (0.9, 1e-9, 1 - 1e-9),
    "RSSI": (-70, -300, 100),
    "LINK_QUALITY": (1, 0, 1),
    "APP_PACKET_PERIOD_SEC": (60, 0, 1e12),
    "MAC_SLOT_DURATION_US": (10_000, 1, 1e9),
}
# The channels of each named sequence, all of which it visits equally often.
HOPPING_SEQUENCES = {
    "TSCH_HOPPING_SEQUENCE_1_1": [20],
    "TSCH_HOPPING_SEQUENCE_2_2": [20, 25],
    "TSCH_HOPPING_SEQUENCE_4_4": [15, 20, 25, 26],
    "TSCH_HOPPING_SEQUENCE_4_16": [15, 20, 25, 26],
    "TSCH_HOPPING_SEQUENCE_16_16": list(range(11, 27)),
    "TSCH_HOPPING_SEQUENCE_64_64": list(range(64)),
}
DISK_GAINS_DB = (-10.0, -95.0)

Config = Mapping[str, Any]


class _Flow(NamedTuple):
    """The packets that one node makes."""

    targets: list[str]
    period: Quantity
    is_query: bool


def read_tsch_sim(config: Config, name: str, survey: Survey) -> None:
    """Add the nodes, positions, connections and packet sources in the `config` of `name` to the `survey`."""
    if trace := config.get("TRACE_FILE"):
        raise InputError(f"{name}: this TSCH-Sim configuration takes its links from {shown(trace)}; import that file")
    with cells.located(name):
        simulation = _Simulation(config, name, survey)
        survey.notes.append(f"Read {name}: a TSCH-Sim configuration of {count(len(simulation.nodes), 'node')}.")
        simulation.add_medium()
        simulation.add_traffic()


class _Simulation:
    """`nodes` has the settings of each node: those of its type, over the global ones."""

    def __init__(self, config: Config, name: str, survey: Survey) -> None:
        self.config = config
        self.name = name
        self.survey = survey
        self.nodes: dict[str, Config] = {}
        self.types: dict[str, list[str]] = {}
        self.declared = objects(config, "NODE_TYPES", name)
        last = 0
        for kind in self.declared or [{"NAME": "node", "COUNT": _setting(config, "POSITIONING_NUM_NODES")}]:
            if not kind.get("NAME") or "COUNT" not in kind:
                raise ValueError("a node type needs a NAME and a COUNT; add them")
            first = _whole_at(kind, "START_ID") if "START_ID" in kind else last + 1
            last = first + _whole_at(kind, "COUNT") - 1
            of_kind = [self._add(str(number), kind) for number in range(first, last + 1)]
            self.types[cells.name(str(kind["NAME"]))] = of_kind

    def _add(self, node: str, kind: Config) -> str:
        if node in self.nodes:
            raise ValueError(f"two node types have the id {node}; change the START_ID of one")
        self.survey.add_node(node, f"{self.name}: node {node}")
        self.nodes[node] = settings = {**self.config, **kind}
        if settings.get("ROUTING_IS_LEAF"):
            self.survey.leaves.add(node)
        if "TX_POWER_DBM" in kind:
            self.survey.powers[node] = _setting(kind, "TX_POWER_DBM")
        return node

    def add_medium(self) -> None:
        connections = dict(islice(self._connections(), MOST_PAIRS + 1))
        models = {_model_name(connection) for connection in connections.values()} or {"LogisticLoss"}
        points = self._given_positions() or ({} if models == {"Fixed"} else self._layout())
        for node, point in points.items():
            self.survey.add_position(node, point, f"{self.name}: node {node}")
        if any(settings.get("MOBILITY_MODEL") not in (None, "Static") for settings in self.nodes.values()):
            self.survey.warnings.append(f"{self.name}: its nodes move; took the positions at which they start")
        if "PisterHack" in models:
            self.survey.set_medium(Medium(self.name, "PisterHack", refusal="draws each level at random"))
            return
        pairs = self._pairs(connections, points)
        power = _setting(self.config, "TX_POWER_DBM")
        title = " and ".join(sorted(models))
        self.survey.set_medium(Medium(self.name, title, pairs, from_positions="Fixed" not in models, tx_dbm=power))

    def _connections(self) -> Iterator[tuple[Pair, Config]]:
        for kind in self.declared:
            for connection in objects(kind, "CONNECTIONS", self.name):
                receivers = self._of_type(connection.get("NODE_TYPE", connection.get("TO_NODE_TYPE")))
                yield from ((pair, connection) for pair in product(self._of_type(kind["NAME"]), receivers))
        for connection in objects(self.config, "CONNECTIONS", self.name):
            kinds = [connection.get("NODE_TYPE", connection.get(f"{end}_NODE_TYPE")) for end in ("FROM", "TO")]
            if any(kinds):
                yield from ((pair, connection) for pair in product(self._of_type(kinds[0]), self._of_type(kinds[1])))
            else:
                yield (self._node(connection, "FROM_ID"), self._node(connection, "TO_ID")), connection

    def _pairs(self, connections: dict[Pair, Config], points: dict[str, Point]) -> Iterator[tuple[Pair, float, float]]:
        """Yield each connected pair with its gain and its delivery ratio. Without connections, all pairs count."""
        require_few_pairs(len(connections) or len(self.nodes) ** 2, self.name)
        connections = connections or {(a, b): {"LINK_MODEL": "LogisticLoss"} for a in self.nodes for b in self.nodes}
        models = {node: _link_models(settings) for node, settings in self.nodes.items()}
        for (sender, receiver), connection in connections.items():
            if sender == receiver:
                continue
            if (model := _model_name(connection)) == "Fixed":
                gain = _setting(connection, "RSSI") - _setting(self.nodes[sender], "TX_POWER_DBM")
                yield (sender, receiver), gain, self._quality(connection, sender)
            elif reception := models[sender][model].at(math.dist(points[sender], points[receiver])):
                yield (sender, receiver), *reception

    def _quality(self, connection: Config, sender: str) -> float:
        """Return a fixed link's mean quality over the channels in use. It delivers nothing on one that it omits."""
        if not isinstance(qualities := connection.get("LINK_QUALITY"), dict):
            return _setting(connection, "LINK_QUALITY")
        chosen = self.survey.chosen_channel()
        channels = _hopping_sequence(self.nodes[sender]) if chosen is None else [chosen]
        return fmean(_setting({"LINK_QUALITY": qualities.get(str(each), 0)}, "LINK_QUALITY") for each in channels)

    def _given_positions(self) -> dict[str, Point]:
        """Return the listed positions. Once any is listed, the simulator leaves the other nodes at the origin."""
        given = {
            self._node(entry, "ID"): (to_setting("X", entry.get("X"), 0), to_setting("Y", entry.get("Y"), 0), 0.0)
            for holder in (*self.declared, self.config)
            for entry in objects(holder, "POSITIONS", self.name)
        }
        if given and (lacking := len(self.nodes) - len(given)):
            self.survey.warnings.append(f"{self.name}: no position for {count(lacking, 'node')}; took 0, 0")
        return {node: given.get(node, (0.0, 0.0, 0.0)) for node in self.nodes} if given else {}

    def _layout(self) -> dict[str, Point]:
        """Return the simulator's regular layout, in which neighbours have the POSITIONING_LINK_QUALITY."""
        quality = _setting(self.config, "POSITIONING_LINK_QUALITY")
        model = _logistic(self.config)
        level = model.inflection + math.log(quality / (1 - quality)) + model.tx_dbm
        step = model.range * 10 ** (min(model.sensitivity - level, 0) / 10 / model.exponent)
        size = len(self.nodes)
        match self.config.get("POSITIONING_LAYOUT", "Star"):
            case "Star":
                angles = [2 * math.pi * number / (size - 1) for number in range(1, size)]
                places = [(1.0, 1.0), *((1 + math.cos(angle), 1 + math.sin(angle)) for angle in angles)]
            case "Line":
                places = [(number, 0) for number in range(size)]
            case "Grid":
                side = math.ceil(math.sqrt(size))
                places = [(number % side, number // side) for number in range(size)]
            case other:
                raise ValueError(
                    f"TSCH-Sim draws the layout {shown(other)} when it runs; "
                    "import the positions.json that it then writes to its results, or add POSITIONS"
                )
        ordered = sorted(self.nodes, key=int)
        return {node: (step * x, step * y, 0.0) for node, (x, y) in zip(ordered, places, strict=False)}

    def add_traffic(self) -> None:
        """Add the streams. Sources that all send to the same nodes become the defaults of --source and --sink."""
        flows: dict[str, _Flow] = {}
        sending = [kind for kind in self.declared if "APP_PACKETS" in kind]
        for kind in sending:
            packets = members(kind, "APP_PACKETS", self.name)
            if not (seconds := _setting({**self.config, **kind, **packets}, "APP_PACKET_PERIOD_SEC")):
                self.survey.notes.append(
                    f"{self.name}: the type {kind['NAME']!r} has a period of 0, and sends nothing."
                )
            elif targets := self._targets(packets):
                flow = _Flow(targets, self._period(seconds), bool(packets.get("IS_QUERY")))
                flows |= {node: flow for node in self._of_type(kind["NAME"]) if targets != [node]}
        if sending and not flows:
            self.survey.warnings.append(
                f"{self.name}: its APP_PACKETS have a period of 0 or no receiver, so the streams are only assumed"
            )
        sinks = next((flow.targets for flow in flows.values()), [ROOT] if ROOT in self.nodes else [])
        if all(flow.targets == sinks and node not in sinks and not flow.is_query for node, flow in flows.items()):
            self.survey.sinks += sinks
            self.survey.sources += list(flows)
            self.survey.demands |= {node: {"period": flow.period} for node, flow in flows.items()}
        else:
            self._add_streams(flows)

    def _period(self, seconds: float) -> Quantity:
        """Return a period of so many `seconds`, rounded down to whole slots, but to one slot at least."""
        own_slot = Quantity(_setting(self.config, "MAC_SLOT_DURATION_US") / 1000, "ms")
        self.survey.slot = self.survey.slot or own_slot
        slot = milliseconds(self.survey.slot)
        period = Quantity(seconds, "s")
        if milliseconds(period) % slot == 0:
            return period
        rounded = Quantity(float(max(milliseconds(period) // slot, 1) * slot), "ms")
        self.survey.warnings.append(f"{self.name}: a period of {period} is no whole number of slots; took {rounded}")
        return rounded

    def _add_streams(self, flows: dict[str, _Flow]) -> None:
        """Add a stream from each source to each of its targets, and after a query one more for the reply."""
        if sum(len(flow.targets) * (1 + flow.is_query) for flow in flows.values()) > MOST_STREAMS:
            raise ValueError(f"its APP_PACKETS make more streams than the limit of {MOST_STREAMS:,}; remove some")
        for source, flow in flows.items():
            for target in (each for each in flow.targets if each != source):
                name = f"{source}-{target}"
                streams = [{"id": name, "source": source, "destinations": target, "period": flow.period}]
                if flow.is_query:
                    streams.append({"id": f"{name}-reply", "source": target, "destinations": source, "after": name})
                self.survey.streams += [(f"{self.name}: APP_PACKETS", stream) for stream in streams]

    def _targets(self, packets: Config) -> list[str]:
        if "TO_TYPE" in packets:
            return self._of_type(packets["TO_TYPE"])
        if str(packets.get("TO_ID")) == BROADCAST:
            self.survey.warnings.append(f"{self.name}: left out the APP_PACKETS that are broadcast to any neighbour")
            return []
        return [self._node({"TO_ID": ROOT, **packets}, "TO_ID")]

    def _of_type(self, kind: object) -> list[str]:
        if (title := cells.name(str(kind))) not in self.types:
            raise ValueError(f"there is no node type {shown(kind)}; {suggestion(title, self.types)}")
        return self.types[title]

    def _node(self, entry: Config, key: str) -> str:
        if (node := str(_whole_at(entry, key))) not in self.nodes:
            raise ValueError(f"{key}: there is no node {node}; correct it, or the COUNT of a node type")
        return node


def _model_name(connection: Config) -> str:
    model = "Fixed" if "LINK_QUALITY" in connection else connection.get("LINK_MODEL", "Fixed")
    if model not in MODELS:
        raise ValueError(f"LINK_MODEL: {shown(model)} is not known; {suggestion(str(model), MODELS)}")
    return model


def _hopping_sequence(settings: Config) -> list[int]:
    """Return the channels that a node with these `settings` hops over."""
    key = "MAC_HOPPING_SEQUENCE"
    sequence = settings.get(key) or "TSCH_HOPPING_SEQUENCE_4_4"
    if isinstance(sequence, list):
        return [_whole_at({key: channel}, key) for channel in sequence]
    if str(sequence) not in HOPPING_SEQUENCES:
        raise ValueError(f"{key}: {shown(sequence)} is not known; {suggestion(str(sequence), HOPPING_SEQUENCES)}")
    return HOPPING_SEQUENCES[sequence]


def _link_models(settings: Config) -> dict[str, Model]:
    reach = _setting(settings, "UDGM_TRANSMIT_RANGE_M")
    success = _setting(settings, "UDGM_RX_SUCCESS")
    disk = UnitDisk(reach, reach, DISK_GAINS_DB, 1, success, constant=bool(settings.get("UDGM_CONSTANT_LOSS")))
    return {"UDGM": disk, "LogisticLoss": _logistic(settings)}


def _logistic(settings: Config) -> Logistic:
    return Logistic(
        _setting(settings, "LOGLOSS_TRANSMIT_RANGE_M"),
        _setting(settings, "LOGLOSS_RX_SENSITIVITY_DBM"),
        _setting(settings, "LOGLOSS_RSSI_INFLECTION_POINT_DBM"),
        _setting(settings, "LOGLOSS_PATH_LOSS_EXPONENT"),
        _setting(settings, "AWGN_GAUSSIAN_STD"),
        tx_dbm=_setting(settings, "TX_POWER_DBM"),
    )


def _setting(holder: Config, key: str) -> float:
    """Return the number under `key` in the `holder`, or the simulator's default, and check its range."""
    return to_setting(key, holder.get(key), *SETTINGS[key])


def _whole_at(holder: Config, key: str) -> int:
    """Return the whole number under `key` in the `holder`, where it is required."""
    if not (number := to_setting(key, holder.get(key))).is_integer():
        raise ValueError(f"{key}: {number:g} is not a whole number; round it")
    return int(number)
