"""The settings, warnings and time sources that both Contiki-NG exports share."""

import ctypes
import re
import subprocess
import warnings
from pathlib import Path

import pytest

from mhwn_dsl import export
from network.builders import SLOW, nodes_at, plan, scenario, send, slot, stream
from report.plans import chain, tool
from simulation.lossy import repeats

HERE = Path(__file__).parent
both_exports = pytest.mark.parametrize("to", ["contiki", "contiki-app"])


def exported(given, to, folder):
    """The macros that the export sets, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        text = export(given, to, folder / "out")
    if to == "contiki-app":
        text = (folder / "out" / "mhwn-conf.h").read_text()
    return dict(re.findall(r"#define (\w+) (.+)", text)), "\n".join(str(each.message) for each in caught)


@both_exports
def test_keep_alives_are_off_for_good(tmp_path, to):
    macros, _ = exported(chain(), to, tmp_path)
    assert macros["TSCH_CONF_KEEPALIVE_TIMEOUT"] == macros["TSCH_CONF_MAX_KEEPALIVE_TIMEOUT"] == "0"
    assert macros["TSCH_CONF_DESYNC_THRESHOLD"] == "(120UL * CLOCK_SECOND)"
    assert macros["TSCH_CALLBACK_JOINING_NETWORK"] == "mhwn_on_joining"


def parallel(distance, channel=0, **radio):
    """a -> b and c -> d at once. From 134 m on, c arrives at b more than 5 dB under the noise."""
    nodes = nodes_at(a=0, b=20, relay=20 + distance / 2, c=20 + distance, d=40 + distance)
    network = scenario(nodes, [stream("a", "b"), stream("c", "d", name="t")], radio)
    return plan(network, slot(send("a", "b"), send("c", "d", name="t", channel=channel)), options={"channels": 2})


def reversed_chain(deadline):
    """The packet arrives in slot 3, which is the first of the second frame."""
    return plan(scenario(streams=[stream("a", "c", deadline=deadline)]), slot(send("b", "c")), slot(send("a", "b")))


def line(hops):
    """Only the last link carries data. The first node is an end of most streams, so it is the coordinator."""
    names = [str(number) for number in range(hops + 1)]
    pairs = [("1", "0"), ("0", "1"), (names[-2], names[-1])]
    streams = [stream(tail, [head], name=tail) for tail, head in pairs]
    network = scenario(nodes_at(**{name: 60 * int(name) for name in names}), streams, SLOW)
    return plan(network, *(slot(send(tail, [head], name=tail)) for tail, head in pairs))


def at_power(milliwatts):
    network = scenario(streams=[stream("a", "b")], radio={"power": f"{milliwatts} mW"})
    return plan(network, slot(send("a", "b", power=milliwatts)))


@both_exports
@pytest.mark.parametrize(
    ("caution", "warned", "spared"),
    [
        ("beacon comes only every 13 s", chain(volume=210), chain(volume=207)),
        ("cannot tell which packet was lost", repeats(volume=2), repeats()),
        ("whole dBm", at_power(3), at_power(10)),
        ("no lock_on, and other senders reach 'b' while", parallel(130), parallel(136)),
        ("such as lock_on: -85 dBm", parallel(100), parallel(100, channel=1)),
        ("lock_on", parallel(100), parallel(100, lock_on="-70 dBm")),
        ("makes 's' miss a deadline that the plan meets", reversed_chain(3), reversed_chain(4)),
        ("cannot join, which leaves out '255';", line(255), line(254)),
    ],
)
def test_cautions(tmp_path_factory, to, caution, warned, spared):
    assert caution in exported(warned, to, tmp_path_factory.mktemp("warned"))[1]
    assert caution[:20] not in exported(spared, to, tmp_path_factory.mktemp("spared"))[1]


def test_with_the_schedule_alone_a_node_joins_only_through_its_time_source(tmp_path):
    macros, _ = exported(chain(), "contiki", tmp_path)
    flags = [f"-D{name}={value}" for name, value in macros.items() if name.startswith("TSCH")]
    sources = ["-x", "c", "out", HERE / "stack.c"]
    command = [tool("gcc"), "-std=c99", "-Wall", "-Werror", "-shared", "-fPIC", f"-I{HERE}", *flags, *sources]
    subprocess.run([*command, "-o", "node.so"], cwd=tmp_path, check=True)
    node = ctypes.CDLL(tmp_path / "node.so")
    addresses = b"".join(number.to_bytes(8) for number in (1, 2, 3))
    beacon_period = ctypes.c_int.in_dll(node, "beacon_period")
    assert node.mhwn_schedule_install(1, addresses) == 0
    assert (node.join(addresses[16:], 0), node.join(addresses, 0), beacon_period.value) == (0, 1, 16)
    assert node.mhwn_schedule_install(2, addresses) == 0
    assert (node.join(addresses, 0), node.join(addresses[8:], 0), beacon_period.value) == (0, 1, 0)
