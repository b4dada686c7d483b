import mhwn_dsl as mhwn

TYPED = {"off": False, "On": True, "2_400": 2400, "-1_000.5": -1000.5, "5.": 5, ".5e1": 5, "1_2": "1_2", "007": "007"}


def test_unquoted_attributes_have_their_evident_type_and_quoted_ones_stay_text(tmp_path):
    typed = ", ".join(f"u{number}: {word}, q{number}: '{word}'" for number, word in enumerate(TYPED))
    (path := tmp_path / "site.yaml").write_text(
        f"radio: sensors\nnodes: [{{id: on, x: 0, y: 0, attributes: {{{typed}}}}}, {{id: 2_400, x: 9, y: 0}}]\n"
        "streams: [{id: s, source: on, destinations: [2_400]}]"
    )
    scenario = mhwn.load(path)
    assert list(scenario.nodes[0].attributes.values()) == [each for word in TYPED for each in (TYPED[word], word)]
    assert scenario.network.nodes == ("on", "2_400")
    mhwn.save(scenario, path)
    assert mhwn.load(path) == scenario
