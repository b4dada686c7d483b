"""The same rule in other units gives the same plan."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import energy, multicast
from truth import tiny

SCENARIO = tiny(1, 7, streams=3)


@pytest.mark.sampled("1e-12")
@pytest.mark.parametrize("scale", [1, 1e-7, 1e-12])
def test_small_rows_and_objectives(scale):
    @mhwn.frame_block
    def padded(frame):
        yield scale * frame.sent.sum() >= scale * 20
        yield mhwn.minimize(scale * frame.length)

    @mhwn.slot_block
    def quiet(slot):
        return scale * slot.sending.sum() <= scale

    plan = multicast.with_blocks(padded, quiet).solve(SCENARIO, routing="fixed")
    found = [float(each) / scale for each in (plan.objective, plan.bound, plan.values["padded"])]
    assert (*found, float(plan.duals["padded"])) == pytest.approx((20, 20, 20, 1))


def test_energy_in_joules():
    def least(scale):
        costs = {"transmit": 1.2 * scale, "receive": 0.3 * scale, "radiated": 0.02 * scale}
        plan = energy.solve(tiny(2, 6, power="levels", energy=costs))
        assert plan.status == "optimal"
        return plan.objective / scale

    assert least(1e-9) == pytest.approx(least(1))


def test_a_tiny_variable_is_refused():
    @mhwn.frame_block
    def lifetime(frame):
        drain = frame.variable("drain")
        yield 1e-7 * frame.sent.sum("stream") <= drain
        yield mhwn.minimize(drain)

    with pytest.raises(mhwn.BlockError, match=r"lifetime: node=n0: drain .* smaller units"):
        multicast.with_blocks(lifetime).solve(SCENARIO)
