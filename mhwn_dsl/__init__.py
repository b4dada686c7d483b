"""Optimal TDMA scheduling and routing for multi-hop wireless networks, as a modelling language."""

from importlib import import_module
from typing import Any

import lazy_loader

# The names of __init__.pyi are imported on first use: linopy takes seconds to load, and `mhwn verify` does without it.
_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_RELEASED_ALIASES = ["Job"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mhwn-dsl")
    return _public(name)
