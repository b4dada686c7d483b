import pytest

from report.surveys import gains

NEAR = "id,x,y\ngw,0,0\na,10,0\nb,20,0"
BOTH_HOPS = {"a>gw", "gw>a", "a>b", "b>a"}


@pytest.mark.parametrize(
    ("titles", "good", "poor"),
    [
        ("loss", "2", "85"),
        ("loss", "0.02", "0.85"),
        ("Loss", "2%", "85 %"),
        ("loss_pct", "2", "85"),
        ("% loss", "2", "85"),
        ("packet loss", "2", "85"),
        ("PER", "0.02", "0.85"),
        ("pdr", "0.98", "0.15"),
        ("PRR", "98", "15"),
        ("Delivery ratio (%)", "98", "15"),
        ("sent,received", "50,49", "200,30"),
        ("sent,lost", "50,1", "200,170"),
    ],
)
def test_ratios_in_any_spelling(imported, links, ratios, titles, good, poor):
    text = f"src,dst,rssi,{titles}\na,b,-72,{good}\nb,a,-80,{poor}"
    assert ratios(result := imported(text)) == {"a>b": 0.98, "b>a": 0.15}
    assert gains(result) == {"a>b": -72, "b>a": -80}
    assert links(result) == {"a>b"}
    assert links(imported(text, min_pdr="10%")) == {"a>b", "b>a"}


@pytest.mark.parametrize(
    "text",
    [
        "from,to,loss\na,b,70\nb,a,80",
        "from,to,rssi,loss (dB)\na,b,-1,70\nb,a,-1,80",
        "from,to,rssi,loss\na,b,-66,70\nb,a,-76,80",
        "from,to,rssi,gain\na,b,-70,2.15\nb,a,-80,0",
    ],
)
def test_a_loss_of_power(imported, text):
    assert gains(imported(text)) == {"a>b": -70, "b>a": -80}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("loss\na,b,2\nb,a,85", "f0:1: column 'loss': it could be lost power or lost packets; head it path loss (dB)"),
        ("rssi,loss\na,b,-70,75\nb,a,-80,60", "lost power or lost packets"),
        ("rssi,loss\na,b,-70,3\nb,a,-80,120", "lost power or lost packets"),
        ("rssi,loss\na,b,-70,0\nb,a,-80,1", "1 could be 1% or all packets"),
        ("pdr (%)\na,b,0.95", "0.95 could be a fraction or in percent"),
        ("pdr\na,b,0.95\nb,a,0.9\na,c,80", "could be a fraction or in percent"),
        ("pdr\na,b,0.95\nb,a,90%", "could be a fraction or in percent"),
        ("pdr\na,b,95\nb,a,255", "f0:3: column 'pdr': '255' is no share of the packets"),
        ("sent,received\na,b,10,11", "f0:2: 11 of 10 packets cannot arrive"),
        ('rssi,pdr,sent\na,b,-70.5,0.9,"1,800"', "--decimal"),
        ("received\na,b,87", "column 'received': it gives no delivery ratios on its own"),
        ("rssi\na,b,0\nb,a,0", "too strong"),
        ("rssi\na,b,70\nb,a,-128", "too strong"),
        ("rssi,tx power\na,b,-70,0\nb,a,-70,", "f0:3: this row has no transmit power"),
    ],
)
def test_what_has_two_readings_is_refused(refused, text, message):
    assert message in refused("from,to," + text)


@pytest.mark.parametrize("placeholder", ["-128", "127", "0", "0.0", "-127 dBm", "255", "-999", "", "n/a"])
def test_a_placeholder_is_not_averaged_and_alone_is_no_link(imported, links, placeholder):
    rows = f"from,to,rssi\na,gw,-60\na,gw,{placeholder}\ngw,a,-60\nb,a,-62\na,b,-62\nb,gw,{placeholder}"
    matrix = f"rssi,gw,a,b\ngw,0,-60,{placeholder}\na,-60,0,-62\nb,{placeholder},-62,0"
    for text in (rows, matrix):
        assert links(result := imported(NEAR, text)) == BOTH_HOPS
        assert gains(result)["a>gw"] == -60


def test_a_long_range_radio_does_hear_the_floor_of_a_byte(imported):
    text = "from,to,rssi\na,b,-128\nb,a,{}\nc,a,-60"
    assert gains(imported(text.format(-125)))["a>b"] == -128
    assert gains(imported(text.format(-90), radio={"preset": "802.15.4", "noise": "-140 dBm"}))["a>b"] == -128


@pytest.mark.parametrize("dead", [",0", "-70,0", ","])
@pytest.mark.parametrize("options", [{}, {"symmetric": True}, {"min_pdr": 0}])
def test_a_dead_pair_is_no_link_in_either_direction(imported, links, dead, options):
    text = f"from,to,rssi,pdr\na,gw,-60,1\nb,a,-60,1\nb,gw,{dead}"
    assert links(result := imported(NEAR, text, **options)) == BOTH_HOPS
    assert gains(result)["b>gw"] == (-70 if "70" in dead else -98)


def test_a_dead_pair_overrides_the_gain_of_unmeasured_ones(imported, links):
    radio = {"preset": "802.15.4", "unmeasured_gain": "-60 dB"}
    assert links(imported("from,to,rssi\na,gw,-60\nb,gw,", radio=radio)) == BOTH_HOPS


def test_a_dead_way_back_is_not_mirrored(imported, links):
    assert links(imported("from,to,rssi\na,gw,-60\ngw,a,\nb,a,-60", symmetric=True)) == BOTH_HOPS - {"gw>a"}


def test_half_a_matrix_holds_both_ways(imported, links):
    assert links(imported(NEAR, "rssi,gw,a,b\ngw,,-60,-\na,,,-60\nb,,,")) == BOTH_HOPS


def test_a_channel_that_no_file_names_is_reported(imported):
    unused = "--channel was not used: no file tells channels apart"
    assert unused in imported("rssi,a,b\na,,-60\nb,-61,", channel=11).warnings
    assert unused not in imported("from,to,channel,rssi\na,b,11,-60\nb,a,11,-61", channel=11).warnings


def test_ratios_without_levels_are_links(imported, links):
    assert links(imported("from,to,pdr\na,gw,0.9\nb,a,0.8\nb,gw,0.1")) == BOTH_HOPS


def test_a_span_of_a_table_with_dates_and_times(imported):
    text = "date,time,from,to,rssi\n2024-05-01,23:00,a,b,-60\n2024-05-02,01:00,a,b,-70\n2024-05-02,03:00,a,b,-80"
    assert gains(imported(text, since="2024-05-02 00:30", until="75%"))["a>b"] == -70


def test_repeated_levels_give_the_weakest_and_the_strongest(imported):
    text = "from,to,rssi,channel\na,b,-60,11\na,b,-70,12"
    for gain in imported(text, tx_power="10 dBm").scenario.gains:
        assert (gain.weakest.number, gain.gain.number, gain.strongest.number) == (-80, -75, -70)
    assert imported(text, channel=11).scenario.gains[0].weakest is None
    result = imported(text, radio={"preset": "802.15.4", "cancellation": True})
    assert result.scenario.gains[0].weakest is None
    assert "cancellation" in result.warnings[0]


@pytest.mark.parametrize(
    ("title", "came", "lost"),
    [
        ("received", "-70,True", ",False"),
        ("received", "-70,1", ",0"),
        ("received", "-70,x", ","),
        ("crc_ok", "-70,yes", "-90,no"),
        ("lost", "-70,", ",1"),
        ("status", "-70,OK", ",timeout"),
        ("sent,received", "-70,True,True", ",True,False"),
        ("sent,delivered", "-70,10,10", ",10,0"),
        ("seq", "-70,1", ",2"),
    ],
)
def test_a_log_counts_its_lost_packets(imported, ratios, title, came, lost):
    result = imported(f"from,to,rssi,{title}\n" + f"a,b,{came}\n" * 3 + f"a,b,{lost}")
    assert ratios(result)["a>b"] == 0.75
    assert gains(result)["a>b"] == -70


def test_a_log_needs_no_levels_but_must_tell_its_losses(imported, ratios):
    assert ratios(imported("from,to,success\na,b,1\na,b,0"))["a>b"] == 0.5
    assert "'seq' gives no delivery ratios" in imported("seq,from,to,rssi\n1,a,b,-70\n9,a,b,-70").warnings[0]


@pytest.mark.parametrize("sent", ['"1,800"', "1 800", "1'800"])
def test_thousands_in_the_count_beside_a_ratio(imported, ratios, sent):
    text = f"from,to,pdr,sent\na,b,0.99,{sent}\na,b,0.19,200"
    assert ratios(imported(text, decimal="point"))["a>b"] == 0.91


@pytest.mark.parametrize(
    "text",
    [
        "prr,a,b\na,,0.9\nb,0.8,",
        "Delivery ratio\nrx/tx,a,b\na,100,80\nb,90,100",
        "packet loss (%),a,b\na,,10\nb,20,",
        "Packet loss per pair in %\n,a,b\na,,10\nb,20,",
        "loss,a,b\na,,10%\nb,20%,",
        "PER;a;b\na;-;0,1\nb;0,2;-",
    ],
)
def test_a_matrix_of_ratios(imported, ratios, text):
    assert ratios(imported(text)) == {"a>b": 0.9, "b>a": 0.8}


def test_a_matrix_of_small_losses_has_two_readings(refused):
    assert "lost power or lost packets" in refused("loss,a,b\na,,3\nb,85,")


def test_half_a_matrix_of_ratios_holds_both_ways(imported, links):
    assert links(imported(NEAR, "pdr,gw,a,b\ngw,,0.9,0\na,,,0.9\nb,,,")) == BOTH_HOPS


@pytest.mark.parametrize(
    "header",
    [
        "# [src] [dst] [prr] [rssi]",
        "// <src> <dst> <prr> <rssi> (dBm)",
        "% columns: src dst prr rssi",
        "#[src] [dst] [prr] [rssi (dBm)]",
    ],
)
def test_a_header_in_a_comment(imported, ratios, header):
    assert ratios(imported(f"{header}\n1 2 0.9 -70.0\n2 1 0.8 -72.0")) == {"1>2": 0.9, "2>1": 0.8}
