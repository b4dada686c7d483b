"""The radios that a plan can be checked against, as the drivers of Contiki-NG 5.0 run them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.tsch import TschSchedule
from mhwn_dsl.network import Plan
from mhwn_dsl.network.problems import first_few, suggestion
from mhwn_dsl.network.units import decibels

POWER_TOLERANCE_DB = 0.05
# The RAM that one link and one neighbour take in a build for the CC2538, and that the system takes beside them.
LINK_BYTES = 29
NEIGHBOUR_BYTES = 56
SYSTEM_BYTES = 6400


@dataclass(frozen=True)
class Target:
    """A radio. The defaults stand for one that was not named, and only the named ones have `levels`.

    Attributes:
        name: What `--target` calls it.
        levels: The powers that it can send with, in dBm.
        ram_kb: The memory of its usual chip.
        slot_ms: The duration of a timeslot.
        guard_us: By how much a sender may be early or late.
        idle_slots: The longest that it can sleep between two of its timeslots.
    """

    name: str = ""
    levels: tuple[int, ...] = ()
    ram_kb: int = 0
    slot_ms: float = 10
    guard_us: int = 1000
    idle_slots: int = 2**16 - 1


# The timer of the CC2420's boards wraps after 2 s. A timeslot of the CC2538 and CC26x0 is 977 ppm too long, and the
# stack makes up for 1/128 s at most when it wakes.
TARGETS = {
    target.name: target
    for target in (
        Target("cc2420", (-25, -15, -10, -7, -5, -3, -1, 0), 10, slot_ms=15, guard_us=1100, idle_slots=133),
        Target("cc2538", (-24, *range(-15, 0, 2), 0, 1, 3, 5, 7), 32, guard_us=1100, idle_slots=798),
        Target("cc26x0", (*range(-21, 0, 3), *range(6)), 20, guard_us=900, idle_slots=798),
        Target("nrf52840", (-40, *range(-20, 1, 4), *range(2, 9)), 256, guard_us=1100),
    )
}


def to_target(name: str | None, plan: Plan) -> Target:
    """Return the radio of this `name`. Without a name, it is one with the slots of the `plan`."""
    if name is None:
        return Target(slot_ms=plan.scenario.timing.slot_ms or Target.slot_ms)
    if str(name).lower() not in TARGETS:
        raise InputError(f"--target: there is no radio {name!r}; {suggestion(str(name).lower(), TARGETS)}")
    return TARGETS[name.lower()]


def _refusal(target: Target, cause: str, fix: str) -> InputError:
    return InputError(f"the {target.name} cannot run this plan: {cause}; {fix}")


def _levels(tsch: TschSchedule) -> dict[str, float]:
    """Return the power in dBm of each node that sends data, acknowledgements or beacons."""
    return {
        name: decibels(tsch.time.power[node])
        for node, name in enumerate(tsch.links)
        if name in tsch.power or node in tsch.time.turn
    }


def require_fit(plan: Plan, tsch: TschSchedule, target: Target) -> None:
    """Raise InputError unless a named `target` has the powers and the times of a `plan` and its `tsch` schedule."""
    if not target.name:
        return
    levels = _levels(tsch)
    lacking = [name for name in levels if min(abs(levels[name] - own) for own in target.levels) > POWER_TOLERANCE_DB]
    if lacking:
        cause = f"it has no power of {levels[lacking[0]]:.3g} dBm, so it cannot serve as {first_few(lacking)}"
        raise _refusal(target, cause, f"give one of {', '.join(map(str, target.levels))} dBm, and solve again")
    if (slot_ms := plan.scenario.timing.slot_ms) not in (None, target.slot_ms):
        cause = f"its timeslots last {target.slot_ms:g} ms, and those of the scenario {slot_ms:g} ms"
        raise _refusal(target, cause, f"set `slot: {target.slot_ms:g} ms` under radio, and solve again")
    idle = {name: slots for name in tsch.links if (slots := _longest_sleep(tsch, name)) > target.idle_slots}
    if idle:
        cause = f"its timer allows {target.idle_slots} slots of sleep, but {first_few(idle)} would sleep for up to"
        fix = "shorten the frame" if plan.cells is None else f"reserve a slot at least every {target.idle_slots} slots"
        raise _refusal(target, f"{cause} {max(idle.values()):,}", fix)


def _longest_sleep(tsch: TschSchedule, name: str) -> int:
    """Return the most slots from one timeslot in which a node wakes to the next."""
    awake = np.zeros(tsch.timeslots, bool)
    for period, timeslot, *_ in (tsch.beacon, *tsch.links[name]):
        awake[timeslot::period] = True
    times = np.flatnonzero(awake)
    return int(np.diff(times, append=times[0] + tsch.timeslots).max())


def require_memory(target: Target, links: int, neighbours: int, queue_bytes: int) -> None:
    """Raise InputError unless a named `target` has the RAM for so many `links`, `neighbours` and `queue_bytes`."""
    needed = SYSTEM_BYTES + links * LINK_BYTES + neighbours * NEIGHBOUR_BYTES + queue_bytes
    if target.name and needed > target.ram_kb * 1024:
        cause = f"{links:,} links, {neighbours:,} neighbours and the queues need about {needed / 1024:,.0f} kB of RAM"
        fix = "spread the streams over more access points, or choose a larger chip"
        raise _refusal(target, f"{cause}, and it has {target.ram_kb} kB", fix)


def unnamed_target_cautions(tsch: TschSchedule, target: Target) -> Iterator[str]:
    """Without a named `target`, warn of what few radios can do in a `tsch` schedule."""
    if target.name:
        return
    strongest = max(max(each.levels) for each in TARGETS.values())
    if (most := max(_levels(tsch).values())) > strongest + POWER_TOLERANCE_DB:
        yield (
            f"the plan sends with up to {most:.3g} dBm, but radios without an amplifier give {strongest} dBm at most, "
            "and then stay at their default power; check the plan against yours with --target"
        )
    if target.slot_ms != Target.slot_ms:
        yield (
            f"the scenario's slots last {target.slot_ms:g} ms, but the export does not change the radio's, which are "
            f"{Target.slot_ms:g} ms on most; check the plan against yours with --target"
        )
