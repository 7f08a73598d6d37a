"""The built-in file formats."""

from ...host.format import Format
from ...host.hooks import hookimpl
from .blocks import CLUSTAL, MAF, STOCKHOLM
from .fasta import FASTA
from .mega import MEGA
from .newick import NEWICK
from .nexus import NEXUS
from .phylip import PHYLIP


@hookimpl
def phylowidgets_formats() -> list[Format]:
    return [FASTA, PHYLIP, NEXUS, CLUSTAL, STOCKHOLM, MAF, MEGA, NEWICK]
