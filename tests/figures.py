"""Reads a figure back from its SVG, and looks at its ink, with nothing of the code that laid it out."""

import io
import re
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import vl_convert
from PIL import Image

SVG = "{http://www.w3.org/2000/svg}"
ElementTree.register_namespace("", SVG[1:-1])
_BORDER, _PIXELS_PER_POINT = 30, 3


class Text(NamedTuple):
    words: str
    x: float
    y: float
    size: float
    anchor: str
    turn: float
    italic: str


def _placed(svg):
    """Each group of texts and each path, with the origin of its layer."""
    for layer in ElementTree.fromstring(svg).findall(f"{SVG}g"):
        origin = complex(*map(float, re.findall(r"[-\d.]+", layer.get("transform"))))
        yield from ((element, origin) for element in layer)


def texts(svg):
    return [
        Text(
            "".join(text.itertext()),
            origin.real + float(text.get("x")),
            origin.imag + float(text.get("y")),
            float(group.get("font-size")),
            text.get("text-anchor", "start"),
            float(re.findall(r"[-\d.]+", text.get("transform", "0"))[0]),
            "|".join(span.text or "" for span in text),
        )
        for group, origin in _placed(svg)
        for text in group
    ]


def words(svg):
    return [text.words for text in texts(svg)]


def where(svg):
    return {text.words: text for text in texts(svg)}


def segments(svg, **look):
    """The straight lines of the paths that have some attributes, as pairs of complex numbers."""
    found = []
    for path, origin in _placed(svg):
        if path.get("stroke") and all(path.get(name) == value for name, value in look.items()):
            for numbers in re.findall(r"M([-\d.]+) ([-\d.]+)L([-\d.]+) ([-\d.]+)", path.get("d")):
                a, b, c, d = map(float, numbers)
                found.append((origin + complex(a, b), origin + complex(c, d)))
    return found


def picture(svg):
    """A function from a point of the page to its colour."""
    root = ElementTree.fromstring(svg)
    width, height = map(float, root.get("viewBox").split()[2:])
    pixels = np.asarray(_rendered(root, 0, width, height).convert("RGB"))
    return lambda x, y: "#" + bytes(pixels[int(y * _PIXELS_PER_POINT), int(x * _PIXELS_PER_POINT)]).hex()


def faults(svg):
    """How many pixels have ink of two texts, of a text and a branch, or of anything beyond the page."""
    ink = {part: _ink(svg, part) for part in ("texts", "branches", "all")}
    inner = _BORDER * _PIXELS_PER_POINT - 1
    # One text is half opaque, so only two can be darker.
    found = {
        "text on text": (ink["texts"] > 0.6).sum(),
        "text on a branch": ((ink["texts"] > 0.3) & (ink["branches"] > 0.6)).sum(),
        "beyond the page": (ink["all"] > 0.3).sum() - (ink["all"][inner:-inner, inner:-inner] > 0.3).sum(),
    }
    return {fault: int(count) for fault, count in found.items() if count}


def _ink(svg, part):
    root = ElementTree.fromstring(svg)
    root.remove(root.find(f"{SVG}rect"))
    for layer in root:
        for element in list(layer):
            is_line = element.get("stroke-linecap") == "round" and not element.get("opacity")
            is_branch = is_line and element.get("stroke") != "#8c8c8c"
            if {"texts": element.tag != f"{SVG}g", "branches": not is_branch, "all": False}[part]:
                layer.remove(element)
            elif part == "texts":
                for text in element:
                    text.set("opacity", "0.5")
    width, height = map(float, root.get("viewBox").split()[2:])
    return np.asarray(_rendered(root, _BORDER, width, height).getchannel("A")) / np.float32(255)


def _rendered(root, border, width, height):
    root.set("viewBox", f"{-border} {-border} {width + 2 * border} {height + 2 * border}")
    root.set("width", str((width + 2 * border) * _PIXELS_PER_POINT))
    root.set("height", str((height + 2 * border) * _PIXELS_PER_POINT))
    png = vl_convert.svg_to_png(ElementTree.tostring(root, encoding="unicode"))
    return Image.open(io.BytesIO(png))


def dots(widget):
    """By tip, the colour of its symbol, if it has one."""
    colour_at = picture(svg := widget.to_svg())
    tips = [text for text in texts(svg) if text.words in widget.tree.names]
    colours = {tip.words: colour_at(tip.x - 0.74 * tip.size, tip.y - 0.52 * tip.size) for tip in tips}
    return {name: colour for name, colour in colours.items() if colour != "#ffffff"}


def categories(widget):
    """By tip, the words of the legend beside the colour of its symbol."""
    colour_at, shown = picture(svg := widget.to_svg()), texts(svg)
    keys = [text for text in shown if text.words not in widget.tree.names and text.x > 2 * text.size]
    label_of = {colour_at(key.x - 0.83 * key.size, key.y - 0.35 * key.size): key.words for key in keys}
    return {name: label_of[colour] for name, colour in dots(widget).items()}
