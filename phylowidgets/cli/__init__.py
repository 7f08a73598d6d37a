"""The `phylowidgets` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence

from phylowidgets import __version__
from phylowidgets.core import PhyloError, PhyloWarning

from . import analysis_commands, compile_kernels, draw, infer, lab, new_plugin, plugins, teach


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # As in every file that is written, whatever the locale.
    parser = argparse.ArgumentParser(prog="phylowidgets", description="Maximum-likelihood phylogenetics.")
    parser.add_argument("--version", action="version", version=f"phylowidgets {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    with warnings.catch_warnings():
        warnings.simplefilter("default", PhyloWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"Note: {message}", file=sys.stderr)
        try:
            # Each sets `run` to a function from the parsed arguments to an exit status.
            for commands in (
                infer,
                draw,
                plugins,
                new_plugin,
                lab,
                compile_kernels,
                teach,
                analysis_commands,
            ):
                commands.add_to(subparsers)
            parsed = parser.parse_args(arguments)
            return int(parsed.run(parsed))
        except (PhyloError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("Interrupted before there was a result.", file=sys.stderr)
            return 130
