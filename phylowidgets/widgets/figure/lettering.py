"""Text in a figure: how wide it is, which words are italic, and how numbers are written."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import TypeAlias

import numpy as np

# Pieces of text that are upright and italic in turn. The first is upright, and may be empty.
Runs: TypeAlias = tuple[str, ...]

BOLD_WIDTH = 1.12
# In thousandths of the font's size. Arial, Helvetica and Liberation Sans share them, in italics too.
_BY_WIDTH = {
    191: "'",
    222: "ijl’‘ł",
    260: "|",
    278: " !,./:;I[\\]ftı",
    334: "()-`r“”·{}",
    355: '"',
    400: "*°",
    500: "^Jcksvxyzγκ",
    556: "#$0123456789?L_abdeghnopqu–Łđ≥≤±",
    584: "+<=>~−×αβµ",
    611: "FTZßø",
    668: "&ABEKPSVXYΔ",
    722: "CDHNRUw",
    781: "GOQØω",
    833: "Mm",
    889: "%æшщфж",
    944: "WЖШЩЫ",
    1015: "@—…ÆЮ",
}
_WIDTHS = {char: width / 1000 for width, chars in _BY_WIDTH.items() for char in chars}
# One letter of another script may put a whole name into a wider font.
_OTHER_FONT = 1.2

_BELOW_SPECIES = {"subsp", "ssp", "var", "subvar", "f", "forma", "pv", "subg"}
_UPRIGHT = {"cf", "aff", "nr", "x", "×"}
_ENDS_NAME = {
    *(
        "sp",
        "spp",
        "nov",
        "gen",
        "indet",
        "et",
        "ex",
        "sensu",
        "complex",
        "group",
        "str",
        "strain",
        "isolate",
    ),
    *(
        "clone",
        "serovar",
        "sv",
        "serotype",
        "biovar",
        "bv",
        "cv",
        "cultivar",
        "voucher",
        "haplotype",
        "clade",
    ),
}
_BEFORE_NAME = {"uncultured", "unidentified", "unclassified"}


@lru_cache(maxsize=100_000)
def width_of(text: str) -> float:
    """As a multiple of the font's size: exact for the Latin alphabet, and generous for others."""
    try:
        return sum(map(_WIDTHS.__getitem__, text))
    except KeyError:
        letters = [char for char in unicodedata.normalize("NFD", text) if not unicodedata.combining(char)]
        return sum(map(_any_width, letters)) * (_OTHER_FONT if any(map(needs_other_font, letters)) else 1)


def needs_other_font(char: str) -> bool:
    """Whether it is beyond Latin, Greek and Cyrillic, which the font that comes with the package has."""
    return ord(char) >= 0x500 and char not in _WIDTHS


def _any_width(char: str) -> float:
    if char in _WIDTHS:
        return _WIDTHS[char]
    return 1.0 if unicodedata.east_asian_width(char) in "WF" else 0.62 if char.islower() else 0.8


def one_line(text: str) -> str:
    """A page cannot show a tab or a line's end, and XML cannot hold a control character."""
    if text.isprintable():
        return text
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", re.sub(r"[\t\r\n]+", " ", text))


def italicised(name: str) -> Runs:
    """The genus and the epithets in italics. Strains, numbers, authors and words such as "sp." stay upright."""
    runs, stage = [""], "before"
    pieces = re.split(r"([\s_|]+)", name)
    for space, word in zip(["", *pieces[1::2]], pieces[::2], strict=True):
        italic, stage = _read_word(word, stage)
        if italic == (len(runs) % 2 == 0):
            runs[-1] += space + word
        elif italic:
            runs[-1:] = [runs[-1] + space, word]
        else:
            runs.append(space + word)
    return tuple(runs)


def _read_word(word: str, stage: str) -> tuple[bool, str]:
    """Whether a word is italic, and whether the next comes "before", "within" or "after" the Latin name."""
    stem = word.rstrip(".,")
    is_latin = stem.replace("-", "").replace(".", "").isalpha()
    if stem in _BELOW_SPECIES and stage != "before":
        return False, "within"
    if stem in _ENDS_NAME:
        return False, "after"
    if stem in _UPRIGHT or stem in _BEFORE_NAME:
        return False, stage
    if stage == "before":
        is_genus = is_latin and (stem[1:].islower() or (len(stem) == 1 and word.endswith(".")))
        # By the bacteriological code, the name after "Candidatus" is upright.
        return is_genus, "after" if stem in ("Candidatus", "Ca") else "within" if is_genus else "before"
    is_epithet = stage == "within" and is_latin and stem.islower()
    return is_epithet, "within" if is_epithet else "after"


def shortened(runs: Runs, room: float) -> Runs:
    """No wider than `room` sizes of the font. The middle is left out, as long names tend to differ at their ends."""
    text = "".join(runs)
    if width_of(text) <= room + 1e-6:
        return runs
    kept = min(len(text) - 1, math.floor(len(text) * room / width_of(text)))
    while True:
        tail = max(kept, 0) * 2 // 5
        head, resume = max(kept, 0) - tail, len(text) - tail
        if kept <= 0 or width_of(f"{text[:head]}…{text[resume:]}") <= room:
            break
        kept -= 1
    pieces, start = [], 0
    for run in runs:
        cut = "…" * (start <= head < start + len(run))
        pieces.append(run[: max(0, head - start)] + cut + run[max(0, resume - start) :])
        start += len(run)
    return tuple(pieces)


def percent(share: float) -> str:
    """Halves go up, also those such as 0.865 that a float holds as a little less."""
    return str(math.floor(100 * share + 0.5 + 1e-9))


def plain_number(value: float, digits: int = 4) -> str:
    """For an axis or a legend: 0.00005 and 2019, not 5e-05 and 2,019."""
    if value and not 1e-7 <= abs(value) < 1e10:
        text = f"{value:.{digits}g}"
    elif abs(value) >= 1000:
        text = f"{round(value, max(1, digits - 4)):{',' if abs(value) >= 10_000 else ''}.15g}"
    else:
        text = np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")
    return text.replace("-", "−")


def round_step(limit: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no more than `limit`."""
    power = 10.0 ** math.floor(math.log10(limit))
    return power * next((step for step in (5, 2) if step * power <= limit), 1)
