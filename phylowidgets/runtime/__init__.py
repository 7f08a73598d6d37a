"""Running, watching, stopping and resuming work. It knows no phylogenetics."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
