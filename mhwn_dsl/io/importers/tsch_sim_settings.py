"""The settings of a TSCH-Sim configuration, and the link models that they make."""

from collections.abc import Mapping
from typing import Any

from mhwn_dsl.io.importers.media import Logistic, Model, UnitDisk, to_setting
from mhwn_dsl.network.problems import suggestion
from mhwn_dsl.network.values import shown

Config = Mapping[str, Any]

MODELS = ("Fixed", "LogisticLoss", "UDGM", "PisterHack")
# The simulator's default of each setting, and the least and the most that make sense.
SETTINGS = {
    "TX_POWER_DBM": (0, -100, 100),
    "LOGLOSS_TRANSMIT_RANGE_M": (200, 0, 1e9),
    "LOGLOSS_RX_SENSITIVITY_DBM": (-100, -300, 0),
    "LOGLOSS_RSSI_INFLECTION_POINT_DBM": (-96, -300, 0),
    "LOGLOSS_PATH_LOSS_EXPONENT": (3, 1, 20),
    "AWGN_GAUSSIAN_STD": (0, 0, 100),
    "UDGM_TRANSMIT_RANGE_M": (50, 0, 1e9),
    "UDGM_RX_SUCCESS": (1, 0, 1),
    "POSITIONING_NUM_NODES": (7, 0, 1e9),
    "POSITIONING_LINK_QUALITY": (0.9, 1e-9, 1 - 1e-9),
    "RSSI": (-70, -300, 100),
    "LINK_QUALITY": (1, 0, 1),
    "APP_PACKET_PERIOD_SEC": (60, 0, 1e12),
}
# The channels of each named sequence, all of which it visits equally often.
HOPPING_SEQUENCES = {
    "TSCH_HOPPING_SEQUENCE_1_1": [20],
    "TSCH_HOPPING_SEQUENCE_2_2": [20, 25],
    "TSCH_HOPPING_SEQUENCE_4_4": [15, 20, 25, 26],
    "TSCH_HOPPING_SEQUENCE_4_16": [15, 20, 25, 26],
    "TSCH_HOPPING_SEQUENCE_16_16": list(range(11, 27)),
    "TSCH_HOPPING_SEQUENCE_64_64": list(range(64)),
}
DISK_GAINS_DB = (-10.0, -95.0)


def model_name(connection: Config) -> str:
    model = "Fixed" if "LINK_QUALITY" in connection else connection.get("LINK_MODEL", "Fixed")
    if model not in MODELS:
        raise ValueError(f"LINK_MODEL: {shown(model)} is not known; {suggestion(str(model), MODELS)}")
    return model


def hopping_sequence(settings: Config) -> list[int]:
    """Return the channels that a node with these `settings` hops over."""
    key = "MAC_HOPPING_SEQUENCE"
    sequence = settings.get(key) or "TSCH_HOPPING_SEQUENCE_4_4"
    if isinstance(sequence, list):
        return [whole_at({key: channel}, key) for channel in sequence]
    if str(sequence) not in HOPPING_SEQUENCES:
        raise ValueError(f"{key}: {shown(sequence)} is not known; {suggestion(str(sequence), HOPPING_SEQUENCES)}")
    return HOPPING_SEQUENCES[sequence]


def link_models(settings: Config) -> dict[str, Model]:
    reach = setting(settings, "UDGM_TRANSMIT_RANGE_M")
    success = setting(settings, "UDGM_RX_SUCCESS")
    disk = UnitDisk(reach, reach, DISK_GAINS_DB, 1, success, constant=bool(settings.get("UDGM_CONSTANT_LOSS")))
    return {"UDGM": disk, "LogisticLoss": logistic(settings)}


def logistic(settings: Config) -> Logistic:
    return Logistic(
        setting(settings, "LOGLOSS_TRANSMIT_RANGE_M"),
        setting(settings, "LOGLOSS_RX_SENSITIVITY_DBM"),
        setting(settings, "LOGLOSS_RSSI_INFLECTION_POINT_DBM"),
        setting(settings, "LOGLOSS_PATH_LOSS_EXPONENT"),
        setting(settings, "AWGN_GAUSSIAN_STD"),
        tx_dbm=setting(settings, "TX_POWER_DBM"),
    )


def setting(holder: Config, key: str) -> float:
    """Return the number under `key` in the `holder`, or the simulator's default, and check its range."""
    return to_setting(key, holder.get(key), *SETTINGS[key])


def whole_at(holder: Config, key: str) -> int:
    """Return the whole number under `key` in the `holder`, where it is required."""
    if not (number := to_setting(key, holder.get(key))).is_integer():
        raise ValueError(f"{key}: {number:g} is not a whole number; round it")
    return int(number)
