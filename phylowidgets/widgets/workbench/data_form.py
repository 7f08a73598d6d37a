"""Where the alignment comes from: a dataset, an upload, or pasted text."""

from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets

from phylowidgets.core import Alignment, PhyloError
from phylowidgets.host import lookup, registered
from phylowidgets.io import read_contents

from ..base import View
from . import fields
from .script import call


class Data(NamedTuple):
    alignment: Alignment
    label: str
    expression: str


class Upload(View):
    """A button that brings a file of any size. ipywidgets' own fails without a word beyond 10 MB."""

    def __init__(self, receive: Callable[[str, bytes], None]) -> None:
        super().__init__("upload")
        self._receive = receive
        self._pieces: list[bytes] = []

    def _act(self, action: str, message: dict[str, Any]) -> None:
        self._pieces = ([] if message["first"] else self._pieces) + list(map(bytes, message["buffers"]))
        if message["last"]:
            content, self._pieces = b"".join(self._pieces), []
            self._receive(message["name"], content)


class DataForm:
    """`take` is given a function that reads the data, so that it can show what goes wrong."""

    def __init__(self, take: Callable[[Callable[[], Data]], None]) -> None:
        self._take = take
        names = [("Choose…", ""), *((dataset.name, dataset.name) for dataset in registered("dataset"))]
        self.dataset = fields.dropdown("Dataset", names, "A small real alignment")
        self.upload = Upload(self._receive)
        self.pasted = ipywidgets.Textarea(placeholder="Paste an alignment here, such as FASTA", rows=6)
        self.use_pasted = fields.button("Use this text", self._paste, "Read the alignment in the box")
        paste = ipywidgets.ToggleButton(description="Paste", tooltip="Show a box to paste an alignment into")
        box = ipywidgets.VBox([self.pasted, fields.row(self.use_pasted)], layout={"display": "none"})
        paste.observe(lambda change: setattr(box.layout, "display", None if change.new else "none"), "value")
        self.dataset.observe(self._pick, "value")
        self.parts = [fields.row(self.dataset, self.upload, paste), box]

    def _pick(self, change: Any) -> None:
        if name := change.new:
            self._take(lambda: Data(lookup("dataset", name).load(), name, call("datasets.load", name)))

    def _receive(self, name: str, content: bytes) -> None:
        self._take(lambda: self._read(content, name, call("read_alignment", name)))

    def _paste(self) -> None:
        text = self.pasted.value
        self._take(lambda: self._read(text, "The pasted text", f"{call('read_contents', text)}.alignment"))

    def _read(self, content: str | bytes, name: str, expression: str) -> Data:
        alignment = read_contents(content, name=name).alignment
        if alignment is None:
            raise PhyloError(f"{name} holds trees but no sequences. Give an alignment.")
        self.dataset.value = ""
        return Data(alignment, "pasted" if isinstance(content, str) else name, expression)
