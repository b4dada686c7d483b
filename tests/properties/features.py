"""Features of `multicast`, to be tried in pairs. Each makes the shortest frame no shorter, or else no longer."""

from copy import deepcopy
from dataclasses import dataclass, field
from random import Random

import mhwn_dsl as mhwn
from mhwn_models import multicast

RESTRICTING = {}
RELAXING = {}


@dataclass
class Setting:
    """Five nodes in two rows, with a stream to two destinations and one that goes the other way."""

    data: dict
    options: dict = field(default_factory=dict)
    blocks: list = field(default_factory=list)

    @classmethod
    def of(cls, seed, *features):
        random = Random(seed)
        places = {"a": (0, 0), "b": (45, 12), "c": (45, -12), "d": (90, 0), "e": (135, 0)}
        nodes = [{"id": name, "x": x + random.randint(-4, 4), "y": y} for name, (x, y) in places.items()]
        streams = [
            {"id": "out", "source": "a", "destinations": ["c", "e"]},
            {"id": "back", "source": "e", "destinations": ["b"], "volume": 2},
        ]
        setting = cls({"radio": {"preset": "sensors"}, "nodes": nodes, "streams": streams})
        for name in features:
            (RESTRICTING | RELAXING)[name](setting)
        return setting

    @property
    def model(self):
        return multicast.with_blocks(*self.blocks)

    def solve(self, **settings):
        return self.model.solve(mhwn.Scenario(**deepcopy(self.data)), **self.options, **settings)


def restricting(feature):
    RESTRICTING[feature.__name__] = feature


def relaxing(feature):
    RELAXING[feature.__name__] = feature


OUT = [["a", "c"], ["c", "d"], ["d", "e"]]
BACK = [["e", "d"], ["d", "b"]]


@restricting
def given_trees(setting):
    setting.options["routing"] = "fixed"
    setting.data["streams"][0]["tree"] = OUT
    setting.data["streams"][1]["tree"] = BACK


@restricting
def candidates(setting):
    setting.options["routing"] = "trees"
    setting.data["streams"][0]["candidates"] = [OUT, [["a", "b"], ["b", "c"], ["b", "d"], ["d", "e"]]]


@restricting
def acks(setting):
    setting.data["radio"]["acks"] = True


@restricting
def reliability(setting):
    setting.data["radio"]["pdr"] = 0.9
    for stream in setting.data["streams"]:
        stream["reliability"] = 0.95


@restricting
def lock_on(setting):
    setting.data["radio"]["lock_on"] = "-110 dBm"


@restricting
def no_relay(setting):
    setting.data["nodes"].append({"id": "f", "x": 68, "y": 5, "relay": False})
    setting.data["streams"].append({"id": "more", "source": "f", "destinations": ["a"]})


@restricting
def one_sender(setting):
    setting.blocks.append(mhwn.slot_block(name="quiet")(lambda slot: slot.sending.sum("node") <= 1))


@restricting
def duty_cycle(setting):
    setting.blocks.append(mhwn.frame_block(name="duty")(lambda frame: frame.airtime <= 0.25 * frame.length))


@restricting
def spare_cells(setting):
    @mhwn.frame_block
    def spare(frame):
        return frame.link_cells >= 3 * frame.uses.sum("stream")

    setting.blocks.append(spare)


@restricting
def big_m(setting):
    @mhwn.frame_block
    def rest(frame):
        return 3 * frame.at_tail(frame.airtime) - frame.length <= 1e8 * (1 - frame.uses)

    setting.blocks.append(rest)


@restricting
def energy_budget(setting):
    setting.data["energy"] = {"transmit": 10, "receive": 1}
    setting.options["energy_budget"] = 400


@relaxing
def reach(setting):
    setting.data["streams"][0]["reach"] = 1


@relaxing
def split(setting):
    setting.options["routing"] = "split"


@relaxing
def channels(setting):
    setting.options["channels"] = 2


@relaxing
def fluid(setting):
    setting.data["traffic"] = "fluid"


@relaxing
def power_levels(setting):
    setting.data["radio"]["power"] = ["20 mW", "100 mW"]


@relaxing
def power_range(setting):
    setting.data["radio"]["power"] = {"min": "1 mW", "max": "100 mW"}


@relaxing
def static_mcs(setting):
    slow = {"name": "slow", "sinr": "8 dB", "rate": 1}
    setting.data["radio"]["mcs"] = [slow, {"name": "fast", "sinr": "13 dB", "rate": 2}]
    setting.options["mcs"] = "static"


@relaxing
def full_duplex(setting):
    setting.data["radio"]["self_interference"] = "-130 dB"


@relaxing
def far_nodes(setting):
    setting.data["nodes"] += [{"id": f"z{k}", "x": 5000 + 900 * k, "y": 0} for k in range(50)]


EXCLUSIVE = ({"given_trees", "candidates", "split"}, {"power_levels", "power_range"})
REFUSED = ({"spare_cells", "split"}, {"reliability", "split"}, {"reliability", "fluid"}, {"reliability", "static_mcs"})
