"""`phylowidgets teach`: what an instructor needs and a student does not."""

import csv
import re
import sys
import unicodedata
from argparse import Namespace
from io import StringIO
from pathlib import Path
from typing import Any

from phylowidgets import io
from phylowidgets.core import PhyloError, Tree
from phylowidgets.core.names import match_names

from .folders import write_new_folder
from .notebooks import lessons, with_solutions

_KEY, _HANDED_IN = "instructor/key.csv", "tree.nwk"


def add_to(subparsers: Any) -> None:
    teach = subparsers.add_parser("teach", help="for instructors: solutions, and a dataset for each student")
    actions = teach.add_subparsers(required=True, metavar="ACTION")

    parser = actions.add_parser("solutions", help="write the lessons with their solutions filled in")
    parser.add_argument("folder", type=Path, help="a new folder")
    parser.set_defaults(run=_solutions)

    parser = actions.add_parser("datasets", help="write a folder for each student, and the true trees apart")
    parser.add_argument("roster", type=Path, help="a text file with one name on each line")
    parser.add_argument("folder", type=Path, help="a new folder")
    parser.add_argument(
        "--seed", type=int, required=True, metavar="N", help="keep it secret, and hard to guess"
    )
    parser.add_argument("--taxa", type=int, default=8, metavar="N", help="default: %(default)s")
    parser.add_argument("--sites", type=int, default=1000, metavar="N", help="default: %(default)s")
    parser.add_argument(
        "-m", "--model", default="HKY+G4", help="free parameters are drawn; default: %(default)s"
    )
    parser.set_defaults(run=_datasets)

    parser = actions.add_parser(
        "mark", help=f"compare each student's {_HANDED_IN} with the true tree, as CSV"
    )
    parser.add_argument("folder", type=Path, help="the one that `datasets` wrote")
    parser.set_defaults(run=_mark)


def _solutions(arguments: Namespace) -> int:
    write_new_folder(arguments.folder, {lesson.name: with_solutions(lesson) for lesson in lessons()})
    print(f"{arguments.folder}: wrote {len(lessons())} lessons with their solutions.", file=sys.stderr)
    return 0


def _datasets(arguments: Namespace) -> int:
    import pandas as pd

    from phylowidgets.classroom import student_data

    files, key = {}, []
    settings = {"seed": arguments.seed, "n_taxa": arguments.taxa, "n_sites": arguments.sites}
    for folder, student in _roster(arguments.roster).items():
        data = student_data(student, model=arguments.model, **settings)
        io.write_alignment(data.alignment, fasta := StringIO(), format="fasta")
        files[f"students/{folder}/data.fasta"] = fasta.getvalue()
        files |= {f"students/{folder}/{lesson.name}": lesson.read_text("utf-8") for lesson in lessons()}
        key.append((student, f"students/{folder}", str(data.model), data.tree.to_newick()))
    io.write_table(pd.DataFrame(key, columns=["student", "folder", "model", "tree"]), table := StringIO())
    write_new_folder(arguments.folder, files | {_KEY: table.getvalue()})
    print(
        f"Hand out the {len(key)} folders in {arguments.folder / 'students'}. Keep {arguments.folder / _KEY}: it has "
        "the true trees.",
        file=sys.stderr,
    )
    return 0


def _roster(path: Path) -> dict[str, str]:
    """The students, by the name of their folder."""
    students: dict[str, str] = {}
    for student in filter(None, map(str.strip, io.read_text(path).splitlines())):
        folder = "-".join(re.findall(r"\w+", unicodedata.normalize("NFKC", student).casefold()))[:60]
        if not folder:
            raise PhyloError(f"{path}: {student!r} has no letter or digit. Write one name on each line.")
        if folder in students:
            raise PhyloError(
                f"{path}: {students[folder]!r} and {student!r} would share the folder {folder!r}. Tell them apart, "
                "for example with a number."
            )
        students[folder] = student
    if not students:
        raise PhyloError(f"{path} has no names. Write one on each line.")
    return students


def _mark(arguments: Namespace) -> int:
    import pandas as pd

    if not (arguments.folder / _KEY).is_file():
        raise PhyloError(
            f"There is no {arguments.folder / _KEY}. Give the folder that `teach datasets` wrote."
        )
    key = csv.DictReader(StringIO(io.read_text(arguments.folder / _KEY)))
    if not {"student", "folder", "tree"} <= set(key.fieldnames or ()):
        raise PhyloError(
            f"{arguments.folder / _KEY} has lost its columns. Run `teach datasets` with the same seed for a new copy."
        )
    rows = []
    for row in key:
        true_tree = Tree.from_newick(row["tree"])
        truth = true_tree.splits()
        marks = {"student": row["student"], "true_splits": len(truth), "found": "", "false": "", "note": ""}
        try:
            found = _handed_in(arguments.folder / row["folder"] / _HANDED_IN, true_tree)
            marks |= {"found": len(found & truth), "false": len(found - truth)}
        except PhyloError as error:
            marks["note"] = " ".join(str(error).split())
        rows.append(marks)
    io.write_table(pd.DataFrame(rows), sys.stdout)
    return 0


def _handed_in(path: Path, truth: Tree) -> set[frozenset[str]]:
    if not path.exists():
        raise PhyloError(f"There is no {path.name} yet.")
    tree = io.read_tree(path)
    match_names(tree.names, truth.names, "the student's tree", "the dataset")
    return tree.splits()
