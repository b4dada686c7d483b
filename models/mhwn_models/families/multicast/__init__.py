"""The shortest frame that carries multicast streams. Its blocks are those of `traffic.TREES`."""

from dataclasses import replace

from mhwn_dsl import Formulation
from mhwn_models.algorithms.channels.joint import with_channels
from mhwn_models.textbook.methods import with_methods
from mhwn_models.traffic import TREES

multicast = with_channels(with_methods(TREES))


def _preset(doc: str, **options: str) -> Formulation:
    return replace(multicast.with_options(**options), doc=doc)


sfmp = _preset("The shortest frame on given trees (SFMP).", routing="fixed")
rfmp = _preset("The shortest frame with optimised routes (RFMP).", routing="optimize")
dmrfmp = _preset("RFMP where a node may change its MCS from slot to slot (DMRFMP).", mcs="dynamic")
smrfmp = _preset("RFMP where each node keeps one MCS (SMRFMP).", mcs="static")
rfmpe = _preset("RFMP within the energy that --energy-budget gives (RFMPE).", routing="optimize")
tfmp = _preset("The shortest frame over generated or candidate trees (TFMP).", routing="trees")
drfmp = _preset("RFMP to the best `reach` destinations of each stream (DRFMP).", routing="optimize")
dtfmp = _preset("TFMP to the best `reach` destinations of each stream (DTFMP).", routing="trees")
