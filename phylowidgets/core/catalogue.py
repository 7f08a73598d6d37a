"""Lets the core look up alphabets by name and know nothing of plugins: the package names the registry."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .data.alphabet import Alphabet

_module = ""


def use_registry(module: str) -> None:
    global _module
    _module = module


def registered_alphabets() -> list["Alphabet"]:
    return list(import_module(_module).registered("alphabet"))
