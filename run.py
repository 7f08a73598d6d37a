"""Sets this checkout up in .venv, then runs a command in it. It needs only Python 3.11+.

python run.py lab [options of `phylowidgets lab`]
python run.py test [options of pytest]
python run.py test -m long   the long simulations and experiments, which the tests leave out
python run.py docs   builds the manual into docs/_site
python run.py paper vml|phylohmm|emgnj|semphy|lecture [options]   the experiments of a published method
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
COPIED = ["pyproject.toml", "jupyter-data/labextension/package.json"]  # The rest is used in place.
COMMANDS = {  # The extra that each needs, and its arguments for Python.
    "lab": ("lab", ["-m", "phylowidgets", "lab"]),
    "test": ("test", ["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadgroup"]),
    "docs": ("docs", ["-m", "sphinx", "--fail-on-warning", "--quiet", "docs", "docs/_site"]),
    "paper": ("lab", ["-m", "experiments"]),
}


def install(extra: str) -> None:
    """Install the project with one extra, unless that was done since the files that it copies last changed."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    digest = hashlib.sha256(b"".join((ROOT / name).read_bytes() for name in COPIED)).hexdigest()
    if stamp.is_file() and stamp.read_text() == digest:
        return
    print(f"Installing phylowidgets into {ENVIRONMENT}. This takes a minute or two, once.", file=sys.stderr)
    if not PYTHON.with_name("pip.exe" if os.name == "nt" else "pip").exists():
        venv.create(ENVIRONMENT, with_pip=True)
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]"], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above. Mend that, and run this command again.")
    # pip does this for an ordinary installation, but not for an editable one.
    subprocess.call([PYTHON, "-m", "compileall", "-q", "phylowidgets", "plugins"], cwd=ROOT)
    stamp.write_text(digest)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this is the file that an older Python meets first
        sys.exit(f"phylowidgets needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if not arguments or arguments[0] not in COMMANDS:
        sys.exit(__doc__)
    extra, start = COMMANDS[arguments[0]]
    install(extra)
    if arguments[0] == "paper":
        os.environ["PYTHONPATH"] = str(ROOT / "examples" / "papers")
    if arguments[0] in ("test", "docs"):
        os.chdir(ROOT)
    command = [str(PYTHON), *start, *arguments[1:]]
    if os.name == "posix":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
