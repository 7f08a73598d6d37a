"""Keeps the progress of a long task in a file, so that the same call can go on after a crash."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from phylowidgets.core import PhyloError, warn
from phylowidgets.io.atomic import check_writable
from phylowidgets.io.saved import archive
from phylowidgets.io.saved.saveable import Saveable

from .settings import choose_seed

CheckpointPath: TypeAlias = str | os.PathLike[str] | None

SHORTEST_INTERVAL = 2.0  # Seconds.
_MOST_TIME_SPENT = 0.05  # The share of the run that writing may take.
_START_ANEW = "Give another path, or delete the file to start anew."


@dataclass(frozen=True)
class SavedProgress(Saveable, saved_as="checkpoint"):
    task: str
    fingerprint: str
    settings: Mapping[str, Any]
    seed: int
    finished: bool
    state: Any


class Checkpoint:
    """One task's checkpoint. With `path=None` it keeps nothing, so that callers need no second branch.

        checkpoint = Checkpoint(path, "bootstrap", data.fingerprint, seed=seed, settings={"replicates": n})
        trees = checkpoint.state or []
        for replicate in range(len(trees), n):
            trees.append(...)  # Seeded from checkpoint.seed and the replicate's number.
            if checkpoint.due:
                checkpoint.save(trees)

    Attributes:
        seed: the one given; else the file's; else a new one.
        state: what was last saved, or None.
        finished: whether `state` is the task's result.
    """

    def __init__(
        self,
        path: CheckpointPath,
        task: str,
        fingerprint: str,
        *,
        seed: int | None,
        settings: Mapping[str, Any],
    ) -> None:
        """`fingerprint` stands for the data. `settings`, numbers and text, are all else that the result depends on."""
        self.seed, self.finished = choose_seed(seed), False
        self.state: Any = None
        self._path, self._next_time, self._has_failed = None, 0.0, False
        if path is None:
            return
        if not isinstance(path, str | os.PathLike):
            raise PhyloError(f"checkpoint= is a path such as 'search.phylo', not {path!r}.")
        self._path = Path(path).expanduser().absolute()  # A notebook may change its folder during a run.
        self._task, self._fingerprint = task, fingerprint
        self._settings = dict(settings)
        if self._path.exists() and self._path.stat().st_size:
            saved = self._load(self._path, {} if seed is None else {"seed": self.seed})
            self.seed, self.finished, self.state = saved.seed, saved.finished, saved.state
        if not self.finished:
            check_writable(self._path)

    @property
    def due(self) -> bool:
        """Whether it is time to save again. The first time, it always is."""
        return self._path is not None and time.monotonic() >= self._next_time

    def save(self, state: Any, *, finished: bool = False) -> None:
        """Keep anything saveable. A full disk gives a warning and does not end the task."""
        if self._path is None:
            return
        started = time.monotonic()
        try:
            SavedProgress(self._task, self._fingerprint, self._settings, self.seed, finished, state).save(
                self._path
            )
        except PhyloError as error:
            if not self._has_failed:
                warn(f"The {self._task} goes on without its checkpoint. {error}")
            self._has_failed = True
        now = time.monotonic()
        self._next_time = now + max(SHORTEST_INTERVAL, (now - started) / _MOST_TIME_SPENT)

    def _load(self, path: Path, seed: dict[str, int]) -> SavedProgress:
        try:
            saved = archive.load(path)
        except PhyloError as error:
            raise PhyloError(f"Cannot go on from the checkpoint. {error}\n{_START_ANEW}") from None
        if not isinstance(saved, SavedProgress) or saved.task != self._task:
            raise PhyloError(f"{path} is not the checkpoint of a {self._task}. {_START_ANEW}")
        if saved.fingerprint != self._fingerprint:
            raise PhyloError(
                f"The checkpoint {path} was made for other data: another alignment. {_START_ANEW}"
            )
        before = {**saved.settings, "seed": saved.seed}
        for name, value in (self._settings | seed).items():
            if before.get(name, value) != value:  # A setting that the file lacks is newer than the file.
                raise PhyloError(
                    f"The checkpoint {path} was made with {name}={_short(before[name])}, not "
                    f"{_short(value)}. Repeat the first call to go on. {_START_ANEW}"
                )
        return saved


def _short(value: Any) -> str:
    return text if len(text := repr(value)) <= 60 else f"{text[:59]}…"
