"""The addresses of nodes, and the PAN id."""

import pytest

import mhwn_dsl as mhwn

SITE = """
radio: {{preset: 802.15.4}}
pan_id: {pan_id}
nodes:
  - {{id: a, x: 0, y: 0, address: {address}}}
  - {{id: b, x: 9, y: 0, address: 00:12:45:00:01:02:03:04}}
streams: [{{id: s, source: a, destinations: [b]}}]
"""


def load(folder, address="null", pan_id="null"):
    (path := folder / "site.yaml").write_text(SITE.format(address=address, pan_id=pan_id), "utf-8")
    return mhwn.load(path)


@pytest.mark.parametrize(
    "typed",
    [
        "00-12-4B-00-0E-02-03-04",
        "00124b000e020304",
        "0x00124B000E020304",
        "0012.4b00.0e02.0304",
        "0012:4b00:0e02:0304",
        "00 12 4b 00 0e 02 03 04",
    ],
)
def test_an_address_has_one_form(tmp_path, typed):
    assert load(tmp_path, typed).nodes[0].address == "00:12:4b:00:0e:02:03:04"


@pytest.mark.parametrize("typed", ["0xABCD", "43981"])
@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_addresses_and_the_pan_id_are_saved(tmp_path, typed, suffix):
    mhwn.save(load(tmp_path, "0012450001020305", typed), path := tmp_path / f"saved.{suffix}")
    saved = mhwn.load(path)
    assert saved.pan_id == 0xABCD
    assert [node.address for node in saved.nodes] == ["00:12:45:00:01:02:03:05", "00:12:45:00:01:02:03:04"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"address": "00:12:4b:00:01:02"}, "is no EUI-64"),
        ({"address": "1.245E+13"}, "is no EUI-64"),
        ({"address": "0012450001020304"}, r"already the address of nodes\[0\]"),
        ({"pan_id": "0xffff"}, "0xffff means every network"),
        ({"pan_id": "abcd"}, "write it like 0xabcd"),
    ],
)
def test_wrong_ones_are_refused(tmp_path, keys, message):
    with pytest.raises(mhwn.InputError, match=message):
        load(tmp_path, **keys)
