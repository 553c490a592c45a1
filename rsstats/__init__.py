"""Ranking and selection under input uncertainty.

Choose the best of several simulated designs while the simulator's input distributions are
estimated from data that keep arriving. The public names are those of this module, and those in the
`__all__` of `theory`, `problems`, `validation`, `plots` and `report`. Each loads on first use.
"""

import lazy_loader

from rsstats._core.version import __version__ as __version__

# The names, and where each lives, are in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
