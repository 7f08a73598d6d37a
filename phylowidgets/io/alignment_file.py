"""Reading the alignment that one file holds. No name of another file is ever followed from here."""

from phylowidgets.core.data.alignment import Alignment

from ..core.errors import PhyloError
from ..host.format import Format, ReadOptions
from .messages import about
from .opening import notice_code_page, open_source
from .text import Source, Text, name_of


def read_file(source: Source, options: ReadOptions, format: str | None, encoding: str | None) -> Alignment:
    with about(name_of(source)):
        loaded, chosen = open_source(source, format, encoding)
        return alignment_in(loaded, chosen, options) or refuse_as_empty(chosen)


def alignment_in(loaded: Text, format: Format, options: ReadOptions) -> Alignment | None:
    alignment = format.read_alignment(loaded.text, options) if format.read_alignment else None
    if alignment is not None:
        notice_code_page(loaded, alignment.names)
    return alignment


def refuse_as_empty(format: Format) -> Alignment:
    mend = "If it holds trees, use pw.read_tree." if format.read_trees else "It cannot be read."
    raise PhyloError(f"This {format.name} file has no alignment. {mend}")
