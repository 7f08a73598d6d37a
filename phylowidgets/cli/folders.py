"""The folders that a subcommand fills."""

from collections.abc import Mapping
from pathlib import Path

from phylowidgets.core import PhyloError
from phylowidgets.io import write_text


def write_new_folder(folder: Path, files: Mapping[str, str]) -> None:
    """Write texts by relative path, in a folder that is new or empty, so that nobody's work is replaced."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise PhyloError(f"{folder} exists already, and is not an empty folder. Name a new one.")
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_text(text, folder / name)
