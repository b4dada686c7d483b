import gzip

import pytest

from report.surveys import POINTS, POSITIONS, gains, points, workbook

SAME = {
    "clean": POSITIONS,
    "gzip": gzip.compress(POSITIONS.encode()),
    "byte-order mark": POSITIONS.encode("utf-8-sig"),
    "utf-16 tabs": POSITIONS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": POSITIONS.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": POSITIONS.replace(",", "   ").replace(".", ","),
    "quoted decimal commas": 'id,x,y\na,0,0\nKraków,"20,5",-3\n007,41,"2,25"',
    "excel hint": "sep=;\n" + POSITIONS.replace(",", ";"),
    "title and gaps": "Survey, 3 May\n\n" + POSITIONS.replace("\n", "\n,,\n"),
    "units": "NODE ID,Pos X (cm),pos_y_km\na,0,0\nKraków,2050,\u22123e-3\n007,41 m,0.00225",
    "row of units": "id,x,y\n,[cm],m\na,0,0\nKraków,2050,-3\n007,4100,2.25",
    "other order": "remark,y,Name,x\nok,0,a,0\n,-3,Kraków,20.5\nwet,2.25,007,41",
    "no header": "a 0 0\nKraków 20.5 -3\n007 41 2.25",
    "comments": "# id x y\na 0 0\n# moved in May\nKraków 20.5 -3\n007 41 2.25",
    "repeated header": POSITIONS.replace("007", "id,x,y\n007"),
    "workbook": workbook(site=[["Site"], [], [None, "id", "x", "y"], *([None, k, *v[:2]] for k, v in POINTS.items())]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_files_as_people_save_them(imported, content):
    assert points(imported(content)) == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x,y\na,0,0\nb,20,5,3", "f0:3: the row has 4 cells, the header 3"),
        ("id;x;y\na;0;0\nb;1,234;3", "f0:3: column 'x': '1,234' could mean 1.234 or 1234"),
        ("id;x;y\na;0,5;0\nb;1.234;3", "'1.234' could mean"),
        ("id,x,y\na,0,0\nb,,3", "f0:3: column 'x': expected a number"),
        ("id,x,y\na,0,0\na,5,3", "f0:3: node 'a' already has a position (f0:2)"),
        ("id,x,y\na,21.01,52.22\nb,21.02,52.23", "may be degrees"),
        ("id,x (yd),y (yd)\na,0,0\nb,5,3", "'yd' is no unit of length"),
        ("id,x (ft),y\na,0,0\nb,5,3", "only one of x and y states its unit"),
        ("id,x,y,easting\na,0,0,1\nb,5,3,2", "all mean x"),
        ("id,x,y\na,0,0\nb,5,3\nTotal,5,4", "looks like a sum"),
        ("id,x,y\na,0,0\n#2,5,3\nc,9,9", "could be a node or the start of a comment"),
        ("id,lat,lon\na,52.1,21\nb,52.1001,21\nc,21,52.1", "f0:4: node 'c' is 4,"),
        ("0 0 0\n30 0 1\n60 5 1", "add a header row"),
        ("1.0 0 0\n2.0 0 1\n3.0 5 1", "add a header row"),
        ("1 2 -70\n2 3 -80\n3 4 -75", "add a header row"),
        ("1 2\n1 3\n2 3", "positions or pairs of nodes"),
        ("101,7\n205,7\n317,7", "positions or pairs of nodes"),
        ("1 2 0.9\n2 3 0.8\n3 1 0.7", "positions or pairs of nodes"),
        ("id,x,y\na,48.204113,9.310472\nb,48.204391,9.310815\nc,49.631207,9.87453", "may be degrees"),
        ("id,x,y\na,48.204113,9.310472\nb,48.204391,9.310815\nc,48204702,9.3112", "may be degrees"),
        ("stream,src,dst,deadline\n0,a,b,2000000", "looks like a time, such as nanoseconds"),
        ("wer,hoch,rechts\na,0,0\nb,5,3", "f0:1: this is no format"),
        ("rssi,a,b\n,-,-\na,1,-70\nb,-71,2", "this is no format"),
        ("from,to,volume (kB/s)\na,b,12", "not of 'kb/s'"),
        ("from,to,packets,pdr\na,b,100,0.9", "head the count sent for measurements"),
        ("id,lat,lon\na,52.1,21\nb,52.1001,21\nc,0,0", "f0:4: the position 0, 0 is a placeholder"),
        ("id,x,y\na,21.01,52.22\nb,21.02,52.23\nc,0,0", "may be degrees"),
        ("id,x,y\na,0,0\nb,5,3\nc,-999,-999", "f0:4: the position -999, -999 is a placeholder"),
        ("id,x,y,power\na,0,0,5\nb,5,3,10", "could be dBm or mW"),
        ("from,to,snr\na,b,12", "could be measurements or streams"),
        ("from,to,rssi\na,b,70", "f0:2: column 'rssi': '70' is too strong"),
        ("from,to,rssi\na,b,-999", "beyond any radio"),
        ("from,to,gain (dBm)\na,b,-70", "must be in db or linear"),
        ("from,to,rssi,tx power\na,b,-70,5", "could be dBm or mW"),
        (",a,b\na,0,30\nb,30,0", "The corner cell says what the matrix holds"),
        ("format: mhwn-scenario/1", "already a scenario"),
        (workbook(s=[["id", "x", "y", "z"], ["a", 0, 0, "=1+1"], ["b", 5, 5, 1]]), "f0[s]:2: column 'z'"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (gzip.compress(POSITIONS.encode())[:-12], "damaged or cut short"),
        ("", "the file is empty"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "binary",
)
def test_what_is_wrong_or_ambiguous_is_refused(refused, content, message):
    assert message in refused(content)


def test_a_legacy_code_page_matters_only_in_cells_that_are_read(imported, refused):
    assert "f0:3: column 'id': the file is not UTF-8" in refused(POSITIONS.encode("cp1250"))
    assert points(imported(POSITIONS.encode("cp1250"), encoding="cp1250")) == POINTS
    assert points(imported("id,x,y,note\na,0,0,Gelé\nb,-5,0,".encode("cp1252")))["b"] == (-5, 0, 0)
    dashed = "id,x,y\na,0,0\nb,\u20135,0".encode("cp1252")
    assert "f0:3: column 'x': the file is not UTF-8" in refused(dashed)
    assert points(imported(dashed, encoding="cp1252"))["b"] == (-5, 0, 0)
    assert "--encoding" in refused("id,lat (°),lon (°)\na,52,21\nb,52.0001,21".encode("cp1252"))


def test_a_named_code_page_leaves_unicode_files_alone(imported, refused):
    files = "id,x,y\ncafé,0,0\nb,9,0".encode("cp1252"), "from,to,rssi\ncafé,b,-70".encode("utf-16")
    assert list(points(imported(*files, encoding="cp1252"))) == ["café", "b"]
    assert "f0:2: the file is not UTF-8" in refused("<simconf>\ncafé</simconf>".encode("cp1252"))


def test_the_decimal_option_settles_only_what_a_table_leaves_open(imported):
    unclear = "id;x;y\na;0;0\nb;1,234;3"
    clear = "id,x,y\nc,5.5,0\nd,7.125,3"
    assert points(imported(unclear, decimal="point", sinks="a", sources="b"))["b"][0] == 1234
    found = points(imported(unclear, clear, decimal="comma"))
    assert (found["b"][0], found["d"][0]) == (1.234, 7.125)


def test_degrees_become_metres(imported):
    # At 60 degrees, WGS 84 has 111,412 m to a degree of latitude and 55,800 m to one of longitude.
    found = points(imported("id,lat,lon,alt\no,60,179.9999,5\nn,60.0002° N,179.9999,5\ne,60,179.9997 W,7"))
    assert found["o"] == (0, 0, 5)
    assert found["n"] == pytest.approx((0, 22.282, 5), abs=0.002)
    assert found["e"] == pytest.approx((22.320, 0, 7), abs=0.002)


@pytest.mark.parametrize(
    "content",
    [
        "from,to,rssi\na,b,-70\nb,a,-80",
        "Source;Destination;Path loss (dB)\na;b;70,0\nb;a;80 dB",
        "tx,rx,gain (linear)\na,b,1e-7\nb,a,1e-8",
        "src,dst,rssi,tx_power\na,b,-50,100mW\nb,a,1e-8 mW,0",
        ",a,b\na,,-70\nb,-80,0",
        "loss,B,A\na,70,-\nb,-,80",
        "Gain in dB\nrx/tx\ta\tb\na\t\t-80\nb\t-70",
        "  a b\na - -70\nb -80 -",
    ],
)
def test_lists_and_matrices_of_measurements(imported, content):
    assert gains(imported(content)) == {"a>b": -70, "b>a": -80}


def test_a_matrix_without_names(imported):
    assert gains(imported("0 -70 nan\n-71 0 -80\nnan -81 0")) == {"1>2": -70, "2>1": -71, "2>3": -80, "3>2": -81}


def test_positions_that_end_like_a_matrix_stay_positions(imported):
    assert len(points(imported("-1.5 -2 -3\n-4 -5 -6\n-7 -8 -9\n-10 -11 -12"))) == 4
    assert points(imported("1 2 3\n2 -5.5 -5\n3 -9 -9"))["2"] == (-5.5, -5, 0)


def test_rssi_needs_the_transmit_power(imported, refused):
    assert gains(imported("rssi,a,b\na,,-70\nb,-70,", radio="802.11a"))["a>b"] == -90
    assert gains(imported("rssi,a,b\na,,-70\nb,-70,", tx_power="10mW"))["a>b"] == -80
    assert "could hold RSSI or gains" in refused(",a,b\na,,-70\nb,-70,", radio="802.11a")


def test_a_table_of_streams(imported, refused):
    streams = 'Stream,Source,Destinations,Volume,Reach\nup,007,a,2.5,\ndown,a,"Kraków; 007",1,1'
    scenario = imported(streams, POSITIONS).scenario
    assert [(s.id, s.source, s.destinations, s.volume, s.reach) for s in scenario.streams] == [
        ("up", "007", ("a",), 2.5, 1),
        ("down", "a", ("Kraków", "007"), 1, 1),
    ]
    assert scenario.traffic == "fluid"
    assert refused(POSITIONS, "from,to\na,Krakow") == "f1:2: there is no node 'Krakow'; did you mean 'Kraków'?"
    assert refused(POSITIONS, "from,to,volume\na,007,1e9").startswith("f1:2: volume: 1000000000 is more than the limit")


def test_every_sheet_of_a_workbook_is_read_or_named(imported):
    nodes = [["id", "x", "y", "role", "relay"], [1, 0, 0, None, True], [2.0, 9, 0, "Gateway", False]]
    result = imported(workbook(notes=[["Measured in May"]], nodes=nodes))
    assert [(node.id, node.relay) for node in result.scenario.nodes] == [("1", True), ("2", False)]
    assert result.scenario.streams[0].destinations == ("2",)
    assert result.warnings == ("f0[notes]: skipped the sheet, which holds no table that can be imported",)


@pytest.mark.parametrize(
    "content",
    [
        "1 2 -54.0\n2 1 -55.0\n2 3 -60.0\n1 3 -110",
        "# sender receiver level\n1\t2\t-54\n2\t1\t-55\n2\t3\t-60\n1\t3\t-110\n1\t1\t0",
        "1;2;-54,0\n2;1;-55,0\n2;3;-60,0\n1;3;-110,0\n3;1;",
        "1,2,-54 dB\n2,1,-55 dB\n2,3,-60 dB\n1,3,-110 dB",
    ],
)
def test_gains_in_three_bare_columns(imported, links, content):
    assert links(result := imported(content)) == {"1>2", "2>1", "2>3"}
    assert gains(result)["1>3"] == -110


def test_three_bare_columns_with_names_or_a_power(imported):
    assert gains(imported("gw a -70\nb a -80", tx_power="10 dBm")) == {"gw>a": -80, "a>gw": -80, "b>a": -90, "a>b": -90}
    assert points(imported("a 1.5 -20\nb 2 -30"))["b"] == (2, -30, 0)


@pytest.mark.parametrize("role", ["EndDevice", "end_device", "Sleepy End Device", "LEAF", "RFD", "rfd (sensor)", "SED"])
@pytest.mark.parametrize("title", ["role", "Device type"])
def test_an_end_device_does_not_relay(imported, title, role):
    text = f"id,x,y,{title}\na,9,0,{role}\nb,0,9,non-root router\nc,9,9,FFD\ngw,0,0,PAN Coordinator"
    scenario = imported(text).scenario
    assert [node.relay for node in scenario.nodes] == [False, True, True, True]
    assert scenario.streams[0].destinations == ("gw",)


def test_two_nodes_on_one_mast(imported, links):
    assert len(links(imported("id,x,y\ngw,0,0\na,10,5\nb,10,5"))) == 6
    assert len(links(imported("id,x,y,z\na,10,5,2\nb,10,5,6"))) == 2


def test_a_table_of_nodes_needs_no_positions(imported):
    measured = "rssi,gw,relay,sensor\ngw,,-70,\nrelay,-70,,-70\nsensor,,-70,"
    scenario = imported(measured, "name,role\nsensor,leaf\ngw,sink").scenario
    assert [node.id for node in scenario.nodes if not node.relay] == ["sensor"]
    people = workbook(team=[["Name", "Role"], ["A", "surveyor"]], site=[["x", "y"], [0, 0], [9, 0]])
    assert len(imported(people).scenario.nodes) == 2


def test_a_level_is_relative_to_the_power_of_its_sender(imported):
    nodes = "id,x,y,TX power (dBm),power\ngw,0,0,20,mains\na,9,0,,battery\nb,0,9,-5,battery"
    result = imported(nodes, "from,to,rssi\ngw,a,-50\na,gw,-70\nb,gw,-75")
    assert gains(result) == {"gw>a": -70, "a>gw": -70, "b>gw": -70}
    assert result.scenario.network.peak_power == pytest.approx([100, 1, 10**-0.5])


def test_powers_beside_the_levels_belong_to_the_nodes_if_they_differ(imported):
    text = "from,to,rssi,power (mW)\na,b,-50,100\nb,a,-60,{}"
    assert imported(text.format(10)).scenario.network.peak_power == pytest.approx([100, 10])
    assert [node.power for node in imported(text.format(100)).scenario.nodes] == [None, None]


def test_a_deadline_without_a_unit_counts_slots_with_a_warning_where_in_doubt(imported):
    for text, doubts in [
        ("deadline\na,007,12", 0),
        ("deadline_slots\na,007,5000", 0),
        ("deadline\na,007,5000", 1),
        ("period,deadline\na,007,20,12", 2),
    ]:
        result = imported(POSITIONS, "from,to," + text)
        assert result.scenario.streams[0].deadline == int(text.split(",")[-1])
        assert len(result.warnings) == doubts


def test_two_bare_columns_of_whole_numbers(imported):
    assert not imported("0 0\n10 0\n0 10").warnings
    assert "positions or pairs of nodes" in imported("3 17\n22 8").warnings[0]


@pytest.mark.parametrize(
    "rest", ["b,46.51201,7.901,NA", "b,46.51201,7.901,-999", "b,46.51201,7.901,0", "id,lat,lon\nb,46.51201,7.901"]
)
def test_a_missing_height_is_that_of_the_nearest_node(imported, rest):
    known = "id,lat,lon,alt\ngw,46.512,7.901,612\na,46.5122,7.901,650\n"
    result = imported(known, rest) if rest.startswith("id") else imported(known + rest)
    assert points(result)["b"][2] == 612
    assert "no height for 'b'" in result.warnings[0]


def test_the_ids_may_be_tags(imported, refused):
    measured = "from,to,rssi\nT1,T2,-70"
    assert list(points(imported("No,Tag,x,y\n1,T1,0,0\n2,T2,9,0", measured))) == ["T1", "T2"]
    assert list(points(imported("Floor,Serial,x,y\n1,T1,0,0\n1,T2,9,0", measured))) == ["T1", "T2"]
    assert imported("Tag,Role\nT1,leaf\nT2,sink", measured).scenario.streams[0].destinations == ("T2",)
    named = "Name,Tag,x,y\npump,T1,0,0\nvalve,T2,9,0"
    for other in (measured, "source,destinations\nT1,T2"):
        assert refused(named, other).startswith("f0:1: the column 'Tag' was not taken for the ids")


@pytest.mark.parametrize(("other", "sink"), [("sensor", "ap"), ("gateway", "b"), ("AP", "a")])
def test_an_access_point_is_the_sink_unless_there_is_a_gateway(imported, other, sink):
    first = "AP" if other == "AP" else "sensor"
    result = imported(f"id,x,y,role\na,0,0,{first}\nb,10,0,{other}\nap,20,0,AccessPoint")
    assert result.scenario.streams[0].destinations == (sink,)
