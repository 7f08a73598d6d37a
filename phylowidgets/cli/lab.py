"""`phylowidgets lab`."""

import argparse
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from phylowidgets.core import PhyloError

from .compile_kernels import start_in_background
from .notebooks import EXAMPLES

_FIRST_NOTEBOOK = "tour.ipynb"


def add_to(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "lab", help="copy the example notebooks to a folder and open JupyterLab there"
    )
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path("phylowidgets-notebooks"), help="default: %(default)s"
    )
    parser.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    parser.add_argument("--no-browser", action="store_true", help="only print JupyterLab's address")
    parser.add_argument("--port", type=int, help="the port that JupyterLab listens on")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.copy_only and find_spec("jupyterlab") is None:
        raise PhyloError(
            "JupyterLab is not installed. Install the extra 'lab': pip install '.[lab]' in a clone."
        )
    copied, kept = copy_examples(arguments.folder)
    print(
        f"{arguments.folder}: copied {copied} files; left {kept} that were already there.",
        file=sys.stderr,
    )
    if arguments.copy_only:
        return 0
    start_in_background()
    os.environ.setdefault("PYTHONSTARTUP", str(Path(__file__).with_name("kernel_startup.py")))
    command = [sys.executable, "-m", "jupyterlab", f"--LabApp.default_url=/lab/tree/{_FIRST_NOTEBOOK}"]
    command += ["--no-browser"] * arguments.no_browser
    command += [] if arguments.port is None else [f"--port={arguments.port}"]
    if os.name == "posix":
        # Jupyter replaces this process, so that Ctrl-C reaches it alone. In a container the user may be root.
        os.chdir(arguments.folder)
        os.execv(sys.executable, command + ["--allow-root"] * (os.geteuid() == 0))
    return subprocess.call(command, cwd=arguments.folder)


def copy_examples(folder: Path) -> tuple[int, int]:
    """Copy the notebooks that the folder lacks; return how many were copied and how many were left alone."""
    # The notebooks and the code that they import, but not the lessons' solutions, which lie beside them.
    notebooks = [path for path in EXAMPLES.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]
    notebooks += EXAMPLES.glob("papers/experiments/*.py")
    missing = [path for path in notebooks if not os.path.lexists(folder / path.relative_to(EXAMPLES))]
    for path in missing:
        target = folder / path.relative_to(EXAMPLES)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
    return len(missing), len(notebooks) - len(missing)
