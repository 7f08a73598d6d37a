"""Runs the code of docs/guides/gallery.md. As a script, it retakes that page's pictures: `python tests/gallery.py`."""

import contextlib
import re
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parents[1] / "docs"


def figures(folder):
    """Each widget by the name of the PDF that it leaves in the folder."""
    namespace = {}
    with contextlib.chdir(folder):
        for code in re.findall(
            r"^```python\n(.*?)^```", (DOCS / "guides" / "gallery.md").read_text("utf-8"), re.S | re.M
        ):
            exec(code, namespace)
    return {path.stem: namespace[path.stem] for path in sorted(Path(folder).glob("*.pdf"))}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, widget in figures(scratch).items():
            widget.save(path := DOCS / "images" / "gallery" / f"{name}.png", dpi=200)
            Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
                path, optimize=True
            )
