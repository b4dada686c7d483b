"""The built-in models, written in the same public language that users get."""

from mhwn_models.frames import dmrfmp, multicast, rfmp, sfmp, smrfmp
from mhwn_models.slots.sinr import sinr_big_m, sinr_interference, sinr_products

__all__ = ["dmrfmp", "multicast", "rfmp", "sfmp", "sinr_big_m", "sinr_interference", "sinr_products", "smrfmp"]
