"""`phylowidgets new-plugin`."""

import argparse
import re
import shlex
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

from phylowidgets import __version__
from phylowidgets.core import PhyloError
from phylowidgets.host.registry import registry

from .folders import write_new_folder

_TEMPLATES = Path(__file__).with_name("templates")
# For each kind, the call that its README shows.
_EXAMPLES = {
    "model": 'pw.infer(pw.datasets.load("primates9"), "$name+G4")',
    "term": 'pw.infer(pw.datasets.load("primates9"), "HKY+$name")',
    "alphabet": 'pw.infer(pw.Alignment.from_sequences({"a": "RRYY", "b": "RYYY", "c": "YYNR"}, alphabet="$name"))',
    "method": 'pw.infer(pw.datasets.load("primates9"), method="$name")',
    "analysis": 'pw.analyse("$name", pw.infer(pw.datasets.load("primates9")), replicates=50)',
}


def add_to(subparsers: Any) -> None:
    parser = subparsers.add_parser("new-plugin", help="write an installable plugin package with a test")
    parser.add_argument("name", metavar="NAME", help="what users will call it")
    parser.add_argument("--kind", choices=list(_EXAMPLES), required=True)
    parser.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="default: phylowidgets-NAME")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    name, kind = re.sub(r"(?i)^phylowidgets[-_]", "", arguments.name), arguments.kind
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or name.lower() == "auto":
        raise PhyloError(
            f"{name!r} cannot name the {kind}. Begin with a letter, and use letters, digits and single '-' or '_'."
        )
    slug = name.lower().replace("-", "_")
    if name.casefold() in map(str.casefold, registry().names(kind)):
        raise PhyloError(f"The {kind} {name!r} is installed already. Choose another name.")
    if kind == "alphabet" and f"{name}_JC".casefold() in map(str.casefold, registry().names("model")):
        raise PhyloError(
            f"The model {name}_JC, which would go with it, is installed already. Choose another name."
        )
    package, project = f"phylowidgets_{slug}", f"phylowidgets-{slug.replace('_', '-')}"
    if find_spec(package):
        raise PhyloError(
            f"The package {package} is installed already, and yours would replace it. Choose another name."
        )
    folder = arguments.output or Path(project)
    words = {"name": name, "kind": kind, "slug": slug, "package": package, "project": project}
    words |= {"version": __version__, "example": Template(_EXAMPLES[kind]).substitute(name=name)}
    templates = {
        "pyproject.toml": "pyproject",
        "README.md": "readme",
        f"src/{package}/__init__.py": kind,
        f"tests/test_{slug}.py": f"{kind}_test",
    }
    write_new_folder(
        folder,
        {
            path: Template((_TEMPLATES / f"{template}.txt").read_text("utf-8")).substitute(words)
            for path, template in templates.items()
        },
    )
    print(f"Wrote {folder}. The {kind} is in src/{package}/__init__.py. To install and test it:\n")
    print(f'    cd {shlex.quote(str(folder))}\n    pip install -e ".[test]"\n    pytest')
    return 0
