"""The built-in file formats."""

from ...host.format import Format
from ...host.hooks import hookimpl
from .blocks import CLUSTAL, STOCKHOLM
from .fasta import FASTA
from .genomes import MAF, XMFA
from .mega import MEGA
from .msf import MSF
from .nexus import NEXUS
from .phylip import PHYLIP
from .pir import PIR
from .tree_formats import TREE_FORMATS


@hookimpl
def phylowidgets_formats() -> list[Format]:
    return [FASTA, PHYLIP, NEXUS, CLUSTAL, STOCKHOLM, MAF, MEGA, PIR, MSF, XMFA, *TREE_FORMATS]
