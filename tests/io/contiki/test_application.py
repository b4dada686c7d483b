"""The exported application on frames."""

import re
from collections import Counter

import pytest

from mhwn_dsl import InputError, export, simulate
from mhwn_dsl.cli import main
from network.builders import nodes_at, plan, scenario, send, slot, stream
from report.plans import awkward, chain, shares, two_pairs
from simulation.firmware import Site
from simulation.lossy import funnel, repeats

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def delivered(exported, folder, frames):
    """Each packet is made at a random time. Returns the share that arrives, by node and stream."""
    site = Site(exported, folder)
    network = site.network
    timeslots = int(re.search(r"MHWN_TIMESLOTS (\d+)", (folder / "mhwn-conf.h").read_text())[1])
    packets = [number for number, volume in enumerate(network.volume) for _ in range(round(volume))]
    for frame in range(frames + 8):
        times = [site.random.randrange(timeslots) for _ in packets] if frame < frames else []
        for now in range(timeslots):
            for serial in (serial for serial, time in enumerate(times) if time == now):
                source = network.nodes[network.source[packets[serial]]]
                assert site.send(source, packets[serial], f"{frame}/{serial}".encode()) == 0
            site.step()
    assert len(set(site.arrivals)) == len(site.arrivals)
    assert all(network.streams[packets[int(data.split(b"/")[1])]] == name for _, name, data in site.arrivals)
    volume = dict(zip(network.streams, network.volume, strict=True))
    counts = Counter(arrival[:2] for arrival in site.arrivals)
    return {key: count / frames / volume[key[1]] for key, count in counts.items()}


def backwards():
    """Two streams through b that part there, with each hop scheduled before the one that feeds it."""
    nodes = nodes_at(a=0, b=50, c=100, d=(50, 70))
    network = scenario(nodes, [stream("a", "c", volume=2), stream("a", "bd", name="t")])
    onward = slot(send("b", "d", name="t")), slot(send("b", "c", amount=2), length=2)
    return plan(network, *onward, slot(send("a", "b", amount=2), length=2), slot(send("a", "b", name="t")))


@pytest.mark.parametrize("exported", [awkward(), backwards(), funnel(pdr=1, retries=0)], ids=["names", "order", "acks"])
def test_every_packet_arrives_once_whenever_it_is_made(tmp_path, exported):
    wanted = {(name, each.id): 1 for each in exported.scenario.streams for name in each.destinations}
    assert delivered(exported, tmp_path, 40) == wanted


@pytest.mark.parametrize("exported", [repeats(), funnel(pdr=0.6, retries=2)], ids=["repeats", "acks"])
def test_on_lossy_links_it_delivers_what_the_simulation_does(tmp_path, exported):
    arrived = delivered(exported, tmp_path, 1500)
    for name, expected in simulate(exported, frames=50_000).streams.items():
        assert expected.delivery < 0.9
        assert arrived[expected.destination, name] == pytest.approx(expected.delivery, abs=0.04)


def test_power_time_sources_and_beacons(tmp_path):
    network = scenario(nodes_at(a=0, b=50, c=100, d=150), [stream("d", "a")], radio={"power": ["0 dBm", "3 dBm"]})
    site = Site(plan(network, *(slot(send(*hop)) for hop in ("dc", "cb", "ba"))), tmp_path)
    assert [site.value(name, "power") for name in "abcd"] == [3, 0, 0, 0]
    assert site.time_source == {"b": "a", "c": "b", "d": "c"}
    site.step(300)
    times = [asn for asn, _, _ in site.beacons]
    assert len(set(times)) == len(times)
    # Each time source comes to all 16 channels, and nobody else sends a beacon.
    assert {beacon[1:] for beacon in site.beacons} == {(name, channel) for name in "abc" for channel in range(11, 27)}


def test_a_packet_that_cannot_be_sent_is_refused(tmp_path):
    site = Site(chain(), tmp_path)
    assert [site.send("b", 0, b"x"), site.send("a", 1, b"x"), site.send("a", 0, bytes(33))] == [-1, -1, -1]
    assert [site.send("a", 0, data) for data in (b"", bytes(32), b"third")] == [0, 0, -1]
    site.step(12)
    assert site.arrivals == [("c", "s", b""), ("c", "s", bytes(32))]


def test_a_new_export_keeps_the_users_files(tmp_path, capsys):
    folder = tmp_path / "app"
    assert '{ "b", 0, 0, 1 }, /* 1, with a queue of 1 packet: ' in export(chain(), "contiki-app", folder)
    (folder / "main.c").write_text("mine")
    chain(volume=4).save(tmp_path / "plan.json")
    assert main(["export", str(tmp_path / "plan.json"), "--to", "contiki-app", "-o", str(folder)]) == 0
    assert "warning: kept main.c, project-conf.h, Makefile" in capsys.readouterr().err
    assert (folder / "main.c").read_text() == "mine"
    assert "MHWN_TIMESLOTS 9 " in (folder / "mhwn-conf.h").read_text()
    assert "include $(CONTIKI)/Makefile.include" in (folder / "Makefile").read_text()


def test_it_needs_a_folder(tmp_path):
    (tmp_path / "file").write_text("mine")
    for path, cause in [
        (None, "needs a folder"),
        (tmp_path / "file", "it is a file"),
        (tmp_path / "a/b", "cannot make"),
    ]:
        with pytest.raises(InputError, match=cause):
            export(chain(), "contiki-app", path)
    assert (tmp_path / "file").read_text() == "mine"


def far_apart():
    network = scenario(nodes_at(a=0, b=50, c=900, d=950), two_pairs().scenario.to_dict()["streams"])
    return plan(network, slot(send("a", "b"), send("c", "d", name="t")))


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (shares(options={"slots": 4}), "amounts, not packets"),
        (
            plan(scenario(streams=[stream("a", "b", volume=2)]), slot(send("a", "b", 2, mcs="fast"))),
            "carries 2 packets",
        ),
        (far_apart(), "beacons from 'a' cannot reach 'c'"),
    ],
)
def test_what_it_cannot_run_is_refused(tmp_path, refused, cause):
    with pytest.raises(InputError, match=cause):
        export(refused, "contiki-app", tmp_path / "app")
    assert not list(tmp_path.iterdir())
