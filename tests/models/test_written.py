"""Each model, saved for another solver."""

import highspy
import pytest

import mhwn_dsl as mhwn
from mhwn_models import delay, fair, multicast, periodic, unicast
from truth import tiny

FRAME = tiny(1, 5, goals=1)
PLANT = mhwn.Scenario.from_dict(
    FRAME.to_dict() | {"streams": [each | {"period": 8} for each in FRAME.to_dict()["streams"]]}
)
CASES = {
    "multicast": (multicast, FRAME, {}),
    "unicast": (unicast, FRAME, {}),
    "fair": (fair, FRAME, {"routing": "optimize", "fairness": "throughput", "slots": 4}),
    "delay": (delay, FRAME, {"routing": "fixed"}),
    "periodic": (periodic, PLANT, {}),
}


@pytest.mark.sampled("unicast-master", "fair-master")
@pytest.mark.parametrize("part", ["master", "compact"])
@pytest.mark.parametrize("name", CASES)
def test_the_file_has_the_optimum_of_the_model(tmp_path, name, part):
    model, scenario, options = CASES[name]
    model.write(scenario, tmp_path / "model.lp", part, **options)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(model.solve(scenario, **options).objective)
