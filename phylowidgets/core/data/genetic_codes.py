"""NCBI's genetic codes, and the alphabet of each one's sense codons."""

from functools import cache
from itertools import product

from ..errors import PhyloError
from .alphabet import Alphabet

STOP = "*"
CODONS = tuple(map("".join, product("ACGT", repeat=3)))
_STANDARD = "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF"
# By NCBI's number: whose code it is, and where it differs from the standard. In 27, 28 and 31 a codon may be sense or
# a stop, by its place. It counts as sense.
CODES = {
    1: ("standard", ""),
    2: ("vertebrate mitochondrial", "AGA* AGG* ATAM TGAW"),
    3: ("yeast mitochondrial", "ATAM CTAT CTCT CTGT CTTT TGAW"),
    4: ("mould mitochondrial and Mycoplasma", "TGAW"),
    5: ("invertebrate mitochondrial", "AGAS AGGS ATAM TGAW"),
    6: ("ciliate nuclear", "TAAQ TAGQ"),
    9: ("echinoderm and flatworm mitochondrial", "AAAN AGAS AGGS TGAW"),
    10: ("euplotid nuclear", "TGAC"),
    11: ("bacterial, archaeal and plastid", ""),
    12: ("alternative yeast nuclear", "CTGS"),
    13: ("ascidian mitochondrial", "AGAG AGGG ATAM TGAW"),
    14: ("alternative flatworm mitochondrial", "AAAN AGAS AGGS TAAY TGAW"),
    15: ("Blepharisma nuclear", "TAGQ"),
    16: ("chlorophycean mitochondrial", "TAGL"),
    21: ("trematode mitochondrial", "AAAN AGAS AGGS ATAM TGAW"),
    22: ("Scenedesmus mitochondrial", "TCA* TAGL"),
    23: ("Thraustochytrium mitochondrial", "TTA*"),
    24: ("Rhabdopleuridae mitochondrial", "AGAS AGGK TGAW"),
    25: ("candidate division SR1 and Gracilibacteria", "TGAG"),
    26: ("Pachysolen nuclear", "CTGA"),
    27: ("karyorelict nuclear", "TAAQ TAGQ TGAW"),
    28: ("Condylostoma nuclear", "TAAQ TAGQ TGAW"),
    29: ("Mesodinium nuclear", "TAAY TAGY"),
    30: ("peritrich nuclear", "TAAE TAGE"),
    31: ("Blastocrithidia nuclear", "TAAE TAGE TGAW"),
    32: ("Balanophoraceae plastid", "TAGW"),
    33: ("Cephalodiscidae mitochondrial", "AGAS AGGK TAAY TGAW"),
}


def meanings(code: int) -> dict[str, str]:
    """The amino acid of each of the 64 codons, or `STOP`."""
    if isinstance(code, bool) or not hasattr(code, "__index__") or code not in CODES:
        raise PhyloError(
            f"There is no genetic code {code!r}. Give NCBI's number, such as 1 for the standard code, 2 for "
            f"vertebrate or 5 for invertebrate mitochondria: one of {', '.join(map(str, CODES))}."
        )
    return dict(zip(CODONS, _STANDARD, strict=True)) | {word[:3]: word[3] for word in CODES[code][1].split()}


@cache
def codon_alphabet(code: int = 1) -> Alphabet:
    """The sense codons of a genetic code, by NCBI's number."""
    sense = {codon: meaning for codon, meaning in meanings(code).items() if meaning != STOP}
    return Alphabet(
        "codon" if code == 1 else f"codon{code}",
        tuple(sense),
        missing="-?N",
        translation="".join(sense.values()),
        aliases=("codons", "codon1") * (code == 1),
        summary=f"Codons in the {CODES[code][0]} code",
        default_model="M0+F3X4",
    )


def code_of(alphabet: Alphabet) -> int | None:
    """NCBI's number for an alphabet of codons."""
    return next((code for code in CODES if codon_alphabet(code).name == alphabet.name), None)
