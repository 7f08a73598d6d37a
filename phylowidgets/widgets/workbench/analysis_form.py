"""The menu of analyses, and the form of the chosen one. All of it comes from the registry."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from phylowidgets.core import Model, Partition, PhyloError, Tree
from phylowidgets.host import Analysis, Option, Taxa, lookup, registered

from .. import markup
from ..base import replace_children
from ..results.fit_view import text_block
from . import fields
from .files import FileChoice, UploadedFiles, written_path

_NEEDS = {
    "fit": "Tick one fit, or a result that was made from it.",
    "two fits": "Tick two fits.",
    "alignment": "It uses the data above.",
    "trees": "",
    "genes": "It takes the parts of the data above as its genes.",
}
_SUBJECT_TREES = Option(
    "trees", Tree, None, "The trees to sum up", (), False, None, None, several=True, required=True
)


class Given(NamedTuple):
    """A value, and what stands for it in the Python."""

    value: Any
    written: object


class Surroundings(NamedTuple):
    """What the form needs of its Workbench.

    Attributes:
        trees: the trees on offer by their labels: single ones, or with True, collections.
        selected: the tips that are selected in the tree on show.
    """

    files: UploadedFiles
    trees: Callable[[bool], dict[str, Callable[[], Given]]]
    selected: Callable[[], list[str]]


class TypedField:
    """An option that is typed or ticked."""

    def __init__(self, option: Option, around: Surroundings) -> None:
        self._field = field = fields.OptionField(option)
        self.controls = [field.control]
        if option.type is Taxa:
            hint = f"Fill in {field.control.description} with the tips that are selected in the tree"

            def fill() -> None:
                field.control.value = ", ".join(around.selected())

            self.controls.append(fields.button("Selected tips", fill, hint))

    def offer(self) -> None:
        pass

    def given(self) -> Given | None:
        value = self._field.value
        return None if value == self._field.option.default else Given(value, value)


class FileField:
    """An option that is an uploaded file or, for trees, an earlier result."""

    def __init__(self, option: Option, around: Surroundings, unset: str = "automatic") -> None:
        self._option, self._around, self._unset = option, around, unset
        self._uploads: dict[str, Callable[[], Given]] = {}
        self.menu = fields.dropdown(fields.label_of(option), hint=option.help)
        label = f"Upload {self.menu.description.lower()}"
        self.controls = [
            self.menu,
            *FileChoice(label, option.help, around.files, self._receive, several=option.several).controls,
        ]
        self.offer()

    def offer(self) -> None:
        nothing = "Choose…" if self._option.required else self._unset if self._option.type is Tree else "none"
        fields.offer(self.menu, [(nothing, ""), *((label, label) for label in self._sources())], "")

    def given(self) -> Given | None:
        return self._sources()[self.menu.value]() if self.menu.value else None

    def _sources(self) -> dict[str, Callable[[], Given]]:
        return (self._around.trees(self._option.several) if self._option.type is Tree else {}) | self._uploads

    def _receive(self, paths: list[Path]) -> None:
        names = list(map(written_path, paths))
        given = Given(paths, names) if len(paths) > 1 else Given(paths[0], names[0])
        label = names[0] + f" and {len(names) - 1} more" * (len(names) > 1)
        self._uploads[label] = lambda: given
        self.offer()
        self.menu.value = label


class AnalysisForm:
    def __init__(self, around: Surroundings, begin: Callable[[], None], changed: Callable[[], None]) -> None:
        self._around = around
        self._fields: dict[str, TypedField | FileField] = {}
        self._trees: FileField | None = None
        self._shown: Analysis | None = None
        self.menu = fields.dropdown(
            "Analysis", hint="Support, tests, and whatever plugins add", layout={"width": "14em"}
        )
        self.button = fields.button("Analyse", begin, "Run the analysis", button_style="primary")
        self._row, self._summary = fields.row(self.menu, self.button), text_block()
        self.parts = [self._row, self._summary]
        self.menu.observe(self._show_options, "value")
        self.offer()
        self.menu.observe(lambda _: changed(), "value")

    @property
    def analysis(self) -> Analysis:
        return lookup("analysis", self.menu.value)

    def offer(self) -> None:
        """Lists what is registered now, and the results that there are. Choices that still apply are kept."""
        titles = sorted(
            ((each.title, each.name) for each in registered("analysis")), key=lambda pair: pair[0].lower()
        )
        fields.offer(self.menu, titles, "bootstrap")
        if self.menu.value and self.analysis is not self._shown:
            self._show_options()
        for field in filter(None, [self._trees, *self._fields.values()]):
            field.offer()

    def options(self) -> dict[str, Given]:
        """Those that are not at their defaults."""
        return {name: given for name, field in self._fields.items() if (given := field.given())}

    def trees(self) -> Given:
        """The subject of an analysis that takes trees."""
        if not (given := self._trees and self._trees.given()):
            raise PhyloError("Choose the trees in the menu, or upload a file of them.")
        return given

    def _show_options(self, change: object = None) -> None:
        if not self.menu.value:
            return
        self._shown = analysis = self.analysis
        own = [option for option in analysis.describe_options() if option.name not in from_above(analysis)]
        self._trees = FileField(_SUBJECT_TREES, self._around) if analysis.takes == "trees" else None
        self._fields = {
            option.name: (FileField if option.type in (Tree, Path) else TypedField)(option, self._around)
            for option in own
        }
        controls = [
            each for field in filter(None, [self._trees, *self._fields.values()]) for each in field.controls
        ]
        replace_children(self._row, [self.menu, *controls, self.button])
        summary = analysis.summary.rstrip(".") or analysis.title
        needs = (
            "It uses the data and the model above."
            if "model" in from_above(analysis)
            else _NEEDS[analysis.takes]
        )
        words = f"{summary}{f' ({analysis.citation})' * bool(analysis.citation)}. {needs}"
        self._summary.value = f'<div class="pw-faint pw-note">{markup.escape(words)}</div>'


def from_above(analysis: Analysis) -> dict[str, Option]:
    """The options that the forms for the data and the model fill in: the parts, how they are joined, and the model."""
    options = analysis.describe_options()
    takes_parts = any(option.type is Partition for option in options)
    return {
        option.name: option
        for option in options
        if option.type is Partition
        or (takes_parts and option.name in ("lengths", "merge"))
        or (option.type is Model and option.name == "model" and analysis.takes == "alignment")
    }
