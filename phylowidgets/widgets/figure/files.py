"""A page as a file: SVG, PDF or PNG. Every file of a tree's figure is written here."""

import base64
from functools import cache

from phylowidgets.core import PhyloError
from phylowidgets.core.errors import listing

from ..markup import escape
from .marks import Page, Texts
from .sizes import MM
from .svg import WIDE_FONTS, page_svg

FORMATS = ("pdf", "svg", "png")
_MOST_PIXELS = 2.5e8
# A notebook keeps a figure with more things than this as a bitmap, which is then much smaller.
_MOST_IN_A_NOTEBOOK = 6000
_WIDEST_PICTURE, _TALLEST_BITMAP = 1000, 2000
_NEVER_A_LETTER = "\U0010fffd"


def written(page: Page, format: str, dpi: float) -> tuple[bytes, list[str]]:
    """The file, and sentences on anything that is not in it."""
    if format == "svg":
        return page_svg(page, f"{page.width / MM:.2f}mm", f"{page.height / MM:.2f}mm").encode(), page.notices
    import vl_convert

    # The converter takes a bare number for points.
    svg = page_svg(page, f"{page.width:.2f}", f"{page.height:.2f}")
    notices = [*page.notices, *_missing_letters(page, format)]
    if format == "pdf":
        return vl_convert.svg_to_pdf(svg), notices
    if (pixels := page.width * page.height * (dpi / 72) ** 2) > _MOST_PIXELS:
        raise PhyloError(
            f"At {dpi:g} dpi the picture would have {pixels / 1e6:,.0f} million pixels. Save it as PDF or SVG, or at "
            f"no more than dpi={int(dpi * (_MOST_PIXELS / pixels) ** 0.5)}."
        )
    return vl_convert.svg_to_png(svg, ppi=dpi), notices


def notebook_svg(page: Page) -> str:
    """At the size that it has on the screen."""
    scale = min(page.pixels_per_point, _WIDEST_PICTURE / page.width)
    is_large = sum(len(mark.numbers) for _, marks in page.layers() for mark in marks) > _MOST_IN_A_NOTEBOOK
    scale = min(scale, _TALLEST_BITMAP / page.height) if is_large else scale
    width, height = (str(max(1, round(scale * length))) for length in (page.width, page.height))
    svg = page_svg(page, width, height)
    if not is_large:
        return svg
    import vl_convert

    size, bitmap = f'width="{width}" height="{height}"', base64.b64encode(vl_convert.svg_to_png(svg)).decode()
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><image {size} href="data:image/png;base64,{bitmap}"/></svg>'


def _missing_letters(page: Page, format: str) -> list[str]:
    written = (mark.texts for _, marks in page.layers() for mark in marks if isinstance(mark, Texts))
    foreign = [text for texts in written for runs in texts if not (text := "".join(runs)).isascii()]
    spoilt = [text for text in foreign if not all(c.isascii() or _has_glyph(c) for c in text)]
    if not spoilt:
        return []
    return [
        f"No font on this computer has all the letters of {listing(dict.fromkeys(spoilt), 3)}, so the "
        f"{format.upper()} shows boxes for some. Install a font for that script, such as Noto Sans, and start "
        "Python again; or save the figure as SVG."
    ]


def _has_glyph(char: str) -> bool:
    """A letter that no font has is drawn just as one that does not exist."""
    return _drawn(char) != _drawn(_NEVER_A_LETTER)


@cache
def _drawn(char: str) -> bytes:
    import vl_convert

    text = f'<text x="4" y="18" font-size="16" font-family="{WIDE_FONTS}">{escape(char)}</text>'
    return vl_convert.svg_to_png(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="24" height="24">{text}</svg>'
    )
