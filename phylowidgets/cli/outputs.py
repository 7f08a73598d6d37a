"""The files that a subcommand writes, and the tables that it prints."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from phylowidgets import io
from phylowidgets.core import Model, PhyloError
from phylowidgets.io.atomic import check_writable

SCHEME = ".best_scheme.nex"


class Outputs:
    """The files of `-o PREFIX`, if that was given.

    They are checked before the work, so that no result is lost to a wrong path. A file that fails later does not keep
    the others from being written, nor the result from being printed: `finish` reports it.
    """

    def __init__(self, prefix: str | None, endings: Iterable[str], *, overwrite: bool) -> None:
        self._paths = {} if prefix is None else {ending: Path(prefix + ending) for ending in endings}
        self._failures: list[str] = []
        for path in self._paths.values():
            if not path.parent.is_dir():
                raise PhyloError(
                    f"There is no folder {str(path.parent)!r} for the output. Make it, or change -o."
                )
            if path.is_dir():
                raise PhyloError(f"{path} is a folder. Choose another prefix with -o.")
            if path.exists() and not overwrite:
                raise PhyloError(
                    f"{path} exists already. Choose another prefix with -o, or pass --overwrite."
                )
            if path.is_file() or not path.exists():
                check_writable(path)

    def write(self, ending: str, write: Callable[[Path], object]) -> None:
        try:
            if ending in self._paths:
                write(self._paths[ending])
        except (PhyloError, OSError) as error:
            self.postpone(error)

    def postpone(self, error: Exception) -> None:
        """Keep an error for `finish`."""
        self._failures.append(str(error))

    def write_scheme(self, model: Model) -> None:
        """The parts and their models, for -p."""
        if model.partition is not None:
            self.write(SCHEME, lambda path: io.write_partitions(model, path, format="nexus"))

    def finish(self) -> int:
        """The exit status, if all went well."""
        if self._failures:
            raise PhyloError("\n".join(self._failures))
        return 0


def table_text(table: Any, *, widest: int | None = None) -> str:
    labelled = any(table.index.names) or table.index.dtype.kind not in "iu"
    return str(table.to_string(index=labelled, float_format="{:.4f}".format, max_colwidth=widest))
