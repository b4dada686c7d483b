"""The time that passes over a long frame take. They cannot be stopped halfway, so each needs time before it starts."""

from __future__ import annotations

from mhwn_dsl import Clock, NoPlanError, Plan

# To unroll, check and write one slot or one packet hop.
SECONDS_AN_ITEM = 1.5e-4
# How far a pass may run beyond the time limit, so that a short limit still gives a plan.
OVERTIME = 1.5


def seconds_a_pass(frame: Plan) -> float:
    """Estimate how long it takes to make a checked plan from a `frame`."""
    loads = (load for slot in frame.slots for sent in slot.transmissions for load in sent.loads)
    return SECONDS_AN_ITEM * (frame.length + sum(max(load.amount, 1) * len(load.receivers) for load in loads))


def has_time(clock: Clock, frame: Plan, passes: int = 1) -> bool:
    """Return whether the `clock` leaves time for so many `passes` over a `frame`."""
    return passes * seconds_a_pass(frame) <= clock.left + OVERTIME


def require_time(clock: Clock, frame: Plan) -> None:
    """Raise NoPlanError unless the `clock` leaves time to make a first plan from a `frame`."""
    if has_time(clock, frame):
        return
    if clock.interrupted:
        error = NoPlanError("Interrupted before the frame was put in order.")
        error.exit_code = 130
        raise error
    raise NoPlanError(
        f"A frame of {frame.length:,} slots takes about {seconds_a_pass(frame):.0f} s to unroll and check, which is "
        "more than the time left. Raise the time limit, or count volumes in larger units."
    )
