"""Files that have been read. The last few are kept, so that stepping through trees parses nothing again."""

import base64
import hashlib
import io
import warnings
from dataclasses import dataclass
from typing import Any

from phylowidgets.analyses.loading import load
from phylowidgets.core import PhyloError, PhyloWarning
from phylowidgets.io import read_contents
from phylowidgets.io.plain_text import read_text
from phylowidgets.io.saved.archive import DOCUMENT
from phylowidgets.widgets.markup import sentence_for
from phylowidgets.widgets.transfer import tree_data

from .figures import figure_after
from .parts import Part, parts_of_contents, parts_of_result
from .request import Request

_MOST_KEPT = 4
_MOST_TEXT = 200_000
_ZIP_HEADER_BYTES = 30
_kept: dict[tuple[str, str], "Document"] = {}


@dataclass(frozen=True)
class Document:
    version: str
    """A digest of the file's content."""
    parts: tuple[Part, ...] = ()
    notices: tuple[str, ...] = ()
    problem: str = ""
    text: str = ""
    """How a file with a problem begins."""

    def page(self, request: Request) -> tuple[dict[str, Any], bytes]:
        """The reply, and the bytes of its alignment or figure. A position past the end gives the last."""
        _, part, item, actions = request
        if self.problem:
            return {"problem": self.problem, "text": self.text}, b""
        part = min(part, len(self.parts) - 1)
        chosen = self.parts[part]
        item = min(item, chosen.count - 1)
        try:
            page = chosen.page(item)
        except Exception as error:  # A plugin's display may fail; the other parts can still be seen.
            page = {"problem": sentence_for(error)}
        titles = [each.title for each in self.parts]
        place = {"version": self.version, "titles": titles, "part": part, "item": item, "count": chosen.count}
        codes = page.get("alignment", {}).pop("codes", b"")
        if tree := page.pop("tree", None):
            said, codes = (
                ({"tree": tree_data(tree)}, b"")
                if actions is None
                else figure_after(tree, actions, request.name)
            )
            page |= said | {"nTips": tree.n_tips}
        return {**place, "notices": self.notices, **page}, codes


def read(name: str, base64_content: str) -> Document:
    content = base64.b64decode(base64_content)
    version = hashlib.sha256(content).hexdigest()
    if document := recall(name, version):
        return document
    document = _parsed(name, version, content)
    if not document.problem:
        _kept[name, version] = document
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return document


def recall(name: str, version: str) -> Document | None:
    if document := _kept.pop((name, version), None):
        _kept[name, version] = document
    return document


def _parsed(name: str, version: str, content: bytes) -> Document:
    # Catching warnings is safe here, as this process does one thing at a time.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PhyloWarning)
        try:
            parts = _parts(name, content)
        except PhyloError as error:
            return Document(version, problem=str(error), text=_beginning(content))
        except Exception as error:  # From a plugin's format, say.
            return Document(version, problem=f"{name}: {sentence_for(error)}")
    notices = dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, PhyloWarning))
    return Document(version, tuple(parts), tuple(notices))


def _beginning(content: bytes) -> str:
    """Such as unaligned sequences, which are worth a look though no analysis can take them."""
    try:
        text = read_text(io.BytesIO(content))
    except PhyloError:
        return ""
    return text[:_MOST_TEXT] + "\n…" * (len(text) > _MOST_TEXT)


def _parts(name: str, content: bytes) -> list[Part]:
    if not (name.lower().endswith(".phylo") or content.startswith(DOCUMENT.encode(), _ZIP_HEADER_BYTES)):
        return parts_of_contents(read_contents(content, name=name))
    file = io.BytesIO(content)
    file.name = name
    return parts_of_result(load(file))
