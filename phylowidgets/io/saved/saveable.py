"""How a type of result joins the saved format."""

import os
from typing import Any

from ...core.errors import PhyloError
from .record_types import TYPES


class Saveable:
    """Base of a dataclass that can be saved, alone or among a fit's details.

        @dataclass(frozen=True)
        class Posterior(pw.Saveable, saved_as="myplugin.posterior"):
            trees: tuple[pw.Tree, ...]

    The file holds `saved_as` and the fields by name, so neither may be renamed later, and a field that is
    added later needs a default. Fields hold numbers, text, lists, tuples, sets, dictionaries, arrays, tables,
    alignments, trees, models and other saveable results.
    """

    def __init_subclass__(cls, *, saved_as: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if saved_as is None:
            return
        other = TYPES.get(saved_as, cls)
        if (other.__module__, other.__qualname__) != (cls.__module__, cls.__qualname__):
            raise PhyloError(f"saved_as={saved_as!r} belongs to {other.__name__}. Choose another name.")
        TYPES[saved_as] = cls
        cls._saved_as = saved_as

    _saved_as: Any = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write this result and its data to one file, by custom `name.phylo`, for `pw.load`.

        The file is replaced in one step, so a crash cannot damage an earlier one.
        """
        from .archive import save

        save(self, path)
