"""What the engine needs to know of a problem. No other package asks which blocks a problem has."""

from mhwn_models.structure.facts import Structure

__all__ = ["Structure"]
