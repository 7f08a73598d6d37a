"""What a viewer asks for."""

from typing import Any, NamedTuple


class Request(NamedTuple):
    """One page of a file: a part, such as its trees, and an item of that part. `name` is for messages.

    With `actions`, a tree comes as the figure that they leave; without, as its nodes.
    """

    name: str
    part: int
    item: int
    actions: list[Any] | None = None
