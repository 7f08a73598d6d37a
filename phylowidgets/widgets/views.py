"""Which view shows which value."""

from functools import singledispatch
from typing import Any


@singledispatch
def mimebundle(value: object) -> Any:
    return {"text/plain": repr(value)}


@singledispatch
def chart(value: object, **options: Any) -> Any:
    raise TypeError(f"No chart is registered for {type(value).__name__}.")
