"""Small real alignments: `pw.datasets.load("primates9")`. `pw.datasets.table()` lists them with their credits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from phylowidgets.core import Alignment
from phylowidgets.host import Dataset, hookimpl, lookup, registered

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load", "names", "table"]

_PAML = "from the examples of PAML (Ziheng Yang)"
_PHAST = "from the examples of PHAST (Hubisz, Pollard and Siepel)"
_BUNDLED = {
    "primates5": ("Ape and human mitochondrial DNA, 5 × 895", f"Brown et al. 1982, {_PAML}"),
    "primates9": ("Primate mitochondrial DNA, 9 × 888", f"Taken {_PAML}"),
    "lysozyme6": ("Lysozyme c protein, 6 × 130", f"Stewart et al. 1987, {_PAML}"),
    "vertebrates17": ("Vertebrate DNA, 17 × 1,998", "The example of IQ-TREE (Minh et al.)"),
    "turtles12": (
        "Four genes of turtles and other amniotes, 12 × 1,000; its charsets are the genes",
        "From the tests of IQ-TREE (Minh et al.)",
    ),
    "wasps32": (
        "Gall wasps: 166 morphological characters and four genes, 32 × 3,246; its charsets are those five",
        "Nylander et al. 2004, from the examples of MrBayes",
    ),
    "hiv13": ("HIV-1 env V3, coding DNA, 13 × 273", f"Data set 10 of Yang et al. 2000, {_PAML}"),
    "lysozyme7": (
        "Primate lysozyme c, coding DNA, 7 × 390",
        f"Messier and Stewart 1997 and Yang 1998, {_PAML}",
    ),
    "protein37": ("Protein, 37 × 547", "The example of PhyML (Guindon et al.)"),
    "mammals4": ("Human, mouse, rat and cow genomic DNA with gaps, 4 × 95,927", f"Taken {_PHAST}"),
    "mammals3": (
        "The first columns of mammals4 with a base in human, mouse and cow, 3 × 10,000",
        f"Derived {_PHAST}",
    ),
}
_GENES = {
    "turtles12": {
        "ENSGALG00000000223": range(346),
        "ENSGALG00000001529": range(346, 568),
        "ENSGALG00000002002": range(568, 740),
        "ENSGALG00000002514": range(740, 1000),
    },
}
_COMMON_NAMES = {
    "Anolis": "Lizard",
    "Gallus": "Chicken",
    "Homo": "Human",
    "Monodelphis": "Opossum",
    "Ornithorhynchus": "Platypus",
    "Taeniopygia": "Finch",
    "Xenopus": "Frog",
    "emys_orbicularis": "Pond turtle",
    "phrynops": "Side-necked turtle",
    "caiman": "Caiman",
    "caretta": "Sea turtle",
    "chelonoidis_nigra": "Giant tortoise",
}


def load(name: str) -> Alignment:
    """The alignment with this name."""
    return lookup("dataset", name).load()


def names() -> list[str]:
    """The name of every dataset, those from other plugins included."""
    return [dataset.name for dataset in registered("dataset")]


def table() -> "pd.DataFrame":
    """Every dataset, with what it is and whom to credit."""
    import pandas as pd

    rows = [(dataset.name, dataset.summary, dataset.credit) for dataset in registered("dataset")]
    return pd.DataFrame(rows, columns=["name", "summary", "credit"])


@hookimpl
def phylowidgets_datasets() -> Iterator[Dataset]:
    for name, (summary, credit) in _BUNDLED.items():
        yield Dataset(name, partial(_read, name), summary=summary, credit=credit)
    summary = "turtles12 with common names; its charsets are the genes"
    yield Dataset("amniotes12", _amniotes, summary=summary, credit=_BUNDLED["turtles12"][1])


def _amniotes() -> Alignment:
    turtles = _read("turtles12")
    genes = {f"gene{number}": sites for number, sites in enumerate(turtles.charsets.values(), start=1)}
    return replace(turtles, names=tuple(_COMMON_NAMES[name] for name in turtles.names), charsets=genes)


def _read(name: str) -> Alignment:
    from phylowidgets.io import read_alignment

    alignment = read_alignment(next((Path(__file__).parent / "data").glob(f"{name}.*")))
    genes = {gene: tuple(sites) for gene, sites in _GENES.get(name, {}).items()}
    return replace(alignment, charsets={**alignment.charsets, **genes})
