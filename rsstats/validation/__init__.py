"""Each claim, held against Monte Carlo. Every check returns a labelled dataset with verdicts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
