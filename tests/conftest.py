"""Settings for all tests."""

import gc
import os
import signal
from contextlib import ExitStack
from copy import copy
from importlib import import_module

import pytest

# The matrices are small, and BLAS threads would only compete with the other test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell starts a background job with interrupts ignored, and the tests of Ctrl-C need them.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(50_000)


def pytest_collection_finish():
    # The libraries and the tests are millions of objects, which each full collection would walk again.
    gc.freeze()


@pytest.fixture
def own_registry(monkeypatch):
    """A registry that is thrown away after the test, with whatever the test registered."""
    monkeypatch.setattr(import_module("phylowidgets.host.registry"), "_registry", None)


@pytest.fixture
def register():
    """Registers parts for one test."""
    with ExitStack() as stack:
        registry = import_module("phylowidgets.host.registry")
        yield lambda part: stack.enter_context(registry.registered_for_now(part))


@pytest.fixture(scope="session")
def registry_with_own_terms():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module := import_module("phylowidgets.host.registry"), "_registry", None)
        import_module("own_terms").register_all()
        return module.registry()


@pytest.fixture
def own_terms(registry_with_own_terms, monkeypatch):
    """The terms, alphabets and models of tests/own_terms.py, for one test."""
    monkeypatch.setattr(
        import_module("phylowidgets.host.registry"), "_registry", copy(registry_with_own_terms)
    )
