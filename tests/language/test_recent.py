"""A solve may take its programs from an earlier one only if nothing that they depend on has changed."""

import mhwn_dsl as mhwn
from mhwn_models import multicast
from truth import tiny


def programs(model, scenario, **options):
    problem = model.run(scenario, options).problem
    return problem.frame(), problem.slot()


def test_equal_scenarios_share_their_programs_and_others_do_not():
    frame, slot = programs(multicast, tiny(1))
    assert [a is b for a, b in zip(programs(multicast, tiny(1)), (frame, slot), strict=True)] == [True, True]
    assert programs(multicast, tiny(1), routing="fixed")[0] is not frame
    assert programs(multicast, tiny(2))[1] is not slot


def test_a_users_block_is_run_again():
    most = [3]

    @mhwn.slot_block
    def few(slot):
        return slot.sending.sum() <= most[0]

    limits = []
    for most[0] in (3, 2):
        program = programs(multicast.with_blocks(few), tiny(1))[1]
        limits.append(program.matrices.row_upper[program.rows(["few"])].item())
    assert limits == [3, 2]
