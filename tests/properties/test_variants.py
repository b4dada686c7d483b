import pytest

from tests.properties.cases import kind_of, model_of
from tests.properties.verdicts import FAULTS, check


@pytest.mark.parametrize(
    "seed", [*range(10, 20), 246, 1062], ids=lambda seed: f"{seed}-{kind_of(seed)}-{model_of(seed)}"
)
def test_a_random_variant_gets_no_wrong_answer(seed):
    case, verdict = check(seed)
    assert verdict.grade not in FAULTS, f"{verdict.reason} | {case}"
