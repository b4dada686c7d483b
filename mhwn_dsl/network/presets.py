"""Radios by name. docs/files.md and examples/studies/formulations.md give their figures and sources."""

from typing import Any


def _schemes(*rows: tuple[str, str, float]) -> list[dict[str, Any]]:
    return [{"name": name, "sinr": sinr, "rate": rate} for name, sinr, rate in rows]


# A 2.4 GHz mote indoors. The gain at 1 m is that of free space; the other figures are our own cautious choices.
_MOTE = {
    "noise": "-98 dBm",
    "power": "0 dBm",
    "path_loss": {"exponent": 3, "gain_at_1m": "-40.2 dB"},
    "mcs": _schemes(("base", "8 dB", 1)),
}

# Pióro et al. (2014), equation (1) with distances in metres, and Table 1. Rates are in Mbit/s.
# It hears -97.5 dBm at 6 Mbit/s, where the standard asks only for -82 dBm.
_WIFI = {
    "noise": "-101 dBm",
    "power": "20 dBm",
    "path_loss": {"exponent": 4, "gain_at_1m": "-20.046 dB"},
    "mcs": _schemes(
        ("6mbps", "3.5 dB", 6),
        ("9mbps", "6.5 dB", 9),
        ("12mbps", "6.6 dB", 12),
        ("18mbps", "9.5 dB", 18),
        ("24mbps", "12.8 dB", 24),
        ("36mbps", "16.2 dB", 36),
        ("48mbps", "20.3 dB", 48),
        ("54mbps", "22.1 dB", 54),
    ),
}

# Ostrowski (2022), chapters 6 to 9. The text omits the gain at 1 m; -40 dB gives the range it states, 66.8 m.
_SENSORS = {
    "noise": "-101 dBm",
    "power": "100 mW",
    "path_loss": {"exponent": 4, "gain_at_1m": "-40 dB"},
    "mcs": _schemes(("base", "8 dB", 1)),
}

# Ostrowski (2022), section 5.3: equation (5.5) with a wavelength of 0.06 m and a reference distance of 10 m.
_RATES_MCS = _schemes(("bpsk-3/4", "6.5 dB", 12), ("16qam-1/2", "12.8 dB", 18), ("16qam-3/4", "16.2 dB", 24))
_RATES = {
    "noise": "-101 dBm",
    "power": "90 mW",
    "path_loss": {"exponent": 4, "gain_at_1m": "-26.4212 dB"},
    "mcs": _RATES_MCS,
}

# Capone et al. (2010), section 5. The powers that the paper prints fit 1e-8 mW of noise, not the 1e-11 it states.
_MESH_MCS = _schemes(("x1", "2 linear", 1), ("x2", "2.8 linear", 2), ("x4", "7.1 linear", 4), ("x8", "15.9 linear", 8))
_MESH_RANGE = {"min": "0 mW", "max": "2.5 mW"}
_MESH = {
    "noise": "1e-8 mW",
    "power": "2.5 mW",
    "path_loss": {"exponent": 3, "gain_at_1m": "0 dB"},
    "mcs": _MESH_MCS[:1],
}

PRESETS: dict[str, dict[str, Any]] = {
    "802.15.4": _MOTE,
    "802.11a": _WIFI,
    "sensors": _SENSORS,
    "rates-a": _RATES | {"mcs": _RATES_MCS[:1]},
    "rates-b": _RATES,
    "rates-c": _RATES | {"power": ["50 mW", "90 mW", "130 mW"]},
    "rates-d": _RATES | {"power": {"min": "50 mW", "max": "130 mW"}},
    "mesh-fp": _MESH,
    "mesh-pc": _MESH | {"power": _MESH_RANGE},
    "mesh-prc": _MESH | {"power": _MESH_RANGE, "mcs": _MESH_MCS},
}
