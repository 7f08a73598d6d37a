"""What a file says of parts, for front ends that have to find out which kind of file they were given."""

from contextlib import suppress
from pathlib import Path

from ..core.errors import PhyloError, silenced
from .gene_files import names_files
from .partition_reading import schemes_in
from .plain_text import read_text
from .reading import read_contents


def scheme_names(path: Path) -> list[str | None]:
    """The values of `scheme=` that `read_partitions` takes for a file, the default first; empty without parts."""
    found: list[str | None] = []
    with suppress(PhyloError), silenced():
        schemes = schemes_in(read_text(path))
        found += list(schemes.schemes) if len(schemes.schemes) > 1 else []
        schemes.choose(None)
        found.insert(0, None)
    return found


def lists_gene_files(path: Path, scheme: str | None = None) -> bool:
    """Whether it is a partition file that names a file for each gene."""
    with suppress(PhyloError), silenced():
        return path.is_file() and names_files(schemes_in(read_text(path)).choose(scheme))
    return False


def is_partition_file(path: Path) -> bool:
    """Whether it has parts and no sequences."""
    if not scheme_names(path):
        return False
    with suppress(PhyloError), silenced():
        return read_contents(path.read_bytes()).alignment is None
    return "matrix" not in read_text(path).lower()  # A faulty alignment should be reported as one.
