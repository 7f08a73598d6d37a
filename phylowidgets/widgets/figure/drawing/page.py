"""Puts a page together: titles, one or two trees, and the legends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..content import Content
from ..lettering import BOLD_WIDTH
from ..marks import Mark, Page, Pane, columns, lines, texts
from ..sizes import MM, Sheet
from . import clades, names, rulers, supports, tracks
from .branches import branch_marks, grouped, symbol_marks, triangle_marks
from .fitting import FIT, Room, natural_page_width, rows_height
from .frames import MARGIN, Fan, Frame, Grid, Rows
from .legends import foot_marks, wrapped
from .occupancy import Occupancy

_FONT_SIZES = (8.0, 7.0, 6.0, 5.0)
_TITLE_LINE = 1.4
_LINKS = 0.13  # Of the page's width.
_LINK_PIECES = 14


@dataclass(eq=False)
class _Plan:
    page: Page
    frames: list[Frame]
    lefts: list[float]
    is_cramped: bool


def page_of(content: Content, sheet: Sheet) -> Page:
    """Where a size is set and the font is not, that is made smaller if all names then fit."""
    sizes = (
        [sheet.font_size] if sheet.font_size else _FONT_SIZES[: None if sheet.width or sheet.height else 1]
    )
    plans = (_planned(content, sheet, size) for size in sizes)
    plan = next(plans)
    if plan.is_cramped:
        plan = next((smaller for smaller in plans if not smaller.is_cramped), plan)
    page = plan.page
    for frame, left in zip(plan.frames, plan.lefts, strict=True):
        page.panes.append(_pane(frame, content, left, page.notices))
    if content.same_scale and content.axis == "bar":
        for pane in page.panes[1:]:
            pane.ruler = []
    if isinstance(first := plan.frames[0], Rows):
        page.header += tracks.heading_marks(first, page.top - 0.15 * first.size, page.notices)
        page.footer += tracks.axis_marks(first)
    if content.links:
        page.panes.append(Pane(0, page.width, list(_links(plan))))
    page.notices = list(dict.fromkeys(page.notices))
    return page


def _planned(content: Content, sheet: Sheet, size: float) -> _Plan:
    sides, notices, is_rows = content.sides, list(content.notices), content.shape == "rectangular"
    width = sheet.width or natural_page_width(content, size)
    between = _LINKS * width * content.links
    share = (width - between) / len(sides)
    widths = tracks.track_widths(sides[0].tracks, size, share if is_rows else share / 2)
    # The tracks take from both trees alike.
    extra = sum(widths) / 2 * (is_rows and len(sides) > 1)
    shares, lefts = [share + extra, share - extra], [0.0, share + extra + between][: len(sides)]

    header, top = _titles(content, lefts, shares, size)
    if is_rows and (headings := tracks.heading_height(sides[0], widths, size)):
        top += headings + MARGIN * size
    legends = [
        *content.legends,
        *tracks.track_legends(sides[0], widths, is_round=not is_rows),
        *supports.dot_legends(content),
    ]
    captions = [_rooting_note(content), supports.caption(content)]
    footer, bottom = foot_marks(captions, legends, width, rulers.ruler_height(content, size), size, notices)
    bottom += MARGIN * size
    band = rows_height(content, size) if is_rows else None
    if sheet.height:
        band = max(sheet.height - top - bottom, 4 * size)
        if band > sheet.height - top - bottom:
            notices.append(
                f"The page had to be {(top + band + bottom) / MM:.0f} mm high, to hold its legends."
            )

    def fitted(most_unit: float, height: float | None) -> tuple[list[Frame], list[Room]]:
        rooms = [
            Room(own, height, size, widths * (side is sides[0]))
            for side, own in zip(sides, shares, strict=False)
        ]
        fit = FIT[content.shape]
        return [fit(content, side, room, most_unit) for side, room in zip(sides, rooms, strict=True)], rooms

    frames, rooms = fitted(math.inf, band)
    if len(frames) > 1:
        unit = min(frame.unit for frame in frames) if content.same_scale else math.inf
        frames, rooms = fitted(unit, max(frame.height for frame in frames))
    notices += (notice for room in rooms for notice in room.notices)
    page = Page(width, top, frames[0].height, bottom, size, header, [], footer, notices)
    return _Plan(page, frames, lefts, any(room.is_cramped for room in rooms))


def _titles(
    content: Content, lefts: list[float], shares: list[float], size: float
) -> tuple[list[Mark], float]:
    marks, font, n_lines = list[Mark](), 1.1 * size, 0
    for side, left, share in zip(content.sides, lefts, shares, strict=False):
        if own := wrapped(side.title, (share - 3 * MARGIN * size) / font / BOLD_WIDTH):
            at = left + 2 * MARGIN * size + 1j * size * (MARGIN + _TITLE_LINE * (np.arange(len(own)) + 0.5))
            marks.append(texts(own, at, size=font, bold=True))
            n_lines = max(n_lines, len(own))
    return marks, size * (MARGIN + _TITLE_LINE * n_lines) if n_lines else 0.0


def _rooting_note(content: Content) -> str:
    noted = [side for side in content.sides if side.note]
    if len(noted) in (0, len(content.sides)):
        return f"{noted[0].note}." if noted else ""
    return f"{noted[0].title or 'One tree'}: {noted[0].note.lower()}."


def _pane(frame: Frame, content: Content, left: float, notices: list[str]) -> Pane:
    marks = [*clades.shading_marks(frame), *triangle_marks(frame), *branch_marks(frame), *symbol_marks(frame)]
    if content.support_style == "dots":
        marks += supports.dot_marks(frame, content)
    if isinstance(frame, Fan):
        marks = [*rulers.ring_marks(frame, content), *marks, *tracks.heading_marks(frame, 0, notices)]
    if isinstance(frame, Grid):
        marks += [*names.grid_names(frame), *tracks.track_marks(frame, notices)]

    @cache
    def occupancy() -> Occupancy:
        """Only if something must look for a place. What it places, it adds itself."""
        return Occupancy(frame.width, frame.height, frame.size, marks)

    if not isinstance(frame, Grid) and frame.names:
        marks += list(names.star_names(frame, occupancy() if frame.names_zoom <= 1 else None, notices))
    marks += list(clades.label_marks(frame, occupancy, notices))
    if content.support_style == "numbers":
        marks += list(supports.number_marks(frame, content, occupancy, notices))
    layout, nodes = frame.side.layout, np.full((frame.side.tree.n_nodes, 6), np.nan)
    nodes[layout.shown] = columns(frame.starts, frame.ends, frame.far_ends)[layout.shown]
    return Pane(
        left,
        frame.width,
        [mark for mark in marks if len(mark.numbers)],
        nodes,
        frame.centre,
        frame.unit * (layout.to_scale and bool(content.axis)),
        list(rulers.scale_marks(frame, content, left, notices)),
        frame.pitch,
    )


def _links(plan: _Plan) -> Iterator[Mark]:
    """A curve from each tip of one tree to the same tip of the other, in the colour of its symbol."""
    first, second = (frame.side for frame in plan.frames)
    leaf_of = [
        {name: row for row, leaf in enumerate(side.layout.leaves.tolist()) for name in side.tree.clade(leaf)}
        for side in (first, second)
    ]
    pairs = np.array(sorted({(leaf_of[0][name], leaf_of[1][name]) for name in first.tree.names}))
    begin, end = (
        frame.ends[frame.side.layout.leaves[rows]].imag
        for frame, rows in zip(plan.frames, pairs.T, strict=True)
    )
    frame, shares = plan.frames[0], np.linspace(0, 1, _LINK_PIECES + 1)[:, None]
    points = (
        frame.width
        + (plan.lefts[1] - frame.width) * shares
        + 1j * (begin + (end - begin) * shares**2 * (3 - 2 * shares))
    )
    for colour, links in grouped(first.dots[row] or "#8c8c8c" for row in pairs[:, 0].tolist()).items():
        own = points[:, links]
        yield lines(
            own[:-1].ravel(), own[1:].ravel(), colour=colour, size=0.8 * frame.line_width, **frame.thinning
        )
