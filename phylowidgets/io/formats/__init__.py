"""The built-in file formats."""

from ...host.format import Format
from ...host.hooks import hookimpl
from .blocks import CLUSTAL, MAF, STOCKHOLM
from .fasta import FASTA
from .mega import MEGA
from .nexus import NEXUS
from .phylip import PHYLIP
from .tree_formats import TREE_FORMATS


@hookimpl
def phylowidgets_formats() -> list[Format]:
    return [FASTA, PHYLIP, NEXUS, CLUSTAL, STOCKHOLM, MAF, MEGA, *TREE_FORMATS]
