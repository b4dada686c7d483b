import csv
import io
import json

from hypothesis import HealthCheck, given, settings, strategies as st

from mhwn_dsl import InputError
from mhwn_dsl.io.importers.cells import Numbers
from report.surveys import POSITIONS, gains, points

check = settings(
    derandomize=True, deadline=None, max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture]
)

NAMES = st.sampled_from(["<script>", "=SUM(A1)", 'a"b', "*/", "007", "7", "1.10", "no", "a,b", "a;b", "tank 1", "Łódź"])
HUNDREDTHS = st.integers(-2000, 2000).map(lambda number: number / 100)
STYLES = st.tuples(
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
)
SAMPLES = [
    POSITIONS,
    "1 0 0\n2 20.5 3\n3 9 -4\n",
    "name;lat;lon\na;52,1;21\nb;52,1001;21\n",
    "rssi,a,b\na,,-70\nb,-80,\n",
    "gain 0 1 -64.7\ngain 1 0 -66\nnoise 0 -105 4\n",
    '{"txpower": 0}\nsrc,dst,channel,mean_rssi,pdr\n1,2,[11;12],-60,1\n2,1,11,-61,1\n',
    '<graphml><key id="g" for="edge" attr.name="gain" attr.type="double"/><graph><node id="a"/><node id="b"/>'
    '<edge source="a" target="b"><data key="g">-70</data></edge></graph></graphml>',
    "<simconf><simulation>"
    + "".join(f'<mote><interface_config><id>{x}</id><pos x="{x}" y="0"/></interface_config></mote>' for x in (1, 9))
    + "</simulation></simconf>",
    "time,from,to,rssi,loss,sent\n1,a,b,-60,2,100\n2,b,a,-128,100,100\n3,b,a,-61,5,50\n",
    "1 2 -54\n2 1 -55\n2 3 -60\n",
    "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 9 5\nEOF\n",
]
DOCUMENTS = [
    {
        "type": "FeatureCollection",
        "features": [
            {"id": x, "properties": {"role": "leaf"}, "geometry": {"type": "Point", "coordinates": [x / 1e4, 50]}}
            for x in (1, 2)
        ],
    },
    {
        "type": "NetworkGraph",
        "metric": "ETX",
        "nodes": [{"id": "a", "label": "A", "local_addresses": ["c"]}, {"id": "b", "properties": {"role": "sink"}}],
        "links": [{"source": "a", "target": "b", "cost": 1.2, "properties": {"lq": 1, "nlq": 0.8}}],
    },
    {"items": [{"network_address": f"m3-{x}.lille.iot-lab.info", "x": x, "y": "2", "state": "Alive"} for x in (1, 9)]},
    {
        "NODE_TYPES": [{"NAME": "n", "START_ID": 1, "COUNT": 3, "TX_POWER_DBM": 0, "APP_PACKETS": {"TO_ID": 1}}],
        "POSITIONS": [{"ID": 2, "X": 9, "Y": 0}],
        "CONNECTIONS": [
            {"NODE_TYPE": "n", "LINK_MODEL": "UDGM"},
            {"FROM_ID": 1, "TO_ID": 2, "LINK_QUALITY": {"11": 1}},
        ],
    },
]
WRONG = [None, True, -1, 0, 0.5, 1e300, float("nan"), "", "x", "\n", [], [1], [[]], {}, {"a": 1}]


def saved(rows, style):
    separator, mark, encoding, newline = style
    writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=newline)
    writer.writerows(
        [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode(encoding)


@check
@given(st.dictionaries(NAMES, st.tuples(HUNDREDTHS, HUNDREDTHS), min_size=2, max_size=5), STYLES)
def test_positions_come_back_as_written(imported, places, style):
    expected = {name: (2.5 * number, *place) for number, (name, place) in enumerate(places.items())}
    rows = [("id", "x", "y", "z"), *((name, *point) for name, point in expected.items())]
    first, second, *_ = places
    assert points(imported(saved(rows, style), sinks=first, sources=second)) == expected


@check
@given(st.lists(NAMES, min_size=2, max_size=4, unique=True), st.data(), STYLES, st.booleans())
def test_a_matrix_and_a_list_come_back_as_written(imported, names, data, style, as_matrix):
    level = {(a, b): round(data.draw(HUNDREDTHS) - 60, 2) for a in names for b in names if a != b}
    matrix = [("gain", *names), *((a, *(level.get((a, b), "") for b in names)) for a in names)]
    rows = matrix if as_matrix else [("from", "to", "gain"), *((*pair, gain) for pair, gain in level.items())]
    assert gains(imported(saved(rows, style))) == {f"{a}>{b}": gain for (a, b), gain in level.items()}


@check
@given(st.floats(-1e9, 1e9), st.sampled_from(["{:,.2f}", "{:,.0f}", "{:.3f}", "{:e}", "{}"]), st.booleans())
def test_a_number_is_read_exactly_once_its_decimal_mark_is_chosen(number, form, comma):
    text = form.format(number)
    typed = text.translate(str.maketrans(".,-", ",.\u2212")) if comma else text
    assert Numbers("," if comma else ".", chosen=True).plain(typed) == float(text.replace(",", ""))


@settings(check, max_examples=300)
@given(st.sampled_from(SAMPLES), st.data())
def test_a_damaged_file_gives_a_scenario_or_a_message(imported, sample, data):
    start = data.draw(st.integers(0, len(sample)))
    noise = data.draw(st.text('0159-.,;e"#<>{}[]\n\t ax', max_size=4).map(str.encode) | st.binary(max_size=3))
    raw = sample.encode()
    try:
        outcome = len(imported(raw[:start] + noise + raw[start + data.draw(st.integers(0, 12)) :]).scenario.nodes) > 1
    except InputError as error:
        outcome = str(error).encode()  # it can be printed
    assert outcome


def damaged(value, data):
    """The JSON value with one part, at any depth, replaced."""
    if not isinstance(value, dict | list) or not data.draw(st.integers(0, 5)):
        return data.draw(st.sampled_from(WRONG))
    key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    changed = value.copy()
    changed[key] = damaged(value[key], data)
    return changed


@settings(check, max_examples=200)
@given(st.sampled_from(DOCUMENTS), st.data())
def test_damaged_json_gives_a_scenario_or_a_message(imported, document, data):
    try:
        scenario = imported(json.dumps(damaged(document, data))).scenario
    except InputError as error:
        outcome = str(error).encode()
    else:
        outcome = scenario.from_dict(scenario.to_dict()) == scenario
    assert outcome
