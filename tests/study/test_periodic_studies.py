"""Studies of the model `periodic`."""

import pytest

import mhwn_dsl as mhwn
from simulation.plants import loop

STUDY = """
format: mhwn-study/1
scenarios: [site.json]
models:
  - periodic
  - {model: periodic, objective: streams}
  - {model: periodic, keep: old.json}
"""


@pytest.fixture
def study(tmp_path):
    """A study whose files lie beside it, and not in the current folder."""
    (folder := tmp_path / "plant").mkdir()
    mhwn.save(loop().scenario, folder / "site.json")
    loop().save(folder / "old.json")
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"


def test_each_objective_has_its_measure_and_a_kept_plan_is_known_by_its_content(study, done):
    results = mhwn.sweep(study, "out").squeeze()
    assert results.measure.values.tolist() == ["latency over deadline", "carried weight", "new cells"]
    assert results.objective.values.tolist() == [0.5, 3, 0]
    assert results.left_out.values.tolist() == [0, 0, 0]
    assert results.option_keep.values.tolist() == ["", "", "old.json"]
    loop(radio={"slot": "20 ms"}).save(study.with_name("old.json"))
    mhwn.sweep(study, "out")
    assert len(done) == 4


def test_a_missing_plan_is_reported_before_any_run(study, done):
    study.with_name("old.json").unlink()
    with pytest.raises(mhwn.InputError, match=r"models\[2\].*old\.json"):
        mhwn.sweep(study, "out")
    assert not done
