"""Programs that were written against `Job`, which earlier releases gave to a method."""

from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast
from truth import Truth, tiny

SCENARIO = tiny(1)


@mhwn.slot_block
def one_sender(slot):
    return slot.sending.sum("node") <= 1


def test_a_method_solves_a_variant_of_its_job():
    def on_fixed_routes(job):
        side = job.variant(job.formulation, job.clock, routing="fixed")
        side.run(multicast.methods["auto"])
        job.offer(side.tracker.best.plan.slots, side.tracker.best.uses)

    plan = replace(multicast, methods={"auto": on_fixed_routes}).solve(SCENARIO)
    assert (plan.objective, plan.status) == (multicast.solve(SCENARIO, routing="fixed").objective, "feasible")


def test_a_job_tells_its_blocks_apart():
    job = multicast.with_blocks(one_sender).job(SCENARIO, {})
    coverage = multicast.block("coverage")
    assert job.has(one_sender)
    assert job.aims_at(multicast.block("objective"))
    assert not job.aims_at(coverage)
    assert job.checked().mentions("carried")
    assert not job.added([coverage]).mentions("carried")
    assert job.slot().mentions("hearing")
    assert not job.slot(foreign_only=True).mentions("hearing")


def test_an_override_under_an_old_name_is_what_runs():
    judged = []

    class Strict(mhwn.Job):
        def judge(self, slots, uses):
            judged.append(slots)
            return super().judge(slots, uses)

    plan = replace(multicast, job_type=Strict).solve(SCENARIO)
    assert judged
    assert plan.objective == pytest.approx(Truth(SCENARIO).least())
