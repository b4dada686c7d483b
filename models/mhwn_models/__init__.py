"""The built-in models, written in the same public language that users get."""

from typing import TYPE_CHECKING

from mhwn_dsl.lazy import on_first_use

if TYPE_CHECKING:
    from mhwn_models.problems.channels import channels
    from mhwn_models.problems.delay import delay, pdmp
    from mhwn_models.problems.energy import ecmp, energy
    from mhwn_models.problems.fair import fair
    from mhwn_models.problems.multicast import (
        dmrfmp,
        drfmp,
        dtfmp,
        multicast,
        rfmp,
        rfmpe,
        sfmp,
        smrfmp,
        tfmp,
    )
    from mhwn_models.problems.multicast.candidates import strong_trees, weak_trees
    from mhwn_models.problems.unicast import unicast
    from mhwn_models.radio.interference import Interference
    from mhwn_models.radio.sinr import sinr_big_m, sinr_interference, sinr_products

_HOMES = {
    "problems.channels": ["channels"],
    "problems.delay": ["delay", "pdmp"],
    "problems.energy": ["ecmp", "energy"],
    "problems.fair": ["fair"],
    "problems.multicast": ["dmrfmp", "drfmp", "dtfmp", "multicast", "rfmp", "rfmpe", "sfmp", "smrfmp", "tfmp"],
    "problems.multicast.candidates": ["strong_trees", "weak_trees"],
    "problems.unicast": ["unicast"],
    "radio.interference": ["Interference"],
    "radio.sinr": ["sinr_big_m", "sinr_interference", "sinr_products"],
}

__all__ = [
    "Interference",
    "channels",
    "delay",
    "dmrfmp",
    "drfmp",
    "dtfmp",
    "ecmp",
    "energy",
    "fair",
    "multicast",
    "pdmp",
    "rfmp",
    "rfmpe",
    "sfmp",
    "sinr_big_m",
    "sinr_interference",
    "sinr_products",
    "smrfmp",
    "strong_trees",
    "tfmp",
    "unicast",
    "weak_trees",
]
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
