"""A call that was made, kept so that it can be written as Python."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Call(NamedTuple):
    name: str
    arguments: tuple[Any, ...] = ()
    options: Mapping[str, Any] = {}
