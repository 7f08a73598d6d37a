"""The tracks beside the tips: strips, heat maps, bars, text and the alignment."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from phylowidgets.core import Alignment, Floats
from phylowidgets.core.errors import listing

from ...colours import residue_colours, residue_groups, residue_letters, shades
from ...markup import as_label
from ..content import Side
from ..lettering import italicised, one_line, shortened, width_of
from ..marks import Mark, outward_texts, texts
from ..scales import Key, Legend, rounded_out
from ..tracks import BARS, Track
from .frames import LEAST_PITCH, Fan, Grid, Rows, small
from .rulers import ruler

TRACK_GAP = 0.45  # In sizes of the font, as are the next.
_CELL, _LONGEST_HEADING = 1.35, 16
_MOST_SHARE = 0.55  # Of the room, for all the tracks.
_NARROWEST_SITE, _MOST_SITE_CELLS, _SITE_SHADES = 0.5, 150_000, 8


def natural_width(track: Track, size: float, room: float) -> float:
    if track.width is not None:
        return track.width
    if track.alignment is not None:
        return min(0.9 * size * track.alignment.n_sites, 0.4 * room)
    if track.kind == "text":
        return min(size * max(map(width_of, map(_text, track.values)), default=1) + size / 3, 0.35 * room)
    return 6 * size if track.kind == "bars" else min(_CELL * size * len(track.columns), 0.45 * room)


def track_widths(tracks: Sequence[Track], size: float, room: float) -> list[float]:
    """Narrower in proportion, if they would leave the tree too little."""
    widths = [natural_width(track, size, room) for track in tracks]
    most = max(_MOST_SHARE * room - TRACK_GAP * size * len(tracks), 0.05 * room)
    return [width * min(1, most / sum(widths)) for width in widths]


def headings(track: Track) -> list[str]:
    return [column.title for column in track.columns] if len(track.columns) > 1 else [one_line(track.title)]


def heading_height(side: Side, widths: Sequence[float], size: float) -> float:
    """Above rows, a heading that is wider than its column stands upright."""
    lengths = []
    for track, width in zip(side.tracks, widths, strict=True):
        for title in filter(None, own := headings(track)):
            length = width_of(_short_heading(title, width / len(own), size)) * small(size)
            lengths.append(length + 0.3 * size if length > width / len(own) else 1.2 * size)
    return max(lengths, default=0.0)


def track_legends(side: Side, widths: Sequence[float], *, is_round: bool) -> Iterator[Legend]:
    """Those that depend on how wide a track is."""
    for track, width in zip(side.tracks, widths, strict=True):
        if track.kind == "bars" and is_round:
            yield Legend(track.title, ends=_bar_ends(track), shades=(track.colors or BARS,), length=width)
        elif (alignment := track.alignment) is not None:
            if (n := _sites_per_cell(side, alignment, width)) == 1:
                keys = (Key(label, colour) for label, _, colour in residue_groups(alignment.alphabet))
                yield Legend("Residues", tuple(keys))
            else:
                title = f"Unlike the consensus (% of {n:,} sites)"
                yield Legend(title, ends=(0, 50), shades=shades("blues", _SITE_SHADES), is_open=True)


def track_marks(frame: Grid, notices: list[str]) -> Iterator[Mark]:
    side = frame.side
    for track, u, width in _places(frame):
        if track.alignment is not None:
            yield from _alignment(frame, track.alignment, u, width)
        elif track.kind == "bars":
            yield from _bars(frame, track, u, width, notices)
        elif track.kind == "text":
            yield from _words(frame, track, u, width, notices)
        else:
            colours = [
                [track.colour_of.get(value, "") for value in side.by_leaf(own)] for own in track.columns
            ]
            yield from _cells(frame, colours, u, width, apart=len(colours) > 1 or track.kind == "heatmap")


def heading_marks(frame: Grid, baseline: float, notices: list[str]) -> Iterator[Mark]:
    """Above the rows, standing on `baseline`; or in the opening of a fan."""
    size, left = small(frame.size), []
    for track, start, width in _places(frame):
        cell = width / len(own := headings(track))
        is_narrow = cell + TRACK_GAP * frame.size * (len(own) == 1) < 0.98 * size
        left += list(filter(None, own)) * is_narrow
        for index, title in enumerate([] if is_narrow else own):
            point, short = (
                complex(frame.point(start + (index + 0.5) * cell, 0)),
                _short_heading(title, cell, frame.size),
            )
            left += [title] * (short != title)
            if not title:
                continue
            if isinstance(frame, Fan):
                yield texts([short], point, step=-0.5 * size + 0j, align=1, size=size, crowded=True)
            elif width_of(short) * size > cell:
                yield texts([short], complex(point.real, baseline), turn=-np.pi / 2, size=size)
            else:
                yield texts([short], complex(point.real, baseline - 0.45 * size), align=0.5, size=size)
    if left:
        notices.append(
            f"No room for all of the heading {listing(left, 3)}. Give its track a 'width' or a 'title'."
        )


def axis_marks(frame: Rows) -> Iterator[Mark]:
    """Below the rows, for bars and the alignment."""
    for track, u, width in _places(frame):
        if track.kind in ("bars", "alignment"):
            ends = (0, track.alignment.n_sites) if track.alignment else _bar_ends(track)
            x = float(frame.point(u, 0).real)
            yield from ruler(
                x, x + width, ends, frame.size, (x - 0.15 * frame.size, x + width + 0.15 * frame.size)
            )


def _places(frame: Grid) -> Iterator[tuple[Track, float, float]]:
    u = frame.tracks_at
    for track, width in zip(frame.side.tracks, frame.track_widths, strict=True):
        yield track, u + TRACK_GAP * frame.size, width
        u += TRACK_GAP * frame.size + width


def _short_heading(title: str, width: float, size: float) -> str:
    return shortened((title,), max(_LONGEST_HEADING, width / small(size) - 0.01))[0]


def _text(value: object) -> str:
    return one_line(as_label(value))


def _edges(frame: Grid) -> tuple[Floats, Floats]:
    layout = frame.side.layout
    return layout.top[layout.leaves], layout.bottom[layout.leaves]


def _cells(
    frame: Grid, colours: Sequence[Sequence[str]], u: float, width: float, *, apart: bool
) -> Iterator[Mark]:
    """`colours` has a list for each column. Cells that are not `apart` join with those of the same colour."""
    (top, bottom), cell = _edges(frame), width / len(colours)
    gap = 0.04 * frame.size * (apart and min(cell, frame.spacing(u)) > 0.6 * frame.size)
    codes = {colour: code for code, colour in enumerate(sorted(set().union(*colours)))}
    table = np.array([list(map(codes.__getitem__, column)) for column in colours])
    changes = table[:, 1:] != table[:, :-1] if not gap else np.ones_like(table[:, 1:], bool)
    column, first = np.nonzero(np.pad(changes, ((0, 0), (1, 0)), constant_values=True))
    _, last = np.nonzero(np.pad(changes, ((0, 0), (0, 1)), constant_values=True))
    of_run = table[column, first]
    for colour, code in codes.items():
        if colour:
            runs = np.flatnonzero(of_run == code)
            left, inset = u + cell * column[runs], gap / frame.spacing(u)
            yield frame.boxes(
                left + gap,
                top[first[runs]] + inset,
                left + cell - gap,
                bottom[last[runs]] - inset,
                colour=colour,
            )


def _bar_ends(track: Track) -> tuple[float, float]:
    values = [0.0, *(float(value) for value in track.values if math.isfinite(value))]
    return track.range or rounded_out(min(values), max(values) if any(values) else 1.0)


def _bars(frame: Grid, track: Track, u: float, width: float, notices: list[str]) -> Iterator[Mark]:
    values = np.array(frame.side.by_leaf(track.columns[0]), float)
    (low, high), (top, bottom), has_value = _bar_ends(track), _edges(frame), ~np.isnan(values)
    if beyond := int(((values < low) | (values > high)).sum()):
        notices.append(
            f"{beyond:,} value(s) of {track.title or 'the bars'} lie beyond its range, and are cut off."
        )
    zero, ends = (u + width * np.clip((own - low) / (high - low), 0, 1) for own in (0.0, values[has_value]))
    inset = 0.14 * (frame.spacing(u) > 2)
    yield frame.boxes(
        zero, top[has_value] + inset, ends, bottom[has_value] - inset, colour=track.colors or BARS
    )
    yield frame.lines(zero, 0, zero, frame.side.layout.n_rows, colour="#8c8c8c", size=0.04 * frame.size)


def _words(frame: Grid, track: Track, u: float, width: float, notices: list[str]) -> Iterator[Mark]:
    layout, values = frame.side.layout, frame.side.by_leaf(track.columns[0])
    whole = [
        (italicised if track.italic else lambda text: (text,))(_text(v)) for v in values if v is not None
    ]
    words = [shortened(runs, width / frame.size) for runs in whole]
    rows, zoom = (
        layout.row[layout.leaves][[v is not None for v in values]],
        LEAST_PITCH * frame.size / frame.spacing(u),
    )
    if words and (zoom > 1 or words != whole):
        what = "the text" if zoom > 1 else "all of the text"
        notices.append(
            f"No room for {what} of the track {track.title!r}. Give a larger page or a smaller font_size."
        )
    yield outward_texts(
        words, frame.point(u, rows), frame.angle(rows), 0, size=frame.size, zoom=zoom, least=0.0
    )


def _sites_per_cell(side: Side, alignment: Alignment, width: float) -> int:
    most = min(width / _NARROWEST_SITE, _MOST_SITE_CELLS / len(side.layout.leaves))
    return math.ceil(alignment.n_sites / max(1, int(most)))


def _alignment(frame: Grid, alignment: Alignment, u: float, width: float) -> Iterator[Mark]:
    """Residues where each has room. Else, for each stretch of sites, how many differ from their column's commonest."""
    side, missing = frame.side, alignment.alphabet.missing_code
    rows = side.by_leaf({name: row for row, name in enumerate(alignment.names)})
    codes = alignment.codes[[row or 0 for row in rows]]
    codes[[row is None for row in rows]] = missing
    if (n := _sites_per_cell(side, alignment, width)) > 1:
        n_states = alignment.alphabet.n_states
        commonest = np.argmax([(alignment.codes == code).sum(axis=0) for code in range(n_states)], axis=0)
        is_known, starts = codes < n_states, np.arange(0, alignment.n_sites, n)
        known, unlike = (
            np.add.reduceat(own, starts, axis=1, dtype=np.int32)
            for own in (is_known, is_known & (codes != commonest))
        )
        levels = np.minimum(2 * _SITE_SHADES * unlike // np.maximum(known, 1), _SITE_SHADES - 1)
        has_data = 2 * known >= np.diff(starts, append=alignment.n_sites)
        colours = np.where(has_data, np.array(shades("blues", _SITE_SHADES))[levels], "")
        yield from _cells(frame, colours.T.tolist(), u, width, apart=False)
        return
    yield from _cells(
        frame, np.array(residue_colours(alignment.alphabet))[codes].T.tolist(), u, width, apart=False
    )
    cell, size = width / alignment.n_sites, small(frame.size)
    if isinstance(frame, Rows) and cell >= size * 0.98 and codes.size <= _MOST_SITE_CELLS / 5:
        (leaf, site), letters = np.nonzero(codes < missing), residue_letters(alignment.alphabet)
        at = frame.point(u + cell * (site + 0.5), side.layout.row[side.layout.leaves[leaf]])
        words = [letters[code] for code in codes[leaf, site].tolist()]
        yield texts(words, at, align=0.5, size=size, colour="#000000", zoom=size / frame.pitch, least=0.0)
