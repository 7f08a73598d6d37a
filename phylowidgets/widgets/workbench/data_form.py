"""Where the alignment comes from: a dataset, uploads or pasted text; and how it is divided into parts."""

import warnings
from collections.abc import Callable
from typing import Any

import ipywidgets

from phylowidgets.core import PhyloError, PhyloWarning
from phylowidgets.core.models.partitioned import LENGTHS
from phylowidgets.host import lookup, registered
from phylowidgets.io import read_contents
from phylowidgets.io.own_parts import lists_gene_files

from .. import markup
from ..results.fit_view import text_block
from ..source import call
from . import fields
from .data import Data, Divided, Parts, uploaded_data
from .uploads import Upload, UploadedFiles


class DataForm:
    """`attempt` shows what goes wrong in an action. `changed` is told of new data, and of what reading warned of."""

    def __init__(
        self,
        files: UploadedFiles,
        attempt: Callable[[Callable[[], Any]], Any],
        changed: Callable[[Divided, list[str]], None],
    ) -> None:
        self._files, self._attempt, self._changed = files, attempt, changed
        self._data: Data | None = None
        self._following = False
        self.divided: Divided | None = None
        names = [("Choose…", ""), *((dataset.name, dataset.name) for dataset in registered("dataset"))]
        self.dataset = fields.dropdown("Dataset", names, "A small real alignment")
        self.upload = Upload(
            "Upload",
            "An alignment in any format, or a file for each gene; with its partition file, if it has one",
            self._receive,
            several=True,
        )
        self.pasted = ipywidgets.Textarea(placeholder="Paste an alignment here, such as FASTA", rows=6)
        self.use_pasted = fields.button("Use this text", self._paste, "Read the alignment in the box")
        paste = ipywidgets.ToggleButton(description="Paste", tooltip="Show a box to paste an alignment into")
        box = ipywidgets.VBox([self.pasted, fields.row(self.use_pasted)], layout={"display": "none"})
        paste.observe(lambda change: fields.show(box, change.new), "value")
        self.dataset.observe(self._pick, "value")
        self.choice = fields.dropdown("Parts", hint="Give each gene or codon position a model of its own")
        self.upload_parts = Upload(
            "Partition file", "In NEXUS, RAxML or PartitionFinder form", self._receive_parts
        )
        self.lengths = fields.dropdown("Branch lengths", LENGTHS, "How the parts share them")
        self.merge = ipywidgets.Checkbox(
            description="Merge parts", tooltip="Join parts for as long as that lowers the BIC", indent=False
        )
        self.choice.observe(self._divide, "value")
        self._line, self._parts_row = (
            text_block(),
            fields.row(self.choice, self.upload_parts, self.lengths, self.merge),
        )
        fields.show(self._parts_row, False)
        self.parts = [fields.row(self.dataset, self.upload, paste), box, self._parts_row, self._line]

    def scheme(self) -> dict[str, Any]:
        """The keywords for `pw.partitioned` that are not at their defaults."""
        given = {"lengths": self.lengths.value, "merge": self.merge.value}
        return {name: value for name, value in given.items() if value not in (LENGTHS[0], False)}

    def load(self, read: Callable[[], Data], *, dataset: str = "") -> None:
        def divided() -> Divided:
            data = read()
            if data.alignment is not (self._data and self._data.alignment):
                self._set(self.dataset, value=dataset)
            # If its parts are refused, the alignment is still loaded, and the others are still on offer.
            self._data = data
            if not self.divided or self.divided.data.label != data.label or not data.divided:
                self.divided = Divided.of(data, None)
            return Divided.of(data, data.offered[0] if data.divided else None)

        self._use(divided)

    def _use(self, make: Callable[[], Divided]) -> None:
        def use() -> None:
            shown = self.divided
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", PhyloWarning)
                try:
                    self.divided = make()
                finally:
                    self._show()
                    if self.divided is not None and self.divided is not shown:
                        notes = [str(each.message) for each in caught if each.category is PhyloWarning]
                        self._changed(self.divided, list(dict.fromkeys(notes)))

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
        self._line.value = markup.paragraph(self.divided.summary)

    def _set(self, menu: Any, **traits: Any) -> None:
        """Without the action that the user's own choice has."""
        self._following = True
        for name, value in traits.items():
            setattr(menu, name, value)
        self._following = False

    def _divide(self, change: Any) -> None:
        if (data := self._data) and not self._following:
            self._use(lambda: Divided.of(data, change.new[0]))

    def _pick(self, change: Any) -> None:
        if (name := change.new) and not self._following:
            self.load(
                lambda: Data.of(lookup("dataset", name).load(), name, call("datasets.load", name)),
                dataset=name,
            )

    def _receive(self, files: dict[str, bytes]) -> None:
        self.load(lambda: uploaded_data(self._files.keep(files), self._data))

    def _receive_parts(self, files: dict[str, bytes]) -> None:
        def read() -> Data:
            (path,) = self._files.keep(files)
            if self._data is None or lists_gene_files(path):
                return uploaded_data([path], self._data)
            return self._data.with_parts_from(path)

        self.load(read)

    def _paste(self) -> None:
        def read() -> Data:
            text = self.pasted.value
            if (alignment := read_contents(text, name="The pasted text").alignment) is None:
                raise PhyloError("The pasted text holds trees but no sequences. Give an alignment.")
            return Data.of(alignment, "pasted", f"{call('read_contents', text)}.alignment")

        self.load(read)
