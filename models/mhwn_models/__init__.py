"""The built-in models, written in the same public language that users get."""

from typing import TYPE_CHECKING

from mhwn_dsl.lazy import on_first_use

if TYPE_CHECKING:
    from mhwn_models.algorithms.choice import Auto
    from mhwn_models.columns.set_rows import SetRows
    from mhwn_models.families.channels import channels
    from mhwn_models.families.delay import delay, pdmp
    from mhwn_models.families.energy import ecmp, energy
    from mhwn_models.families.fair import fair
    from mhwn_models.families.multicast import (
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
    from mhwn_models.families.unicast import unicast
    from mhwn_models.radio.interference import Interference
    from mhwn_models.radio.sinr import sinr_big_m, sinr_interference, sinr_products
    from mhwn_models.traffic.candidates import strong_trees, weak_trees

_HOMES = {
    "algorithms.choice": ["Auto"],
    "columns.set_rows": ["SetRows"],
    "families.channels": ["channels"],
    "families.delay": ["delay", "pdmp"],
    "families.energy": ["ecmp", "energy"],
    "families.fair": ["fair"],
    "families.multicast": ["dmrfmp", "drfmp", "dtfmp", "multicast", "rfmp", "rfmpe", "sfmp", "smrfmp", "tfmp"],
    "traffic.candidates": ["strong_trees", "weak_trees"],
    "families.unicast": ["unicast"],
    "radio.interference": ["Interference"],
    "radio.sinr": ["sinr_big_m", "sinr_interference", "sinr_products"],
}

__all__ = sorted(name for names in _HOMES.values() for name in names)
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
