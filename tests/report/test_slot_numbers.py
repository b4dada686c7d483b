"""Messages, figures and exports give a slot the same number."""

import csv
import io

from mhwn_dsl import export, figure, verify
from network.builders import nodes_at, plan, scenario, send, slot, stream
from report.plans import chain

LONG_SECOND_HOP = nodes_at(a=0, b=50, c=120)


def first_slot_in_the_export(made, node):
    rows = csv.DictReader(io.StringIO(export(made, "csv").lstrip("\ufeff")))
    return min(int(row["slot"]) for row in rows if row["node"] == node)


def test_an_entry_has_the_number_of_its_first_slot():
    network = scenario(LONG_SECOND_HOP, [stream("a", "c", volume=3)])
    made = plan(network, *(slot(send(*hop, amount=3), length=3) for hop in ("ab", "bc")))
    assert verify(made).tightest == "'b' -> 'c' in slot 3"
    assert first_slot_in_the_export(made, "c") == 3
    assert figure(made, "slot", slot=3).axes[0].get_title(loc="left") == "Slots 3 to 5"


def test_shares_count_as_slots_unless_the_cycle_has_equal_slots():
    network = scenario(LONG_SECOND_HOP, traffic="fluid")
    hops = [slot(send(*hop, amount=0.5), length=0.5) for hop in ("ab", "bc")]
    for options, number in (({}, 1), ({"slots": 10}, 5)):
        made = plan(network, *hops, model="fair", objective=0.5, flows={"s": 0.5}, options=options)
        assert verify(made).tightest == f"'b' -> 'c' in slot {number}"
        assert first_slot_in_the_export(made, "c") == number


def test_a_faulty_entry_hides_no_other():
    lengths = [2, 0, float("nan"), 1]
    made = plan(chain().scenario, *(slot(send("ghost", "b"), length=length) for length in lengths))
    assert [fault[:6] for fault in verify(made).faults if "ghost" in fault] == ["slot 0", "slot 2", "slot 3", "slot 4"]
