import bz2
import io
import json
import zipfile

import pytest

from report.surveys import gains, points


def feature(coordinates, kind="Point", **properties):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features} | members, indent=1)


def graph(*links, metric="ETX", nodes=("a", "b", "c")):
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    links = [dict(zip(("source", "target", "cost", "properties"), link, strict=False)) for link in links]
    return json.dumps({"type": "NetworkGraph", "protocol": "olsr", "metric": metric, "nodes": nodes, "links": links})


def iot_lab(*rows, site="lille"):
    keys = ("x", "y", "z", "state")
    return [
        {"network_address": f"m3-{row[0]}.{site}.iot-lab.info", **dict(zip(keys, row[1:], strict=False))}
        for row in rows
    ]


def zipped(member):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(member, "text")
    return buffer.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_geojson_has_the_longitude_first(imported, encoding):
    text = collection(
        feature([10, 60, 5], name="Łódź", role="gateway", radio="mote", x=1),
        feature([[10.0004, 60, 7]], "MultiPoint", name="e", role="leaf"),
        feature([[10, 60], [11, 61]], "LineString"),
    )
    result = imported(text.encode(encoding))
    assert points(result) == {"Łódź": (0, 0, 5), "e": pytest.approx((22.32, 0, 7), abs=0.002)}
    assert [node.relay for node in result.scenario.nodes] == [True, False]
    assert result.warnings == ("f0: skipped 1 feature whose geometry is no single point",)


def test_geojson_points_are_named_by_what_tells_them_apart(imported):
    features = [feature([0.0001 * number, 50], name="pole") | {"id": f"p{number}"} for number in range(2)]
    assert list(points(imported(collection(*features)))) == ["p0", "p1"]
    assert list(points(imported(collection(feature([0, 50]), feature([0.0001, 50]))))) == ["1", "2"]


def test_netjson_links_hold_both_ways_with_their_etx(imported, links, ratios):
    result = imported(graph(("a", "b", 1.5625), ("b", "c", 2, {"lq": 0.625, "nlq": 0.8}), ("a", "c", 25)))
    assert ratios(result) == {"a>b": 0.8, "b>a": 0.8, "b>c": 0.8, "c>b": 0.625, "a>c": 0.2, "c>a": 0.2}
    assert links(result) == {"a>b", "b>a", "b>c", "c>b"}


def test_netjson_links_are_the_only_ones_wherever_the_nodes_stand(imported, links, ratios):
    nodes = [
        {"id": name, "label": name * 2, "local_addresses": [f"{name}1"], "location": {"lat": 50, "lng": east}}
        for name, east in zip("abc", (0, 0.01, 0.0001), strict=True)
    ]
    result = imported(graph(("a1", "b", 96), ("b", "c", 256), metric="rxcost", nodes=nodes), sinks="aa")
    assert links(result) == {"a>b", "b>a", "b>c", "c>b"}
    assert not ratios(result)


def test_netjson_links_may_have_levels(imported, links):
    result = imported(graph(("a", "b", 1, {"signal": -60}), ("b", "a", 1, {"signal": -65}), ("b", "c", 1), metric=None))
    assert (gains(result)["a>b"], gains(result)["b>a"]) == (-60, -65)
    assert links(result) == {"a>b", "b>a", "b>c", "c>b"}


@pytest.mark.parametrize("wrap", [list, lambda items: {"items": items}], ids=["bare", "items"])
def test_a_list_of_iot_lab(imported, wrap):
    items = iot_lab((1, "1.5", "2", "0.5"), (2, 1.5, 2, 2.5), (3, " ", " ", " "), (4, "9", "2", "0", "Suspected"))
    result = imported(json.dumps(wrap(items)), sinks="m3-2.lille.iot-lab.info")
    assert points(result) == {"m3-1": (1.5, 2, 0.5), "m3-2": (1.5, 2, 2.5), "m3-4": (9, 2, 0)}
    assert result.scenario.streams[0].destinations == ("m3-2",)
    assert [node.relay for node in result.scenario.nodes] == [True, True, False]
    assert "no position: 'm3-3'" in result.warnings[0]


@pytest.mark.parametrize(
    ("metric", "rows", "second"),
    [
        ("EUC_2D", " 1 0 0\n 2 3.0e+01 -4", (30, -4, 0)),
        ("EUC_3D", "1 0 0 0\n2 3 4 5", (3, 4, 5)),
        ("ATT", "1 0 0\n2 100 0", (1000**0.5, 0, 0)),
        ("GEO", "1 60.30 10.00\n2 60.3001 10.00", (0, 18.57, 0)),  # a minute of latitude is 1,857 m there
    ],
)
def test_tsplib(imported, metric, rows, second):
    head = f"NAME : two\nCOMMENT: a, b: c\nDIMENSION: 2\nEDGE_WEIGHT_TYPE : {metric}\nNODE_COORD_SECTION \n"
    result = imported(head + rows + "\nDEMAND_SECTION\n1 5\n2 0\nDEPOT_SECTION\n 2\n -1\nEOF")
    assert points(result)["2"] == pytest.approx(second, abs=0.01)
    assert result.scenario.streams[0].destinations == ("2",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (collection(feature([5e5, 6e6]), crs={"properties": {"name": "EPSG:32633"}}), "export it in WGS 84"),
        (collection(feature([10, 60]), feature([10.0001, 60]), feature([0, 0])), "is a placeholder"),
        (collection(feature([[0, 0], [1, 1]], "LineString")), "has no Point features"),
        (collection(feature([10, 60]))[:-9], "this is not valid JSON"),
        ("// exported\n" + graph(("a", "b", 1)), "remove any comments"),
        (graph(("a", "z", 1)), "f0: link 1: it ends at 'z'"),
        (graph(("a", "b", 0.1)), "is no ETX"),
        (graph(("a", "b", 256), ("b", "c", 300)), "too high for an ETX"),
        (json.dumps(iot_lab((1, 0, 0)) + iot_lab((1, 0, 0), site="paris")), "the sites 'lille', 'paris'"),
        ("DIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\n2 5 5", "its DIMENSION is '3', but it lists 2 nodes"),
        ("EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n0 1 2", "this TSPLIB file has no NODE_COORD_SECTION"),
        ('{"format": "mhwn-scenario/1", "nodes": []}', "already a scenario"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_wrong_is_refused(refused, content, message):
    assert message in refused(content)


UNREAD = {
    "a KML file": '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"/>',
    "a GPX file": "<gpx><wpt/></gpx>",
    "a GEXF graph": "<gexf/>",
    "a web page": "<!DOCTYPE html>\n<html><br></html>",
    "a KMZ file": zipped("doc.kml"),
    "a zip archive": zipped("nodes.csv"),
    "an archive other than gzip": bz2.compress(b"id,x,y"),
    "a PDF document": b"%PDF-1.7\n",
    "a packet capture": b"\xd4\xc3\xb2\xa1\2\0",
    "a Graphviz DOT graph": "digraph mesh {\n a -> b\n}",
    "a GML graph": "graph [\n node [ id 1 ]\n]",
    "a Pajek network": "*Vertices 2\n1 0.1 0.2\n2 30 40",
    "a DIMACS graph": "c colouring\np edge 3 2\ne 1 2\ne 2 3",
    "a Matrix Market file": "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 -70\n2 1 -70",
    "an ns-2 movement file": "$node_(0) set X_ 1.5\n$node_(0) set Y_ 2",
    "an OMNeT++ configuration": "[General]\nnetwork = Mesh",
    "a TopoJSON file": '{"type": "Topology"}',
    "a NetJSON DeviceConfiguration": '{"type": "DeviceConfiguration",\n"radio": 1}',
    "a graph in node-link JSON": '{"nodes": [], "links": []}',
    "JSON of an unknown kind": "[[1, 2], [3, 4]]",
}


@pytest.mark.parametrize("kind", UNREAD)
def test_a_format_that_is_not_read_is_named(refused, kind):
    assert refused(UNREAD[kind]).startswith(f"f0: this is {kind}, which cannot be imported; ")


def test_no_record_is_taken_for_a_comment_or_for_units(imported, refused):
    assert list(points(imported(collection(feature([0, 50], name="#1"), feature([0.0001, 50], name="b"))))) == [
        "#1",
        "b",
    ]
    assert "the name is empty" in refused(graph(nodes=[{}, "b"]))


def test_olsr_may_count_an_etx_of_one_as_1024(imported, ratios):
    assert ratios(imported(graph(("a", "b", 1024), ("b", "c", 1600)))) == {"a>b": 1, "b>a": 1, "b>c": 0.8, "c>b": 0.8}


@pytest.mark.parametrize("height", [[], [0]])
def test_the_elevation_of_a_converted_gpx_file_is_a_height(imported, height):
    text = collection(feature([10, 60, *height], Tag="a", ele=100), feature([10.0001, 60, *height], Tag="b", ele=110))
    assert {name: point[2] for name, point in points(imported(text)).items()} == {"a": 100, "b": 110}


@pytest.mark.parametrize(
    "text",
    [
        '"gain"\t"0"\t"1"\t"-70"\n"gain"\t"1"\t"0"\t"-80"\n"noise"\t"0"\t"-105"\t"4"',
        "gain 0.00E+00 1.00E+00 -7.00E+01\ngain 1e0 0e0 -8e1",
        "gain,0,1,-70\ngain,1,0,-80",
        "gain;0;1;-70,0\ngain;1;0;-80,0",
        "gain\t0\t1\t2\n0\t\t-70\n1\t-80\n2",
    ],
    ids=["quoted", "exponents", "commas", "semicolons", "a matrix instead"],
)
def test_tossim_as_other_programs_save_it(imported, text):
    assert gains(imported(text)) == {"0>1": -70, "1>0": -80}
