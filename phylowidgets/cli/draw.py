"""`phylowidgets draw`: a tree's figure, as PDF, SVG or PNG."""

from argparse import BooleanOptionalAction, Namespace, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any

from phylowidgets import io
from phylowidgets.core import PhyloError
from phylowidgets.core.names import split_at_commas

_EXAMPLE = """example:
  phylowidgets draw best.nwk -o figure.pdf --width 89mm --font-size 7 --outgroup Xenopus \\
      --metadata samples.csv --labels species --italic --min-support 0.7 \\
      --clade Apes=human,gibbon --track host --track mass:bars"""
_PASSED_ON = (
    *(
        "shape",
        "cladogram",
        "midpoint",
        "same_scale",
        "links",
        "metadata",
        "italic",
        "spaces",
        "align_tips",
        "colors",
    ),
    *("symbols", "branch_colors", "pies", "support_style", "clade_style", "axis_title", "titles"),
    *("width", "height", "font_size"),
)


def add_to(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "draw",
        help="make a figure of a tree, as PDF, SVG or PNG",
        epilog=_EXAMPLE,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=_draw)
    add = parser.add_argument
    add("tree", type=Path, help="a file with one tree, or a saved result")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="ending in .pdf, .svg or .png")
    add("--overwrite", action="store_true", help="replace the file if it exists")

    add = parser.add_argument_group("the page").add_argument
    add("--width", metavar="LENGTH", help="such as 89mm or 3.5in")
    add("--height", metavar="LENGTH", help="by default, what the names need")
    add("--font-size", type=float, metavar="POINTS")
    add("--dpi", type=float, default=300, help="for PNG; default: %(default)s")
    add("--title", action="append", dest="titles", metavar="TEXT", help="once for each tree")
    add("--axis", choices=["bar", "distance", "age", "none"], default="bar")
    add("--axis-title", metavar="TEXT")

    add = parser.add_argument_group("the tree").add_argument
    add("--shape", choices=["rectangular", "circular", "unrooted"])
    add("--cladogram", action="store_true", help="ignore the branch lengths")
    add("--outgroup", action="append", metavar="NAMES", help="root on these, parted by commas")
    add(
        "--midpoint",
        action=BooleanOptionalAction,
        help="draw an unrooted tree from its midpoint (the default)",
    )
    add("--ladderize", action="store_true", help="draw the smaller clades first")
    add(
        "--rotate",
        action="append",
        default=[],
        metavar="NAMES",
        help="turn over the common ancestor of these",
    )
    add("--compare", type=Path, metavar="FILE", help="a second tree, to draw beside it")
    add("--same-scale", action=BooleanOptionalAction, help="for the two trees")
    add("--links", action="store_true", help="join the two trees tip to tip")

    add = parser.add_argument_group("names, colours and tracks").add_argument
    add("--metadata", type=Path, metavar="FILE", help="a table about the tips, in CSV, TSV or xlsx")
    add(
        "--labels",
        action="append",
        metavar="COLUMN",
        help="show this in place of the names; repeat it to join several",
    )
    add("--no-labels", action="store_true", help="show no names")
    add("--italic", action="store_true", help="set Latin names in italics")
    add("--spaces", action="store_true", help="show underscores as spaces")
    add("--align-tips", action=BooleanOptionalAction)
    add("--colors", metavar="COLUMN", help="colour the tips by this")
    add("--symbols", metavar="COLUMN", help="give the tips a shape by this")
    add("--branch-colors", metavar="KEY", help="an annotation, a kind of support, or length")
    add("--palette", action="append", default=[], metavar="VALUE=COLOUR", help="such as ape=#0072b2")
    add("--pies", type=Path, metavar="FILE", help="a table of shares, with a row for each labelled node")
    add(
        "--track",
        action="append",
        default=[],
        metavar="COLUMNS[:KIND]",
        help="KIND: strip, heatmap, bars or text",
    )
    add("--alignment", type=Path, metavar="FILE", help="draw it as the last track")
    add("--clade", action="append", default=[], metavar="NAME=TIPS", help="such as Apes=human,gibbon")
    add("--clade-style", choices=["bracket", "shading", "triangle"])

    add = parser.add_argument_group("support").add_argument
    add("--support", action="append", metavar="KIND", help="a kind to show, or none; by default all")
    add("--min-support", action="append", metavar="[KIND=]SHARE", help="the least to show, from 0 to 1")
    add("--support-style", choices=["numbers", "dots"])


def _draw(arguments: Namespace) -> int:
    from phylowidgets.widgets.figure.settings import Figure

    if arguments.output.exists() and not arguments.overwrite:
        raise PhyloError(f"{arguments.output} exists. Choose another name, or add --overwrite to replace it.")
    settings = {name: value for name in _PASSED_ON if (value := getattr(arguments, name)) is not None}
    figure = Figure._of(
        _subject(arguments.tree), compare=arguments.compare and _subject(arguments.compare), **settings
    )
    names = figure.tree.names
    if arguments.outgroup:
        figure.reroot(split_at_commas(arguments.outgroup, names))
    if arguments.ladderize:
        figure.ladderize()
    for tips in arguments.rotate:
        figure.rotate(split_at_commas([tips], names))
    figure.axis = None if arguments.axis == "none" else arguments.axis
    figure.labels = False if arguments.no_labels else arguments.labels
    figure.palette = dict(_pair(text, "--palette", "ape=#0072b2", last=True) for text in arguments.palette)
    clades = (_pair(text, "--clade", "Apes=human,gibbon") for text in arguments.clade)
    figure.clades = {name: split_at_commas([tips], names) for name, tips in clades}
    columns = list(map(str, getattr(figure.metadata, "columns", ())))
    tracks: list[Any] = [_track(text, columns) for text in arguments.track]
    figure.tracks = tracks + ([io.read_alignment(arguments.alignment)] if arguments.alignment else [])
    figure.support = {None: "all", ("all",): "all", ("none",): None}.get(
        arguments.support and tuple(arguments.support), arguments.support
    )
    figure.min_support = _levels(arguments.min_support or [])
    figure.save(arguments.output, dpi=arguments.dpi)
    return 0


def _subject(path: Path) -> Any:
    if path.suffix.lower() != ".phylo":
        return io.read_tree(path)
    from phylowidgets.analyses.loading import load

    if getattr(result := load(path), "tree", None) is None:
        raise PhyloError(f"{path} holds a {type(result).__name__}, which has no tree to draw.")
    return result


def _pair(text: str, flag: str, example: str, *, last: bool = False) -> tuple[str, str]:
    key, sign, value = text.rpartition("=") if last else text.partition("=")
    if not (key and sign and value):
        raise PhyloError(f"Cannot read {flag} {text!r}. Write it as in {flag} {example}.")
    return key, value


def _track(text: str, columns: list[str]) -> dict[str, Any]:
    """A column's own name may hold a colon or a comma."""
    written, _, kind = (text, "", "") if text in columns or ":" not in text else text.rpartition(":")
    values = split_at_commas([written], columns)
    return {"values": values[0] if len(values) == 1 else values, "kind": kind or None}


def _levels(texts: list[str]) -> float | dict[str, float] | None:
    try:
        if len(texts) == 1 and "=" not in texts[0]:
            return float(texts[0])
        return {kind: float(level) for kind, level in (text.split("=") for text in texts)} or None
    except ValueError:
        raise PhyloError(
            "Give --min-support once, as 0.7, or once for each kind, as bootstrap=0.95."
        ) from None
