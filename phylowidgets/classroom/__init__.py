"""For a class: exercises that check themselves, things to move by hand, and a dataset for each student."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
