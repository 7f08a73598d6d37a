"""Files from the browser. They are kept under their own names, so that they are read as the Python would read them."""

import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import traitlets

from ..base import View


class Upload(View):
    """A button that brings files of any size. ipywidgets' own fails without a word beyond 10 MB."""

    label = traitlets.Unicode().tag(sync=True)
    hint = traitlets.Unicode().tag(sync=True)
    several = traitlets.Bool().tag(sync=True)

    def __init__(
        self, label: str, hint: str, receive: Callable[[dict[str, bytes]], None], *, several: bool = False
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
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="phylowidgets-")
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
