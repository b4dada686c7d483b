import pytest

from tests.properties.cases import kind_of, model_of
from tests.properties.verdicts import check


@pytest.mark.sampled("18-loose-frames-fair", "1062-slot-rows-unicast")
@pytest.mark.parametrize(
    "seed", [*range(10, 20), 246, 1062], ids=lambda seed: f"{seed}-{kind_of(seed)}-{model_of(seed)}"
)
def test_a_random_variant_is_solved_and_proven(seed):
    case, verdict = check(seed, time_limit=None)
    assert verdict.grade == "right", f"{verdict.reason} | {case}"
