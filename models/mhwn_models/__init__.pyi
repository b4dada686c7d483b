from .algorithms.choice import Auto as Auto
from .columns.set_rows import SetRows as SetRows
from .families.channels import channels as channels
from .families.delay import delay as delay, pdmp as pdmp
from .families.energy import ecmp as ecmp, energy as energy
from .families.fair import fair as fair
from .families.multicast import (
    dmrfmp as dmrfmp,
    drfmp as drfmp,
    dtfmp as dtfmp,
    multicast as multicast,
    rfmp as rfmp,
    rfmpe as rfmpe,
    sfmp as sfmp,
    smrfmp as smrfmp,
    tfmp as tfmp,
)
from .families.periodic import periodic as periodic
from .families.unicast import unicast as unicast
from .radio.interference import Interference as Interference
from .radio.sinr import sinr_big_m as sinr_big_m, sinr_interference as sinr_interference, sinr_products as sinr_products
from .traffic.candidates import strong_trees as strong_trees, weak_trees as weak_trees
