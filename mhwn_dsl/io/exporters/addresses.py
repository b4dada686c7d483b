"""The link-layer addresses of a network. What the scenario leaves open follows from names, and not from their order."""

from hashlib import sha256

from mhwn_dsl.errors import InputError
from mhwn_dsl.network import Scenario

ADDRESS_BYTES = 8
# The first byte of an EUI-64 that is one node's, and was not assigned by a manufacturer.
LOCAL = b"\x02"
# TSCH keeps its beacons and its broadcasts under these.
TAKEN = (bytes(ADDRESS_BYTES), b"\xff" * ADDRESS_BYTES)
EVERY_PAN = 0xFFFF


def addresses(scenario: Scenario) -> list[bytes]:
    """List the EUI-64 of each node of a `scenario`. Raise InputError if TSCH cannot use one."""
    found = []
    for node in scenario.nodes:
        derived = (LOCAL + sha256(node.id.encode()).digest())[:ADDRESS_BYTES]
        address = bytes.fromhex(node.address.replace(":", "")) if node.address else derived
        if address in TAKEN:
            raise InputError(f"node {node.id!r}: TSCH uses the address {node.address} itself; give the node another")
        found.append(address)
    return found


def pan_id(scenario: Scenario, root: int) -> int:
    """Return the PAN id of a `scenario`. If it has none, derive one from what tells its `root` from other sites'."""
    if scenario.pan_id is not None:
        return scenario.pan_id
    node = scenario.nodes[root]
    return int.from_bytes(sha256(repr((node.id, node.address, node.x, node.y)).encode()).digest()) % EVERY_PAN
