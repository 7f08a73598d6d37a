"""The files that a subcommand writes."""

from pathlib import Path

from phylowidgets.core import PhyloError


def output_paths(prefix: str | None, endings: list[str], *, overwrite: bool) -> dict[str, Path]:
    """Checked before the search, so that its result is not lost to a wrong path."""
    paths = {} if prefix is None else {ending: Path(prefix + ending) for ending in endings}
    for path in paths.values():
        if not path.parent.is_dir():
            raise PhyloError(
                f"There is no folder {str(path.parent)!r} for the output. Make it, or change -o."
            )
        if path.exists() and not overwrite:
            raise PhyloError(f"{path} exists already. Choose another prefix with -o, or pass --overwrite.")
    return paths
