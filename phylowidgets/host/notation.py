"""What a plugin declares to read model strings that no list of names could hold."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

from phylowidgets.core import Model, SubstitutionModel


@dataclass(frozen=True)
class Notation:
    """A way to write the beginning of a model string, such as "010203" or "MIX{HKY,GTR}".

    It is asked only about a word that is not the name of a registered model.

    Attributes:
        name: an example of it, for `pw.plugins()`.
        read: takes the word, and what stands in its braces or None. It returns None if the word is not its own. If it
            returns a `SubstitutionModel`, the braces fix that one's parameters. A `Model` has taken them in already.
    """

    name: str
    read: Callable[[str, str | None], Model | SubstitutionModel | None] = field(repr=False)
    _: KW_ONLY
    summary: str = ""
