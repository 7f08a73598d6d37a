"""The first rows and sites of an alignment as a static picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from phylowidgets.core import Alignment, Floats

from ..colours import PALETTE, residue_colours, residue_letters, residue_words
from ..markup import FAINT_INK, clipped, escape, svg_document, svg_rect, svg_text, text_width
from ..reports import Picture, report

_ROWS, _SITES = 30, 60
_ACROSS, _DOWN, _TRACK = 11, 14, 30


def alignment_report(
    alignment: Alignment, order: Sequence[int] | None = None, tracks: Mapping[str, Floats] | None = None
) -> dict[str, Any]:
    alphabet, words = alignment.alphabet, residue_words(alignment.alphabet)
    across = _ACROSS if alphabet.width == 1 else 7 * len(words[0]) + 4
    rows = list(order or range(alignment.n_taxa))[:_ROWS]
    n_sites = min(alignment.n_sites, _SITES * _ACROSS // across)
    tracks = tracks or {}
    labels = [clipped(text, 30) for text in (*tracks, *(alignment.names[row] for row in rows))]
    left = max(text_width(label, 11) for label in labels) + 12
    top = 18 + _TRACK * len(tracks)
    body = [
        svg_text(left + (site - 0.5) * across, 9, str(site), size=9, anchor="middle", fill=FAINT_INK)
        for site in range(10, n_sites + 1, 10)
    ]
    for index, values in enumerate(tracks.values()):
        shown = np.nan_to_num(values[:n_sites], posinf=0, neginf=0)
        low, high = min(shown.min(), 0), max(shown.max(), 0)
        zero, *levels = 18 + _TRACK * index + (_TRACK - 4) * (high - np.append(0, shown)) / (high - low or 1)
        body.append(svg_text(4, 18 + _TRACK * (index + 0.45), labels[index], size=11))
        for site, level in enumerate(levels):
            colour = PALETTE[index % len(PALETTE)]
            body.append(
                svg_rect(left + site * across, min(zero, level), across - 1, abs(level - zero), colour)
            )
    colours, letters = residue_colours(alphabet), residue_letters(alphabet)
    for index, row in enumerate(rows):
        y, codes = top + index * _DOWN, alignment.codes[row, :n_sites]
        body.append(svg_text(4, y + _DOWN / 2, labels[len(tracks) + index], size=11))
        for colour in sorted({colours[code] for code in codes} - {""}):
            cells = (
                f"M{left + site * across:.0f} {y}h{across}v{_DOWN}h-{across}"
                for site, code in enumerate(codes)
                if colours[code] == colour
            )
            body.append(f'<path fill="{colour}" d="{"".join(cells)}"/>')
        places = [f"{left + (site + 0.5) * across:.0f}" for site in range(n_sites)]
        pieces = [(" ".join(places), "".join(letters[code] for code in codes))]
        for x, text in (
            pieces if alphabet.width == 1 else zip(places, [words[code] for code in codes], strict=True)
        ):
            body.append(
                f'<text x="{x}" y="{y + 11}" font-size="10" text-anchor="middle">{escape(text)}</text>'
            )
    whole = len(rows) == alignment.n_taxa and n_sites == alignment.n_sites
    caption = f"{alignment.n_taxa:,} taxa × {alignment.n_sites:,} sites, {alignment.alphabet.name}"
    caption += "." if whole else f". The first {len(rows)} × {n_sites} are shown."
    picture = svg_document(left + n_sites * across + 8, top + len(rows) * _DOWN + 4, body)
    return report(alignment, "", caption, Picture(picture))
