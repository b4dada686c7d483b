"""SCIP, through PySCIPOpt, which has one interface for linear programs and another for MIPs."""

from __future__ import annotations

from mhwn_backends.base import require
from mhwn_backends.scip_lp import ScipLp
from mhwn_backends.scip_mip import ScipMip
from mhwn_dsl.solver.protocol import Matrices, Solver


class ScipBackend:
    def version(self) -> str:
        scip = require("pyscipopt", "SCIP").Model(createscip=True, defaultPlugins=False)
        return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"

    def load(self, matrices: Matrices, *, seed: int = 0, threads: int = 1) -> Solver:
        """Load the `matrices` with a `seed`. SCIP always works in one thread, so `threads` has no effect."""
        kind = ScipMip if matrices.integer.any() else ScipLp
        return kind(matrices, seed % (2**31 - 1))


backend = ScipBackend()
