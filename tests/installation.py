"""Environments in which phylowidgets is installed as a user installs it, away from the checkout."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


class Environment:
    """A virtual environment that has our dependencies, by borrowing them, and nothing of the checkout."""

    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "env")
        self.scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        self.packages = Path(self.python("import sysconfig; print(sysconfig.get_path('purelib'))").strip())
        borrowed = folder / "borrowed"
        borrowed.mkdir()
        for path in Path(sysconfig.get_path("purelib")).iterdir():
            if "phylowidgets" not in path.name:
                (borrowed / path.name).symlink_to(path)
        (self.packages / "borrowed.pth").write_text(str(borrowed))

    def run(self, program, *arguments):
        """The standard output of one of the environment's programs, which must succeed."""
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [self.scripts / program, *arguments]
        done = subprocess.run(command, cwd=self.folder, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def python(self, script):
        return self.run("python", "-c", script)

    def install(self, *sources):
        self.run(
            "python", "-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", *sources
        )


def build_wheel(folder):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    return next(folder.glob("*.whl"))
