"""A control for every setting of a figure. The browser draws them from this description alone."""

import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from phylowidgets.core import PhyloError
from phylowidgets.host.options import plain_value
from phylowidgets.io import read_metadata, read_tree

from ..colours import RAMPS
from . import clades, tracks
from .checks import branch_values, kinds_of_support, parts_of
from .content import KIND_NAMES
from .lettering import plain_number
from .scales import are_numbers
from .settings import Figure

Choices = Sequence[tuple[Any, str]]
Rows = list[list["Control"]]

_MOST_COLOURS = 36
_AXES = [("bar", "Scale bar"), ("distance", "Distance from the root"), ("age", "Age"), (None, "None")]


class Control(NamedTuple):
    """`id` begins with the name of its setting. `use` gets what the browser sends."""

    id: str
    kind: str
    label: str
    value: Any
    use: Callable[[Any], None] = lambda value: None
    choices: Sequence[tuple[str, str]] = ()
    hint: str = ""

    @property
    def state(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if name != "use"}


def controls_of(figure: Figure) -> list[tuple[str, Rows]]:
    """Groups of rows. The group with no name is the toolbar's."""
    own = _Controls(figure)
    groups = [
        ("", own.toolbar()),
        ("Names", own.names()),
        ("Colours", own.colours()),
        ("Support", own.support()),
        ("Clades", own.named_clades()),
        ("Tracks", own.tracks_beside()),
        ("Second tree", own.second_tree()),
        ("Page", own.page()),
    ]
    return [(group, list(rows)) for group, rows in groups]


def use_control(figure: Figure, id: str, value: Any) -> None:
    for _, rows in controls_of(figure):
        for control in (control for row in rows for control in row if control.id == id):
            with figure._changing():
                return control.use(value)
    raise PhyloError("That control belongs to an earlier state of the figure. Try again.")


def _menu(id: str, label: str, value: Any, choices: Choices, use: Callable[[Any], None]) -> Control:
    """A value that is not among the choices, such as a dict, is kept on offer as it is."""
    is_plain = isinstance(value, str | bool | None) or (
        isinstance(value, list) and value in [c for c, _ in choices]
    )
    if not (is_plain and any(type(own) is type(value) and own == value for own, _ in choices)):
        choices = [*choices, (value, "As set in Python")]
    keys = [own if isinstance(own, str) else f"#{index}" for index, (own, _) in enumerate(choices)]
    chosen = next(
        key
        for key, (own, _) in zip(keys, choices, strict=True)
        if own is value or (is_plain and own == value)
    )
    value_of = {key: own for key, (own, _) in zip(keys, choices, strict=True)}

    def choose(key: str) -> None:
        if key not in value_of:
            raise PhyloError(f"{label} has no choice {key!r} any more.")
        use(value_of[key])

    return Control(
        id, "menu", label, chosen, choose, [(key, text) for key, (_, text) in zip(keys, choices, strict=True)]
    )


def _length(text: str) -> str | None:
    """A bare number is in mm."""
    text = text.strip().replace(",", ".")
    return f"{text}mm" if text.replace(".", "").isdecimal() else text or None


def _number(text: str, label: str) -> float | None:
    text = text.strip().removesuffix("%").removesuffix("pt").strip().replace(",", ".")
    return float(plain_value(float, text, label)) if text else None


class _Controls:
    def __init__(self, figure: Figure) -> None:
        self.figure, self.content = figure, figure._content()
        self.columns = [(heading, heading) for heading in map(str, getattr(figure.metadata, "columns", ()))]
        self.kinds = kinds_of_support(figure._trees())

    def toolbar(self) -> Iterator[list[Control]]:
        shapes = [(shape, shape.capitalize()) for shape in ("rectangular", "circular", "unrooted")]
        row = [self._menu("shape", "Layout", shapes)]
        if self.figure.tree.has_lengths:
            scale = "cladogram" if self.figure.cladogram else "phylogram"
            choices = [("phylogram", "Phylogram"), ("cladogram", "Cladogram")]
            row.append(
                _menu(
                    "cladogram",
                    "Branch lengths",
                    scale,
                    choices,
                    lambda to: self._set("cladogram", to == "cladogram"),
                )
            )
        if self.kinds:
            each = [(kind, KIND_NAMES.get(kind, kind)) for kind in self.kinds]
            every = [("all", "/".join(text for _, text in each))]
            is_one = len(each) == 1
            offered = (
                each if is_one and self.figure.support == self.kinds[0] else every if is_one else every + each
            )
            row.append(self._menu("support", "Support", [*offered, (None, "No support")]))
        yield row

    def names(self) -> Iterator[list[Control]]:
        yield [self._file("metadata", "Table…", "About the tips, in CSV, TSV or xlsx", self._read_table)]
        yield [self._menu("labels", "Names from", [(None, "The tree"), *self.columns, (False, "No names")])]
        yield [self._toggle("italic", "Italics"), self._toggle("spaces", "_ as space")]
        yield [self._menu("align_tips", "Align tips", [(None, "Automatic"), (True, "Yes"), (False, "No")])]

    def colours(self) -> Iterator[list[Control]]:
        columns = [(None, "None"), *self.columns]
        yield [self._menu("colors", "Tip colours", columns)]
        yield [self._menu("symbols", "Tip symbols", columns)]
        values = [(key, KIND_NAMES.get(key, key)) for key in branch_values(self.figure._trees())]
        yield [self._menu("branch_colors", "Branch colours", [(None, "As the tips"), *values])]
        if self.figure.tree.labels:
            pies = self._file(
                "pies", "Pies…", "A table of shares, with a row for each labelled node", read_metadata
            )
            yield [pies, *self._clear("pies", "Remove the pies")]
        if categories := list(self.content.categories.items())[:_MOST_COLOURS]:
            yield [
                Control(f"palette.{label}", "colour", label, colour, partial(self._put, "palette", label))
                for label, colour in categories
            ] + self._clear("palette", "Use the usual colours")

    def support(self) -> Iterator[list[Control]]:
        if not self.kinds:
            return
        yield [self._menu("support_style", "Support as", [("numbers", "Numbers"), ("dots", "Dots")])]
        least = self.figure.min_support
        levels = (
            dict(least)
            if hasattr(least, "items")
            else {}
            if least is None
            else dict.fromkeys(self.kinds, least)
        )
        shown = list(self.content.sides[0].support)

        def set_level(kind: str, text: str) -> None:
            if (level := _number(text, "The least support")) is not None and not 0 <= level <= 100:
                raise PhyloError("Give the least support in percent, from 0 to 100.")
            new = {
                key: own for key, own in (levels | {kind: level and level / 100}).items() if own is not None
            }
            is_one = len(new) == len(self.kinds) and len(set(new.values())) == 1
            self._set("min_support", new[kind] if is_one else new or None)

        def show(kind: str, on: bool) -> None:
            self._set("support", [own for own in self.kinds if (on if own == kind else own in shown)] or None)

        for kind in self.kinds:
            name, level = (
                KIND_NAMES.get(kind, kind),
                plain_number(100 * levels[kind]) if kind in levels else "",
            )
            yield [
                Control(f"support.{kind}", "toggle", name, kind in shown, partial(show, kind)),
                Control(
                    f"min_support.{kind}",
                    "text",
                    f"Least {name} (%)",
                    level,
                    partial(set_level, kind),
                    hint="any",
                ),
            ]

    def named_clades(self) -> Iterator[list[Control]]:
        styles = [(style, style.capitalize()) for style in clades.STYLES]
        yield [self._menu("clade_style", "Clades as", styles)]
        colours = {clade.name: clade.colour for clade in self.content.sides[0].clades}
        for name, entry in (self.figure.clades or {}).items():
            own = clades.described(entry)

            def change(key: str, value: Any, name: str = name, own: dict[str, Any] = own) -> None:
                self._put("clades", name, {k: v for k, v in (own | {key: value}).items() if v is not None})

            yield [
                Control(
                    f"clades.{name}.color",
                    "colour",
                    name,
                    colours.get(name, "#888888"),
                    partial(change, "color"),
                ),
                _menu(
                    f"clades.{name}.style",
                    "Style",
                    own.get("style"),
                    [(None, "As above"), *styles],
                    partial(change, "style"),
                ),
                Control(
                    f"clades.{name}.remove",
                    "button",
                    "×",
                    "",
                    partial(self._drop, "clades", name),
                    hint=f"Remove {name}",
                ),
            ]
        if not self.figure.clades:
            yield [Control("clades", "note", "Click a branch to name its clade.", "")]
        yield self._clear("collapsed", "Open every collapsed clade", "Expand all")

    def tracks_beside(self) -> Iterator[list[Control]]:
        entries = list(self.figure.tracks or ())
        for index, track in enumerate(self.content.sides[0].tracks or self.figure._tracks()):
            yield from self._track(entries, index, track)
        offered = [*self.columns, *[("alignment", "The alignment")] * (self.figure._alignment is not None)]
        if offered:
            yield [
                _menu(
                    "tracks",
                    "Add a track",
                    None,
                    [(None, "Choose…"), *offered],
                    lambda new: self._set("tracks", [*entries, new]),
                )
            ]
        else:
            yield [Control("tracks", "note", "Tracks show the columns of a table of metadata.", "")]

    def second_tree(self) -> Iterator[list[Control]]:
        tree = self._file("compare", "Tree…", "A second tree on the same tips", read_tree)
        yield [tree, *self._clear("compare", "Remove the second tree")]
        if self.figure.compare:
            yield [self._menu("same_scale", "One scale", [(None, "Automatic"), (True, "Yes"), (False, "No")])]
            yield [self._toggle("links", "Join tip to tip")]
            yield [self._title(1, "Second title")]

    def page(self) -> Iterator[list[Control]]:
        figure = self.figure
        yield [self._title(0, "Title")]
        for name in ("width", "height"):
            value = own if isinstance(own := getattr(figure, name), str) else ""
            yield [self._text(name, name.capitalize(), value, _length, "such as 89mm")]
        size = "" if figure.font_size is None else f"{figure.font_size:g}"
        yield [
            self._text(
                "font_size", "Font size (pt)", size, lambda text: _number(text, "The font size"), "automatic"
            )
        ]
        yield [self._menu("axis", "Axis", _AXES)]
        yield [self._text("axis_title", "Axis title", figure.axis_title, str.strip, "")]
        if not figure.tree.rooted:
            yield [self._toggle("midpoint", "Draw from the midpoint")]

    def _track(self, entries: list[Any], index: int, track: tracks.Track) -> Iterator[list[Control]]:
        own, at = tracks.described(entries[index]), f"tracks.{index}"

        def change(key: str, value: Any) -> None:
            new = own | {key: value} | ({"colors": None} if key == "kind" else {})
            new = {k: v for k, v in new.items() if v is not None and v is not False}
            self._set(
                "tracks", [*entries[:index], new if len(new) > 1 else new["values"], *entries[index + 1 :]]
            )

        def set_range(text: str) -> None:
            ends = [_number(end, "The range") for end in text.replace("−", "-").replace("to", " ").split()]
            change("range", tuple(ends) or None)

        others = entries[:index] + entries[index + 1 :]
        earlier = [*others[: index - 1], entries[index], *others[index - 1 :]]
        kinds: Sequence[str] = tracks.KINDS[:4] if are_numbers(track.values) else ("strip", "text")
        kinds = (
            ("alignment",)
            if track.alignment
            else tuple(k for k in kinds if len(track.columns) == 1 or k in tracks.KINDS[:2])
        )
        yield [
            Control(f"{at}.title", "text", f"Track {index + 1}", track.title, partial(change, "title")),
            _menu(
                f"{at}.kind", "Kind", track.kind, [(kind, kind) for kind in kinds], partial(change, "kind")
            ),
            *[
                Control(
                    f"{at}.up",
                    "button",
                    "↑",
                    "",
                    lambda _: self._set("tracks", earlier),
                    hint="Move it nearer to the tree",
                )
            ]
            * bool(index),
            Control(
                f"{at}.remove",
                "button",
                "×",
                "",
                lambda _: self._set("tracks", others),
                hint="Remove the track",
            ),
        ]
        more = [
            Control(
                f"{at}.width",
                "text",
                "width",
                own.get("width", ""),
                lambda text: change("width", _length(text)),
                hint="mm",
            )
        ]
        if track.kind in ("heatmap", "bars"):
            ends = " to ".join(f"{end:g}" for end in track.range or ())
            more.append(Control(f"{at}.range", "text", "range", ends, set_range, hint="0 to 1"))
        if track.kind == "heatmap":
            ramps = [(None, "automatic"), *((name, name) for name in RAMPS)]
            more.append(_menu(f"{at}.colors", "colours", track.colors, ramps, partial(change, "colors")))
        if track.kind == "bars":
            more.append(
                Control(
                    f"{at}.colors", "colour", "colour", track.colors or tracks.BARS, partial(change, "colors")
                )
            )
        if track.kind == "text":
            more.append(Control(f"{at}.italic", "toggle", "italics", track.italic, partial(change, "italic")))
        if track.kind in tracks.KINDS[:2] and all(isinstance(each, str) for each in parts_of(own["values"])):
            choices = [(None, "none"), *self.columns]
            more.append(
                _menu(
                    f"{at}.values",
                    "add column",
                    None,
                    choices,
                    lambda new: change("values", [*parts_of(own["values"]), new]),
                )
            )
        yield more

    def _set(self, name: str, value: Any) -> None:
        setattr(self.figure, name, value)

    def _put(self, name: str, key: str, value: Any) -> None:
        self._set(name, {**(getattr(self.figure, name) or {}), key: value})

    def _drop(self, name: str, key: str, _: object) -> None:
        self._set(name, {k: v for k, v in getattr(self.figure, name).items() if k != key} or None)

    def _menu(self, name: str, label: str, choices: Choices) -> Control:
        return _menu(name, label, getattr(self.figure, name), choices, partial(self._set, name))

    def _toggle(self, name: str, label: str) -> Control:
        return Control(name, "toggle", label, getattr(self.figure, name), partial(self._set, name))

    def _text(self, name: str, label: str, value: str, parse: Callable[[str], Any], hint: str) -> Control:
        return Control(name, "text", label, value, lambda text: self._set(name, parse(text)), hint=hint)

    def _clear(self, name: str, hint: str, label: str = "×") -> list[Control]:
        control = Control(f"{name}.clear", "button", label, "", lambda _: self._set(name, None), hint=hint)
        return [control] if getattr(self.figure, name) else []

    def _title(self, index: int, label: str) -> Control:
        titles = [*self.figure.titles, "", ""][:2]

        def use(text: str) -> None:
            titles[index] = text.strip()
            self._set("titles", titles if titles[1] else titles[:1] * bool(titles[0]))

        return Control(f"titles.{index}", "text", label, titles[index], use)

    def _file(self, name: str, label: str, hint: str, read: Callable[[io.BytesIO], Any]) -> Control:
        def use(upload: tuple[str, bytes]) -> None:
            file = io.BytesIO(upload[1])
            file.name = upload[0]
            self._set(name, read(file))
            self.figure._given[name] = Path(upload[0])

        return Control(name, "file", label, "", use, hint=hint)

    def _read_table(self, file: io.BytesIO) -> Any:
        return read_metadata(file, self.figure.tree)
