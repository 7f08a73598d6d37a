"""Where the alignment comes from: a dataset, files or pasted text; how it is divided; and its table of metadata."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import ipywidgets

from phylowidgets.core import PhyloError
from phylowidgets.core.data.genetic_codes import CODES
from phylowidgets.core.errors import listing
from phylowidgets.core.models.partitioned import LENGTHS
from phylowidgets.host import lookup, registered
from phylowidgets.io import read_contents, read_metadata
from phylowidgets.io.own_parts import lists_gene_files

from .. import markup
from ..results.fit_view import text_block
from ..source import call
from . import fields
from .data import Data, Divided, Parts, data_from
from .files import FileChoice, UploadedFiles, written_path

_AUTOMATIC = ("automatic", "")


class DataForm:
    """`attempt` shows what goes wrong in an action. `changed` is told of data and whether to show them, and
    `described` of a table.
    """

    def __init__(
        self,
        files: UploadedFiles,
        attempt: Callable[[Callable[[], Any]], Any],
        changed: Callable[[Divided, bool], None],
        described: Callable[[Any, str, Divided], None],
    ) -> None:
        self._attempt, self._changed, self._described = attempt, changed, described
        self._data: Data | None = None
        self._read_again: Callable[[], None] = lambda: None
        self._following, self._table = False, ""
        self.divided: Divided | None = None
        names = [("Choose…", ""), *((dataset.name, dataset.name) for dataset in registered("dataset"))]
        self.dataset = fields.dropdown("Dataset", names, "A small real alignment")
        hint = "An alignment in any format, or a file for each gene; with its partition file, if it has one"
        self.files = FileChoice("Upload", hint, files, self._receive, several=True)
        self.pasted = ipywidgets.Textarea(placeholder="Paste an alignment here, such as FASTA", rows=6)
        self.use_pasted = fields.button("Use this text", self._paste, "Read the alignment in the box")
        paste = ipywidgets.ToggleButton(description="Paste", tooltip="Show a box to paste an alignment into")
        box = ipywidgets.VBox([self.pasted, fields.row(self.use_pasted)], layout={"display": "none"})
        paste.observe(lambda change: fields.show(box, change.new), "value")
        self.dataset.observe(self._pick, "value")

        formats = [(own.name, own.name) for own in registered("format") if own.read_alignment]
        alphabets = [(own.name, own.name) for own in registered("alphabet") if not own.translation]
        codes = [("no", 0), *((f"{number}: {name}", number) for number, (name, _) in CODES.items())]
        self._reading = {
            "format": fields.dropdown("Format", [_AUTOMATIC, *formats], "If the file is not recognised"),
            "alphabet": fields.dropdown(
                "Alphabet", [_AUTOMATIC, *alphabets], "If the kind of data is mistaken"
            ),
            "encoding": fields.text("Encoding", "automatic", "Of the file's text, such as shift_jis"),
        }
        self._reading["encoding"].continuous_update = False
        self.codons = fields.dropdown("Codons", codes, "Take coding DNA as codons, in this genetic code")
        for control in (*self._reading.values(), self.codons):
            control.observe(lambda _: self._following or self._read_again(), "value")

        self.choice = fields.dropdown("Parts", hint="Give each gene or codon position a model of its own")
        parts = FileChoice(
            "Partition file", "In NEXUS, RAxML or PartitionFinder form", files, self._receive_parts
        )
        table = FileChoice("Metadata", "A table about the taxa, for the figures", files, self._receive_table)
        self.lengths = fields.dropdown("Branch lengths", LENGTHS, "How the parts share them")
        self.merge = ipywidgets.Checkbox(
            description="Merge parts", tooltip="Join parts for as long as that lowers the BIC", indent=False
        )
        self.choice.observe(self._divide, "value")
        self._line, self._reading_row = text_block(), fields.row(*self._reading.values())
        self._parts_row = fields.row(
            self.codons, self.choice, *parts.controls, self.lengths, self.merge, *table.controls
        )
        for row in (self._reading_row, self._parts_row):
            fields.show(row, False)
        first = fields.row(self.dataset, *self.files.controls, paste)
        self.parts = [first, box, self._reading_row, self._parts_row, self._line]

    def scheme(self) -> dict[str, Any]:
        """The keywords for `pw.partitioned` that are not at their defaults."""
        given = {"lengths": self.lengths.value, "merge": self.merge.value}
        return {name: value for name, value in given.items() if value not in (LENGTHS[0], False)}

    def state(self) -> dict[str, Any] | None:
        """What is saved with a session: the data themselves, as their files may be gone when it is opened."""
        if self.divided is None:
            return None
        data, choice = self.divided.data, self.divided.choice
        parts = choice and (choice.label, choice.read(data.alignment), choice.expression("{}"))
        return {
            "data": (data.alignment, data.label, data.expression),
            "parts": parts,
            "scheme": self.scheme(),
            "table": self._table,
        }

    def take_up(self, state: Mapping[str, Any] | None) -> None:
        if state is None:
            return
        self._data, self._table, choice = Data.of(*state["data"]), state["table"], None
        if state["parts"]:
            label, partition, expression = state["parts"]
            choice = Parts(label, known=(partition, expression))
        for name, value in state["scheme"].items():
            {"lengths": self.lengths, "merge": self.merge}[name].value = value
        self.divided = Divided.of(self._data, choice)
        self._show()
        self._changed(self.divided, False)

    def load(self, read: Callable[[], Data], *, dataset: str = "", is_new: bool = True) -> None:
        """New data are read again whenever the user says how."""

        def divided() -> Divided:
            data = read()
            data = data.as_codons(self.codons.value) if is_new and self.codons.value else data
            if data.alignment is not (self._data and self._data.alignment):
                self._set(self.dataset, value=dataset)
            # If its parts are refused, the alignment is still loaded, and the others are still on offer.
            self._data = data
            if not self.divided or self.divided.data.label != data.label or not data.divided:
                self.divided = Divided.of(data, None)
            return Divided.of(data, data.offered[0] if data.divided else None)

        if is_new:
            self._read_again = lambda: self._use(divided)
            for control in (*self._reading.values(), self.codons):
                self._set(control, value=control.value and type(control.value)())
            fields.show(self._reading_row, not dataset)
        self._use(divided)

    def _use(self, make: Callable[[], Divided]) -> None:
        def use() -> None:
            shown = self.divided
            try:
                self.divided = make()
            finally:
                self._show()
                if self.divided is not None and self.divided is not shown:
                    self._changed(self.divided, True)

        self._attempt(use)

    def _show(self) -> None:
        if self._data is None or self.divided is None:
            return
        chosen = self.divided.choice
        offered: list[Parts | None] = [*dict.fromkeys([None, *self._data.offered, chosen])]
        self._set(self.choice, options=[(p.label if p else "none", (p,)) for p in offered], value=(chosen,))
        fields.show(self._parts_row, True)
        for control in (self.lengths, self.merge):
            fields.show(control, chosen is not None)
        self._line.value = markup.paragraph(self.divided.summary) + markup.paragraph(self._table) * bool(
            self._table
        )

    def _set(self, menu: Any, **traits: Any) -> None:
        """Without the action that the user's own choice has."""
        self._following = True
        for name, value in traits.items():
            setattr(menu, name, value)
        self._following = False

    def _keywords(self) -> dict[str, str]:
        return {
            name: control.value.strip() for name, control in self._reading.items() if control.value.strip()
        }

    def _divide(self, change: Any) -> None:
        if (data := self._data) and not self._following:
            self._use(lambda: Divided.of(data, change.new[0]))

    def _pick(self, change: Any) -> None:
        if (name := change.new) and not self._following:
            self.load(
                lambda: Data.of(lookup("dataset", name).load(), name, call("datasets.load", name)),
                dataset=name,
            )

    def _receive(self, paths: list[Path]) -> None:
        earlier = self._data
        self.load(lambda: data_from(paths, earlier, self._keywords()))

    def _receive_parts(self, paths: list[Path]) -> None:
        def read() -> Data:
            if self._data is None or lists_gene_files(paths[0]):
                return data_from(paths, self._data, {})
            return self._data.with_parts_from(paths[0])

        self.load(read, is_new=False)

    def _receive_table(self, paths: list[Path]) -> None:
        def read() -> None:
            assert self.divided is not None
            table = read_metadata(paths[0], self.divided.alignment)
            self._described(table, written_path(paths[0]), self.divided)
            self._table = (
                f"{paths[0].name}: {len(table):,} rows, with the columns {listing(map(str, table), 8)}."
            )
            self._show()

        self._attempt(read)

    def _paste(self) -> None:
        text = self.pasted.value

        def read() -> Data:
            said = {name: value for name, value in self._keywords().items() if name != "encoding"}
            if (alignment := read_contents(text, name="The pasted text", **said).alignment) is None:
                raise PhyloError("The pasted text holds trees but no sequences. Give an alignment.")
            return Data.of(alignment, "pasted", f"{call('read_contents', text, **said)}.alignment")

        self.load(read)
