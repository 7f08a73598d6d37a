"""What an analysis plugin declares."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from phylowidgets.core import Alignment, PhyloError, suggest

from .options import NoOptions, Option, Taxa, describe_options

if TYPE_CHECKING:
    from phylowidgets.inference.fit_result import Fit
    from phylowidgets.runtime.context import AnalysisContext

Subject: TypeAlias = Literal["fit", "alignment", "two fits", "trees", "genes"]


def _always(fit: "Fit") -> bool:
    """The button suits every fit."""
    return True


@dataclass(frozen=True)
class TreeButton:
    """A button below the tree of a fit, which starts an analysis on the selected tips and shows its result.

    Attributes:
        ask: takes the fit, with any edits, and the tips. It returns the analysis's subject and its options by name.
        needs: when it shows: for any "group" with two or more tips on each side, or for the tips below a "branch".
        applies: whether the button suits a fit. It is called for every tree that is shown, so it must be quick.
    """

    label: str
    ask: "Callable[[Fit, Taxa], tuple[Any, Mapping[str, Any]]]" = field(repr=False)
    _: KW_ONLY
    hint: str = ""
    needs: Literal["group", "branch"] = "group"
    applies: "Callable[[Fit], bool]" = field(default=_always, repr=False)


@dataclass(frozen=True)
class Analysis:
    """A question to ask of a fit, an alignment or some trees, as a plugin declares it.

    From this alone it gets `pw.analyse`, a subcommand and a form in the Workbench.

    Attributes:
        name: what users pass to `pw.analyse`.
        run: takes the subject, the options and an `AnalysisContext`, and returns an `AnalysisResult` or a `Tree`.
        options: a dataclass, best made with `option`. Besides the types that a method's may have, a field may be a
            `Tree`, `Taxa`, a `pathlib.Path`, a `Model`, a `Partition`, or a tuple of words, trees or models. One
            without a default is required.
        takes: the subject. "two fits" is a pair on one tree, of which the simpler comes first, and "trees" a list.
            "genes" is a dictionary of alignments, or of paths that are not yet read. Its `Taxa` are not checked.
        title: its name in a menu and in the progress display.
        command: its subcommand. By default the name, with "-" for "_".
        check: takes the alignment and the options, and raises a `PhyloError` if they do not go together. The command
            line calls it before it searches for a tree.
        buttons: its `TreeButton`s.
    """

    name: str
    run: "Callable[[Any, Any, AnalysisContext], Any]" = field(repr=False)
    options: type = field(default=NoOptions, repr=False)
    _: KW_ONLY
    takes: Subject = "fit"
    summary: str = ""
    citation: str = field(default="", repr=False)
    title: str = field(default="", repr=False)
    command: str = field(default="", repr=False)
    check: Callable[[Alignment, Any], None] | None = field(default=None, repr=False)
    buttons: Sequence[TreeButton] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not callable(self.run):
            raise PhyloError("An analysis needs a name and a function, as in Analysis('mine', run).")
        if self.takes not in get_args(Subject):
            raise PhyloError(
                f"takes={self.takes!r} is not a choice. {suggest(self.takes, get_args(Subject))}"
            )
        words = self.name.replace("_", " ")
        object.__setattr__(self, "title", self.title or words[0].upper() + words[1:])
        object.__setattr__(self, "command", re.sub(r"[\W_]+", "-", self.command or self.name).strip("-"))
        self.describe_options()

    def describe_options(self) -> tuple[Option, ...]:
        """The options, described for a form or a command line."""
        return describe_options(self.options, of_analysis=True)
