"""Files from the browser or on the server. Uploads keep their own names, so that the Python reads them alike."""

import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import ipywidgets
import traitlets

from .. import markup
from ..base import View, replace_children
from ..results.fit_view import text_block
from . import fields

_UPLOADS = "phylowidgets-uploads-"
_MOST_LISTED = 2000


def written_path(path: Path) -> str:
    """As the Python names a file: an upload is expected in the current folder."""
    if path.parent.name.startswith(_UPLOADS):
        return path.name
    whole = path.absolute()
    return (whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole).as_posix()


class Upload(View):
    """A button that brings files of any size. ipywidgets' own fails without a word beyond 10 MB."""

    label = traitlets.Unicode().tag(sync=True)
    hint = traitlets.Unicode().tag(sync=True)
    several = traitlets.Bool().tag(sync=True)

    def __init__(
        self, label: str, hint: str, receive: Callable[[dict[str, bytes]], object], *, several: bool = False
    ) -> None:
        super().__init__("upload", label=label, hint=hint, several=several)
        self.receive = receive

    def _act(self, action: str, message: dict[str, Any]) -> None:
        if files := self._uploaded(message):
            self.receive(files)


class UploadedFiles:
    """A temporary folder. A file replaces an earlier one of its name, as it would on the user's disk."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def keep(self, files: Mapping[str, bytes]) -> list[Path]:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix=_UPLOADS)
        paths = [Path(self._folder.name).resolve() / PureWindowsPath(name).name for name in files]
        for path, content in zip(paths, files.values(), strict=True):
            path.write_bytes(content)
        return paths

    def without_folder(self, sentence: str) -> str:
        """A message in which files have the names that the user knows."""
        if self._folder is None:
            return sentence
        folder = str(Path(self._folder.name).resolve())
        return sentence.replace(folder + os.sep, "").replace(folder, "the uploaded files")

    def close(self) -> None:
        if self._folder is not None:
            self._folder.cleanup()


class FileChoice:
    """Two buttons: one uploads, and one shows the files of the computer on which Python runs."""

    def __init__(
        self,
        label: str,
        hint: str,
        files: UploadedFiles,
        receive: Callable[[list[Path]], object],
        *,
        several: bool = False,
    ) -> None:
        self._receive, self._several, self._label = receive, several, label
        self._box = ipywidgets.VBox(layout={"display": "none"}).add_class("pw-picker")
        self.browse = fields.button("…", self._toggle, f"{label}: choose on the server")
        self.upload = Upload(label, hint, lambda uploads: receive(files.keep(uploads)), several=several)
        self.controls = [ipywidgets.HBox([self.upload, self.browse]).add_class("pw-pair"), self._box]

    def _toggle(self) -> None:
        fields.show(self._box, is_wanted := not self._box.children)
        replace_children(self._box, self._picker() if is_wanted else [])

    def _picker(self) -> list[Any]:
        folder, said = fields.text("Folder", hint="Type a path and press Enter"), text_block()
        kind = ipywidgets.SelectMultiple if self._several else ipywidgets.Select
        entries = kind(description="Files", rows=9).add_class("pw-field")
        folder.continuous_update = False

        def chosen() -> list[Path]:
            names = entries.value if self._several else filter(None, [entries.value])
            return [Path(folder.value).expanduser() / name for name in names]

        def show(_: object = None) -> None:
            names, problem = _listing(Path(folder.value))
            entries.options, said.value = names, markup.paragraph(problem) * bool(problem)
            entries.index = () if self._several else None

        def enter(_: object) -> None:
            if len(paths := chosen()) == 1 and paths[0].is_dir():
                folder.value = os.path.normpath(paths[0])

        def use() -> None:
            if paths := [path for path in chosen() if not path.is_dir()]:
                self._toggle()
                self._receive(paths)
            else:
                said.value = markup.paragraph("Click a file in the list first.")

        folder.observe(show, "value")
        folder.value = str(Path.cwd())
        entries.observe(enter, "value")
        buttons = fields.row(
            fields.button("Choose", use, self._label),
            fields.button("Cancel", self._toggle, "Close this list"),
        )
        return [folder, entries, said, buttons]


def _listing(folder: Path) -> tuple[list[str], str]:
    """Folders first, and anything to say."""
    try:
        with os.scandir(folder.expanduser()) as found:
            names = [entry.name + "/" * entry.is_dir() for entry in found if not entry.name.startswith(".")]
    except (OSError, ValueError, RuntimeError) as error:
        return [], f"Cannot list {folder} ({getattr(error, 'strerror', None) or error}). Type another folder."
    # A name that is not valid text could not be sent to the browser.
    names = sorted(filter(str.isprintable, names), key=lambda name: (not name.endswith("/"), name.casefold()))
    cut = f"Only the first {_MOST_LISTED:,} of {len(names):,} are listed." * (len(names) > _MOST_LISTED)
    return ["../", *names[:_MOST_LISTED]], cut
