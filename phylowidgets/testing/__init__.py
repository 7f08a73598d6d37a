"""Conformance checks for plugin authors.

from phylowidgets.testing import check_alphabet, check_analysis, check_method, check_model, check_term

def test_my_model():
    check_model("T92")
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
