import random

import pytest

from mhwn_dsl.io.importers.delivery import estimate
from mhwn_dsl.io.importers.survey import Delivery

# Node c reaches the gateway through a or through b, and d is heard but hears nobody.
DIAMOND = """from,to,rssi,pdr
a,gw,-70,0.9\ngw,a,-70,1\nb,gw,-70,0.6\ngw,b,-70,1
c,a,-70,1\na,c,-70,1\nc,b,-70,0.5\nb,c,-70,1
c,gw,-70,0.2\ngw,c,-70,0.2\nd,gw,-70,1"""


def on(channel, *ratios):
    return [Delivery(ratio, 100, frozenset([channel])) for ratio in ratios]


@pytest.mark.parametrize(("arrived", "sent"), [(1, 1), (9, 10), (100, 100), (500, 10_000)])
def test_one_burst_counts_one_more_packet_as_lost(arrived, sent):
    assert estimate([Delivery(arrived / sent, sent)], cautious=True) == pytest.approx(arrived / (sent + 1))


def test_channels_weigh_the_same_and_only_scatter_in_time_is_doubt():
    assert estimate(on(11, 1, 1, 1) + on(12, 0), cautious=False) == 0.5
    steady = estimate(on(11, 1, 1) + on(12, 0, 0), cautious=True)
    erratic = estimate(on(11, 1, 0) + on(12, 1, 0), cautious=True)
    assert erratic == pytest.approx(0.5 / 2)  # its standard error is more than half the mean
    assert steady == pytest.approx(200 / 401)


def test_an_unsteady_pair_loses_one_standard_error():
    """The mean is 0.9 and its standard error 0.1, which are those of 9 independent packets."""
    assert estimate(on(11, 0.8, 1), cautious=True) == pytest.approx(0.9 * 9 / 10 - 0.1)


def test_the_luckiest_of_many_poor_links_does_not_beat_a_proven_one():
    draw = random.Random(0)
    poor = [[Delivery(sum(draw.random() < 0.7 for _ in range(5)) / 5, 5)] for _ in range(50)]
    proven = on(11, *[0.9, 1] * 20)
    assert max(estimate(each, cautious=False) for each in poor) == 1
    assert max(estimate(each, cautious=True) for each in poor) < 0.94 < estimate(proven, cautious=True) < 0.95


def test_a_plain_import_says_what_will_arrive(imported):
    result = imported(DIAMOND, sinks="gw")
    share = (0.9 + 0.6 + (0.9 + 0.5 * 0.6) / 2 + 1) / 4
    best = (3 * 0.9 + 1) / 4  # b does best through c and a
    assert f"about {int(100 * share)}% of the packets on the shortest routes" in result.notes[-1]
    assert f"{int(100 * best)}% on the best; add --acks --reliability 0.999" in result.notes[-1]
    assert result.scenario.radio.min_pdr == 0.5
    assert "Pairs under 50% are no links" in str(result.diagnosis)


def test_planning_for_loss(imported, links, ratios):
    result = imported(DIAMOND, sinks="gw", acks=True, reliability=0.999)
    assert {stream.source: stream.reliability for stream in result.scenario.streams} == dict.fromkeys("abc", 0.999)
    assert result.warnings == ("1 node cannot reach 'gw' and got no stream: 'd'",)
    assert "c>gw" in links(result)
    assert 0.85 < ratios(result)["a>gw"] < 0.9
    assert "can expect" not in str(result)


def test_a_stream_keeps_its_own_reliability(imported):
    streams = "stream,from,to,reliability (%)\nalarm,a,gw,99.99\nlog,b,gw,"
    assert [each.reliability for each in imported(DIAMOND, streams, reliability=0.9).scenario.streams] == [0.9999, 0.9]
    assert imported(DIAMOND, streams).scenario.radio.min_pdr == 0


def test_a_radio_keeps_its_own_rules(imported):
    radio = imported(DIAMOND, radio={"preset": "802.15.4", "acks": True, "min_pdr": 0.8}).scenario.radio
    assert (radio.acks, radio.min_pdr) == (True, 0.8)


def test_reliability_without_ratios_is_warned_of(imported):
    assert "no packet counts as lost" in imported("from,to,rssi\na,b,-70", reliability=0.99).warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reliability": 99.9}, "--reliability: 99.9 is not between 0 and 1"),
        ({"reliability": 0}, "--reliability: 0 asks for nothing"),
        ({"reliability": 0.9, "radio": "rates-a"}, "--reliability: a slot must be one attempt"),
        ({"min_pdr": "half"}, "--min-pdr: expected a value"),
        ({"acks": True, "sinks": "d"}, "whose acks need each link's way back"),
    ],
)
def test_wrong_options(refused, options, message):
    assert message in refused(DIAMOND, **options)


NEAR = "id,x,y\ngw,0,0\na,12,0\nb,24,0"
CHAIN = "from,to,rssi,pdr\na,gw,-75,0.9\ngw,a,-75,0.9\na,b,-76,0.9\nb,a,-76,0.9"


@pytest.mark.parametrize("extra", ["", "\nb,gw,-80,"], ids=["unlisted", "only a level"])
def test_among_ratios_a_pair_without_one_is_no_link_unless_asked(imported, links, extra):
    result = imported(NEAR, CHAIN + extra)
    assert links(result) == {"a>gw", "gw>a", "a>b", "b>a"}
    assert any("--unmeasured-pdr" in note for note in result.notes)
    assert any("'b' to 'gw'" in warning for warning in result.warnings) == bool(extra)
    assert result.scenario.network.gain[2, 0] > 1e-9  # it still interferes
    for options in ({"unmeasured_pdr": "70%"}, {"radio": {"preset": "802.15.4", "pdr": 0.7}}):
        result = imported(NEAR, CHAIN + extra, **options)
        assert "b>gw" in links(result)
        assert result.scenario.network.chance[2, 0] == 0.7


def test_the_radio_of_a_survey_with_ratios_serves_one_without(imported, links):
    assert len(links(imported(NEAR, radio=imported(NEAR, CHAIN).scenario.radio.to_dict()))) == 6


def test_a_pair_that_delivers_at_too_low_a_level_is_named(imported):
    (warning,) = imported(CHAIN + "\nb,gw,-91,0.99\ngw,b,-91,0.1").warnings
    assert "up to 99%" in warning
    assert "the radio: 'b' to 'gw';" in warning
