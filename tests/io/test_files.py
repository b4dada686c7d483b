import json
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

from mhwn_dsl.errors import InputError
from mhwn_dsl.io import load, load_plan, load_scenario, save
from mhwn_dsl.network import Load, Plan, Scenario, Slot, Transmission, verify

SAMPLES = Path(__file__).parents[1] / "samples"
YAML = (SAMPLES / "scenario-v1.yaml").read_text(encoding="utf-8")
PLAN = (SAMPLES / "plan-v1.json").read_text()
SCENARIO = load(SAMPLES / "scenario-v1.yaml")


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, name="f.yaml"):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(name)

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, name="f.yaml"):
        with pytest.raises(InputError) as caught:
            read(content, name)
        return str(caught.value)

    return refusal


@pytest.mark.parametrize("name", ["scenario-v1.yaml", "scenario-v1.json", "plan-v1.json"])
def test_scenario_format_1_stays_readable(name):
    scenario = load_scenario(SAMPLES / name)
    assert scenario.to_dict() == json.loads((SAMPLES / "scenario-v1.json").read_text())
    assert scenario.network.nodes == ("a", "007", "Kraków", "no")
    assert scenario.network.streams == ("s1", "1.10")
    assert scenario.nodes[0].attributes == {"battery": 2.5, "mains": True, "room": "lab"}


def test_plan_format_1_stays_readable():
    plan = load_plan(SAMPLES / "plan-v1.json")
    assert verify(plan).ok
    assert plan.slots[2] == Slot(1, (Transmission("no", 50, "fast", (Load("1.10", 1, ("007",)),)),))
    assert plan.routes["1.10"] == (("no", "007"),)
    assert plan.to_dict() == json.loads(PLAN)


def test_unknown_keys_of_a_plan_are_kept(read):
    data = json.loads(PLAN)
    for part in (data, first := data["slots"][0], sent := first["transmissions"][0], sent["loads"][0]):
        part["note"] = {"weights": [1, 2.5, None, "7"]}
    assert read(json.dumps(data), "p.json").to_dict() == data


def test_numbers_as_ids_in_json_stay_as_typed(read):
    text = """{"radio": "sensors", "nodes": [{"id": 1.10, "x": 0, "y": 0}, {"id": 1.1, "x": 1e1, "y": 0}],
    "streams": [{"id": 7, "source": 1.10, "destinations": [1.1]}]}"""
    network = read(text, "f.json").network
    assert (network.nodes, network.streams) == (("1.10", "1.1"), ("7",))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_unicode_encodings_and_line_ends(read, encoding, newline):
    assert read(YAML.replace("\n", newline).encode(encoding)) == SCENARIO


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("y: -30", "y: \u221230 m"),
        ("x: 60.5", "x: 60,5"),
        ("x: 60.5", "x: 605e-1"),
        ("100 mW", "0.1W"),
        ("relay: false", "relay: No"),
        ("id: Kraków", "id: Krako\u0301w"),
        ("attributes: {priority: 3}", "attributes: {priority: +3}\n    tree: null"),
        ("{id: 007, x: 60, y: 0,", "{<<: [{x: &sixty 60}, {x: 1, y: 5}], id: 007, y: 0,"),
        ("format: mhwn-scenario/1", "---"),
    ],
)
def test_other_spellings_mean_the_same(read, old, new):
    assert old in YAML
    assert read(YAML.replace(old, new)) == SCENARIO


def test_a_legacy_code_page_is_refused_only_where_it_matters(read, refusal):
    assert read(YAML.replace("ó", "o").replace("Frozen", "Gelé").encode("cp1252")).nodes[2].id == "Krakow"
    assert refusal(YAML.encode("cp1252")).startswith("f.yaml:17: the file is not UTF-8")


def test_every_error_is_reported_at_once_in_file_order(refusal):
    text = YAML.replace("-101 dBm", "-101").replace("source: a", "sorce: a").replace("[a, 007]\n", "[a, 07]\n")
    text = text.replace("    y: -30", "    y: .nan\n    x: 1").replace("id: 1.10", "id: s1")
    assert [line.strip().split(";")[0] for line in refusal(text).splitlines()] == [
        "6 errors:",
        "f.yaml:5: radio.noise: -101 has no unit, so it could mean '-101 mW' or '-101 dBm'",
        "f.yaml:20: nodes[3].y: '.nan' is not finite",
        "f.yaml:21: nodes[3].x: the key is repeated (first on line 19)",
        "f.yaml:26: streams[0].sorce: unknown key",
        "f.yaml:30: streams[1].id: 's1' is already the id of streams[0]",
        "f.yaml:32: streams[1].destinations[1]: there is no node '07'",
    ]


def test_errors_in_json_have_lines_too(refusal):
    text = PLAN.replace('"-101 dBm"', "null").replace('"length": 1', '"length": NaN').replace("  ", "\t")
    message = refusal(text.replace('"bound": 5', '"bound": 5, "bound": "\\ud83d\\ude00"'), "p.json")
    for place in ("p.json:7: bound: the key is repeated", "p.json:11: scenario.radio.noise", ":45: slots[2].length"):
        assert place in message


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
ALIAS_CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(999))


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("", "f.yaml", "the file is empty"),
        ("- 1", "f.yaml", "expected a scenario"),
        (b"PK\3\4\0\0", "f.yaml", "binary file"),
        (b'{\n"name": "caf\xe9"}', "f.json", "f.json:2: the file is not UTF-8"),
        ("a: \x07", "f.yaml", "U+0007"),
        ("radio:\n\tnoise: 1", "f.yaml", "f.yaml:2: this is not valid YAML"),
        ("a: 1\n---\nb: 2", "f.yaml", "a second document"),
        ("radio: !!python/object/apply:builtins.print [hello]", "f.yaml", "is not supported"),
        ("a: &a [*a]", "f.yaml", "no earlier anchor"),
        (BOMB, "f.yaml", "aliases expand"),
        (ALIAS_CHAIN, "f.yaml", "nested more than"),
        ("a: " + "[" * 100 + "]" * 100, "f.yaml", "nested more than"),
        ("[" * 50_000 + "]" * 50_000, "f.json", "nested more than"),
        ("[" * 100 + "]" * 100, "f.json", "nested more than"),
        ('{\n"a": 1,\n}', "f.json", "not valid JSON"),
        (YAML.replace("z: 1.5", "z: 1,5"), "f.yaml", "write decimals with a point"),
        (YAML.replace("scenario/1", "scenario/2") + "later: 1", "f.yaml", "f.yaml:2: format: mhwn-scenario/2 is newer"),
        (PLAN.replace("plan/1", "plan/12"), "f.json", "upgrade mhwn-dsl"),
        (PLAN.replace('"format": "mhwn-plan/1",', ""), "f.json", "the key 'format' is missing"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_unreadable_files(refusal, content, name, message):
    assert message in refusal(content, name)


def test_wrong_paths():
    with pytest.raises(InputError, match=r"did you mean .*plan-v1\.json"):
        load(SAMPLES / "plan-v1.jsn")
    with pytest.raises(InputError, match="it is a folder"):
        load(SAMPLES)
    with pytest.raises(InputError, match="a scenario, not a plan"):
        load_plan(SAMPLES / "scenario-v1.json")


AWKWARD = [
    "007",
    "no",
    "null",
    "~",
    "1.10",
    "1e3",
    "1,5",
    ".5",
    "nan",
    "<<",
    "a: b",
    " #",
    "*/",
    'a"b',
    "\u22121",
    "😀",
]
TEXT = st.sampled_from(AWKWARD) | st.text(st.characters(categories=["Lu", "Nd", "P", "S"]), min_size=1, max_size=4)
NUMBER = st.floats(1e-9, 1e9)
VOLUME = st.floats(1e-3, 1e6)


@st.composite
def plans(draw):
    names = draw(st.lists(TEXT, min_size=2, max_size=4, unique=True))
    attributes = st.dictionaries(TEXT, TEXT | NUMBER | st.booleans() | st.integers(), max_size=2)
    scenario = Scenario(
        traffic="fluid",
        radio={"preset": "802.15.4", "noise": f"{draw(st.floats(-200, 0))} dBm", "power": f"{draw(NUMBER)} W"},
        nodes=[{"id": name, "x": x, "y": draw(NUMBER), "attributes": draw(attributes)} for x, name in enumerate(names)],
        streams=[{"id": draw(TEXT), "source": names[0], "destinations": names[1:], "volume": draw(VOLUME)}],
    )
    stream = scenario.streams[0]
    sent = Transmission(stream.source, draw(NUMBER), "base", (Load(stream.id, draw(NUMBER), stream.destinations),))
    slots = [Slot(1, (sent,)), Slot(2, ())]
    return Plan(model="m", status="feasible", objective=3, scenario=scenario, slots=slots, run=draw(attributes))


@settings(derandomize=True, deadline=None, max_examples=80)
@given(plan=plans(), name=st.sampled_from(["f.yaml", "f.json"]))
def test_files_round_trip_exactly(tmp_path_factory, plan, name):
    path = tmp_path_factory.getbasetemp() / name
    for item in (plan, plan.scenario):
        save(item, path)
        assert load(path) == item
