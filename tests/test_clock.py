"""The clock of a run."""

import time

import mhwn_dsl as mhwn


def test_the_longest_time_that_is_kept_back_counts(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    monkeypatch.setattr(mhwn.clock.pauses, "_state", (0.0, None))
    clock = mhwn.Clock(20)
    for seconds in (3, 5, 5, 1):
        clock.keep_back(seconds)
    assert (clock.left, clock.part(0.2).left, clock.limit) == (15, 3, 20)
