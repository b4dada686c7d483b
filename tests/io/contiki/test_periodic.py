"""Periodic plans on the exported application, and tables that are loaded while it runs."""

import re
import warnings
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

from mhwn_dsl import InputError, export, simulate
from mhwn_dsl.cli import main
from network.builders import nodes_at, stream
from simulation.firmware import Site
from simulation.plants import NODES, cell, drawn, loop, periodic, site

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RESERVED = [{"period": 10, "at": 0}]


def running(plan, folder, **options):
    plant = Site(plan, folder, **options)
    plant.pulse()
    plant.step(2 * plan.length)
    plant.sample_at_releases()
    return plant


def latencies(plant, node, name):
    """By the slot of each packet's release, which is its data."""
    arrivals = zip(plant.arrivals, plant.arrived_in, strict=True)
    found = [(int(data), slot) for (*where, data), slot in arrivals if where == [node, name]]
    assert len(dict(found)) == len(found)
    return {release: slot - release + 1 for release, slot in found}


def cautions(plan, folder, to="contiki-app", **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        export(plan, to, folder, **options)
    return "\n".join(str(each.message) for each in caught)


def tables(folder, plan, subfolder="tables"):
    """By node."""
    files = re.findall(r"packets?: (\S+\.bin)", (folder / "mhwn-plan.c").read_text())
    paths = zip(plan.scenario.network.nodes, (folder / subfolder / file for file in files), strict=True)
    return {name: path.read_bytes() for name, path in paths if path.exists()}


def macro(folder, name):
    return re.search(rf"#define {name} (.+)", (folder / "mhwn-conf.h").read_text())[1]


def test_each_packet_of_a_loop_takes_its_planned_slots(tmp_path):
    """Each hop follows in the very next slot: across the wire too, and from the receiver to the next stream."""
    plant = running(loop(reserved=RESERVED), tmp_path)
    plant.step(100)
    assert latencies(plant, "x", "up") == dict.fromkeys(range(51, 140, 10), 2)
    assert latencies(plant, "d", "down") == dict.fromkeys(range(51, 140, 10), 4)
    assert latencies(plant, "x", "slow") == dict.fromkeys(range(55, 140, 20), 3)
    assert {slot % 10 for slot, _, _ in plant.beacons} == {0}


@pytest.mark.parametrize(("seed", "repeat"), [(0, "period"), (1, "period"), (2, "cycle"), (3, "cycle")])
def test_on_lossy_links_it_delivers_what_the_simulation_does(tmp_path, seed, repeat):
    plan = drawn(seed, repeat)
    plant = running(plan, tmp_path)
    plant.step(12 * 610)
    for name, expected in simulate(plan, frames=20_000).streams.items():
        found = latencies(plant, expected.destination, name)
        timely = [release for release in range(60, 60 + 12 * 600) if release in found]
        assert len(timely) / 600 == pytest.approx(expected.on_time, abs=0.06)
        assert max(found.values()) <= expected.worst_latency


def test_a_source_holds_a_packet_over_the_next_release(tmp_path):
    network = site([stream("p", "x", period=10, deadline=20)], reserved=[{"period": 20, "at": 0}])
    cells = [cell("s", "px", 12, packet=0), cell("s", "px", 13, packet=1)]
    plant = running(periodic(network, cells, {"s": 1}, options={"repeat": "cycle"}), tmp_path)
    plant.step(80)
    assert latencies(plant, "x", "s") == {51: 2, 61: 12, 71: 3, 81: 12, 91: 3, 101: 12, 111: 3}


def test_a_source_that_never_sees_the_stream_before_its_own_is_named(tmp_path):
    streams = [stream("a", "p", "up", period=10), stream("q", "x", "next", after="up")]
    blind = periodic(site(streams), [cell("up", "ap", 1), cell("next", "qx", 2)], {"up": 1})
    assert "the source of 'next' does not receive" in cautions(blind, tmp_path / "blind")
    assert "does not receive" not in cautions(drawn(0, "period"), tmp_path / "wired")


def test_the_access_points_are_the_roots_and_wait_for_their_clock(tmp_path):
    plant = Site(loop(reserved=RESERVED), tmp_path)
    assert plant.time_source == {"p": "x", "q": "x", "a": "p", "r": "y", "d": "r"}
    plant.step(137)
    assert not {name for _, name, _ in plant.beacons} & {"x", "y"}
    assert plant.send("x", 1, b"") == -1
    plant.pulse()
    plant.step(200)
    assert {(name, slot % 10) for slot, name, _ in plant.beacons if name in "xy"} == {("x", 0), ("y", 0)}


def two_paths(nodes=NODES):
    network = site([stream("a", "x", "up", period=10, paths=2)], nodes, reserved=RESERVED)
    cells = [cell("up", "ap", 1), cell("up", "px", 2), cell("up", "aq", 3, path=1), cell("up", "qx", 4, path=1)]
    return periodic(network, cells, {"up": 1})


def test_a_node_with_two_paths_goes_over_to_its_second_time_source(tmp_path):
    plant = running(two_paths(), tmp_path)
    plant.step(300)
    first = plant.time_source["a"]
    (second,) = {"p", "q"} - {first}
    assert plant.address("a", "time_source") == plant.address(first)
    del plant.nodes[first]
    plant.step(300)
    assert plant.address("a", "time_source") == plant.address(second)
    assert list(latencies(plant, "x", "up")) == list(range(31, 620, 10))


def listed(source, name):
    return [int(value) for value in re.findall(r"(-?\d+),", re.search(rf"{name}\[.*?}}", source, re.DOTALL)[0])]


def test_the_schedule_alone_has_a_slotframe_for_each_period_and_time_sources_without_a_loop():
    source = export(loop(reserved=RESERVED), "contiki")
    assert listed(source, "slotframe_lengths") == [10, 20]
    assert listed(source, "mhwn_node_is_root") == [1, 0, 0, 0, 1, 0, 0]
    assert "{ 1, 17, 0, 0, LINK_OPTION_TX }" in source
    source = export(two_paths(), "contiki")
    both = [listed(source, f"mhwn_node_{rank}time_source") for rank in ("", "second_")]
    assert {both[0][3], both[1][3]} == {1, 2}
    assert nx.is_directed_acyclic_graph(nx.DiGraph(pair for each in both for pair in enumerate(each)))


def test_a_node_that_all_paths_take_their_time_through_is_named(tmp_path):
    """x is too weak for p and q, so only its neighbour m passes its beacons on."""
    nodes = [*NODES, *nodes_at(m=10)]
    nodes[0] = nodes[0] | {"power": "0.001 mW"}
    assert "all paths of 'up' take their time through one node, such as 'm'" in cautions(
        two_paths(nodes), tmp_path / "a"
    )
    assert "all paths" not in cautions(two_paths(), tmp_path / "b")


def plant_with(*added, nodes=NODES, **keys):
    """`long` waits at p over a beacon cell. Each added stream goes from q to x, and comes first in the scenario."""
    streams = [
        *(stream("q", "x", name, period=period) for name, period, _ in added),
        stream("a", "x", "long", period=10, deadline=20),
        stream("d", "y", "far", period=10),
    ]
    cells = [cell("long", "ap", 7), cell("long", "px", 12), cell("far", "dr", 1), cell("far", "ry", 2)]
    cells += [cell(name, "qx", slot) for name, _, slot in added]
    releases = {"long": 7, "far": 1} | {name: slot for name, _, slot in added}
    return periodic(site(streams, nodes, reserved=RESERVED, **keys), cells, releases)


def test_a_new_table_takes_over_without_a_loss(tmp_path):
    old = plant_with(("gone", 20, 4))
    plant = running(old, tmp_path)
    new = plant_with(("added", 30, 5), ("more", 10, 4))
    assert "2 of 7 tables changed, for 'x', 'q'" in cautions(new, tmp_path)
    changed = tables(tmp_path, new, "changed")
    assert list(changed) == ["x", "q"]
    plant.step(43)
    plant.allow(new)
    plant.streams["gone"] = old.scenario.streams[0]
    # p holds a packet when its table, which is the same as before, takes over.
    for name, table in tables(tmp_path, new).items():
        assert plant.load(name, table) == 0
        plant.step(3)
    plant.step(200 - plant.asn)
    assert latencies(plant, "x", "long") == dict.fromkeys(range(47, 197, 10), 6)
    assert list(latencies(plant, "y", "far")) == list(range(51, 200, 10))
    assert list(latencies(plant, "x", "gone")) == [44, 64, 84]
    assert list(latencies(plant, "x", "added")) == [125, 155, 185]


def test_a_table_that_does_not_fit_is_refused(tmp_path):
    plant = running(plant_with(), tmp_path)
    own = tables(tmp_path, plant_with())
    crowded = plant_with(*((f"s{number}", 400, 4 + 10 * number) for number in range(30)))
    assert "build a new image for 'q', 'x':" in cautions(crowded, tmp_path)
    wrong = [own["p"], own["x"][:-4], own["x"][:-1] + b"\1", b"", tables(tmp_path, crowded)["x"]]
    assert "every node needs a new image" in cautions(plant_with(pan_id=7), tmp_path)
    wrong.append(tables(tmp_path, plant_with())["x"])
    assert [plant.load("x", table) for table in (*wrong, own["x"])] == [-1] * 6 + [0]


def test_the_folder_tells_what_is_still_to_be_delivered(tmp_path):
    first = plant_with()
    kept = replace(plant_with(("added", 10, 4)), previous=first.cells, objective=1)
    assert "holds no earlier export" in cautions(kept, tmp_path / "fresh")
    folder = tmp_path / "app"
    export(first, "contiki-app", folder)
    assert not (folder / "changed").exists()
    assert "no earlier export" not in cautions(kept, folder)
    assert "changed" not in cautions(kept, folder)
    assert list(tables(folder, kept, "changed")) == ["x", "q"]
    without_q = plant_with(nodes=[node for node in NODES if node["id"] != "q"])
    assert "switch them off" in cautions(without_q, folder)
    assert list(tables(folder, without_q, "changed")) == ["x"]
    assert Counter(path.parent.name for path in folder.glob("*/*.bin")) == {"tables": 6, "changed": 1}


def test_addresses_are_the_scenarios_or_stay_when_a_node_is_removed(tmp_path):
    nodes = [node | {"address": "00:12:4b:00:01:02:03:04"} if node["id"] == "d" else node for node in NODES]
    whole = Site(plant_with(nodes=nodes, pan_id=0x1234), tmp_path / "whole")
    fewer = Site(plant_with(nodes=nodes[:2] + nodes[3:]), tmp_path / "fewer")
    assert whole.address("d").hex(":") == "00:12:4b:00:01:02:03:04"
    assert all(whole.address(name) == fewer.address(name) for name in fewer.nodes)
    assert len({whole.address(name) for name in whole.nodes}) == 7
    assert macro(tmp_path / "whole", "IEEE802154_CONF_PANID") == "0x1234"
    with pytest.raises(InputError, match="node 'x': TSCH uses the address ff:ff"):
        export(plant_with(nodes=[NODES[0] | {"address": ":".join(["ff"] * 8)}, *NODES[1:]]), "contiki")


def test_another_site_has_another_pan_id(tmp_path):
    sites = {"one": NODES, "fewer": NODES[:2] + NODES[3:], "other": [NODES[0] | {"x": 1}, *NODES[1:]]}
    for name, nodes in sites.items():
        export(plant_with(nodes=nodes), "contiki-app", tmp_path / name)
    one, fewer, other = (macro(tmp_path / name, "IEEE802154_CONF_PANID") for name in sites)
    assert one == fewer != other


@pytest.mark.parametrize(("hopping", "visited"), [("15,20,25", {15, 20, 25}), ([11, 12, 13, 14, 15], {12, 13})])
def test_cells_hop_over_the_given_channels_and_beacons_visit_them_all(tmp_path, hopping, visited):
    plant = running(plant_with(), tmp_path, hopping=hopping)
    plant.step(400)
    assert plant.channels == visited
    assert len({channel for _, name, channel in plant.beacons if name == "x"}) == (3 if 20 in visited else 5)
    warned = cautions(plant_with(), tmp_path, hopping=hopping)
    assert ("every 10 slots visits only 1 of the 5 channels" in warned) == (20 not in visited)


def test_beacons_take_a_free_slot_if_none_is_reserved(tmp_path):
    assert "add `reserved: [{period: 20, at: 19}]`" in cautions(loop(), tmp_path / "free")
    assert "reserved" not in cautions(loop(reserved=RESERVED), tmp_path / "reserved")
    full = periodic(site([stream("p", "x", period=1)]), [cell("s", "px", 0)], {"s": 0})
    with pytest.raises(InputError, match="no slot for beacons"):
        export(full, "contiki")


def one_link(period=10, streams=1, power=1, **radio):
    listed = [stream("p", "x", f"s{number}", period=period) for number in range(streams)]
    network = site(listed, radio={"power": f"{power} mW"} | radio, reserved=[{"period": period, "at": 0}])
    cells = [replace(cell(each["id"], "px", 1 + number), power_mw=power) for number, each in enumerate(listed)]
    return periodic(network, cells, {each.stream: each.slot for each in cells})


@pytest.mark.parametrize("to", ["contiki", "contiki-app"])
@pytest.mark.parametrize(
    ("target", "refused", "taken", "cause"),
    [
        ("cc2538", {"power": 100}, {}, "no power of 20 dBm, so it cannot serve as 'x', 'p'"),
        ("nrf52840", {"power": 1.259}, {"power": 1.585}, "give one of -40, -20, -16, -12, -8, -4, 0, 2, 3,"),
        ("cc2420", {}, {"slot": "15 ms"}, "timeslots last 15 ms, and those of the scenario 10 ms"),
        ("cc2420", {"slot": "15 ms", "period": 134}, {"slot": "15 ms", "period": 133}, "allows 133 slots of sleep"),
        ("cc26x0", {"period": 600, "streams": 500}, {"period": 600, "streams": 20}, r"\d+ links, .* it has 20 kB"),
    ],
)
def test_the_plan_is_checked_against_its_target(tmp_path, to, target, refused, taken, cause):
    with pytest.raises(InputError, match=f"the {target} cannot run this plan: .*{cause}"):
        export(one_link(**refused), to, tmp_path / "out", target=target)
    assert not list(tmp_path.iterdir())
    assert "--target" not in cautions(one_link(**taken), tmp_path / "out", to, target=target)


def test_the_guard_time_is_the_targets(tmp_path):
    def warned(target):
        return cautions(one_link(period=420), tmp_path / "out", "contiki", target=target)

    assert "only every 13 s, but clocks that are 80 ppm apart use up the guard time in 11.2 s" in warned("cc26x0")
    assert "guard time" not in warned("cc2538")


def test_without_a_target_what_few_radios_can_do_is_named(tmp_path):
    warned = cautions(one_link(power=100, slot="5 ms"), tmp_path)
    assert "sends with up to 20 dBm" in warned
    assert "slots last 5 ms" in warned


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--to contiki --target cc2583", "there is no radio 'cc2583'; did you mean 'cc2538'?"),
        ("--to contiki --hopping 11-27", "'11-27' is no channel from 11 to 26"),
        ("--to contiki --hopping 20-11", "'20-11' is no channel"),
        ("--to contiki --hopping ,", "names no channel"),
        ("--to contiki --hopping 11-14,12", "channel 12 comes twice"),
        ("--to contiki --hopping 20", "it uses 2 channels at once, but --hopping has 1"),
        ("--to csv --target cc2538", "omit them for csv"),
    ],
)
def test_a_wrong_option_is_refused(tmp_path, capsys, options, message):
    network = site([stream("p", "x", period=10)])
    periodic(network, [cell("s", "px", 1, channel=1)], {"s": 1}, options={"channels": 2}).save(tmp_path / "plan.json")
    assert main(["export", str(tmp_path / "plan.json"), *options.split()]) == 2
    assert message in capsys.readouterr().err
