"""The cell magics `%%alignment` and `%%newick`, which `%load_ext phylowidgets` adds."""

import keyword
import textwrap
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic_arguments import MagicArgumentParser

from phylowidgets.core import PhyloError
from phylowidgets.io import read_contents


def load_ipython_extension(shell: Any) -> None:
    """Add the cell magics `%%alignment` and `%%newick`. IPython calls this on `%load_ext phylowidgets`."""

    def alignment(line: str, cell: str) -> Any:
        """Read the cell as an alignment in any known format, keep it in a variable, and show it.

        %%alignment [VARIABLE] [--format FORMAT] [--alphabet dna|protein] [--quiet]
        >human
        GATCCTGA
        >chimpanzee
        GGTCCTGA

        The variable is `alignment` unless one is named.
        """
        arguments = _arguments("alignment", line, "alignment", ["--format", "--alphabet"])
        found = _read("alignment", cell, format=arguments.format, alphabet=arguments.alphabet).alignment
        if found is None:
            raise UsageError("This cell holds trees and no alignment. Begin it with %%newick.")
        shell.user_ns[arguments.variable] = found
        return None if arguments.quiet else found

    def newick(line: str, cell: str) -> Any:
        """Read the cell as a tree, keep it in a variable, and show it. Several trees give a list.

        %%newick [VARIABLE] [--quiet]
        ((human:0.1,chimpanzee:0.1):0.05,gorilla:0.15);

        The variable is `tree` unless one is named.
        """
        arguments = _arguments("newick", line, "tree", [])
        trees = _read("newick", cell).trees
        if not trees:
            raise UsageError("This cell holds an alignment and no tree. Begin it with %%alignment.")
        shell.user_ns[arguments.variable] = found = trees[0] if len(trees) == 1 else list(trees)
        return None if arguments.quiet else found

    for magic in (alignment, newick):
        shell.register_magic_function(magic, "cell")


def _arguments(magic: str, line: str, default: str, flags: list[str]) -> Any:
    parser: Any = MagicArgumentParser(prog=f"%%{magic}")  # type: ignore[no-untyped-call]
    parser.add_argument("variable", nargs="?", default=default)
    parser.add_argument("-q", "--quiet", action="store_true")
    for flag in flags:
        parser.add_argument(flag)
    arguments = parser.parse_argstring(line)
    if not arguments.variable.isidentifier() or keyword.iskeyword(arguments.variable):
        raise UsageError(
            f"{arguments.variable!r} cannot name a variable. Write '%%{magic} {default}', and put the data on the "
            "lines below."
        )
    return arguments


def _read(magic: str, cell: str, **options: Any) -> Any:
    try:
        # The empty line stands for the magic's own, so that a message counts lines as the cell does.
        return read_contents("\n" + textwrap.dedent(cell), name=f"%%{magic}", **options)
    except PhyloError as error:
        raise UsageError(str(error)) from None  # IPython shows these as a sentence, without a traceback.
