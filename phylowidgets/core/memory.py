"""Refusing work that cannot fit in memory, before the system ends the process for it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from .errors import PhyloError

_ALWAYS_FITS = 64 * 10**6
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_memory() -> int:
    """The bytes that this process can still take: of the machine's, its control groups', and under `ulimit`."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available, *_room_in_groups(used.rss)]
    for name, taken in (("RLIMIT_AS", used.vms), ("RLIMIT_DATA", getattr(used, "data", 0))):
        if hasattr(psutil, name) and (limit := process.rlimit(getattr(psutil, name))[0]) >= 0:
            room.append(limit - taken)
    return max(0, int(min(room)))


def _room_in_groups(own_use: int) -> Iterator[int]:
    """Containers, Slurm and JupyterHub set limits on the process's control group, or on any group above it."""
    try:
        lines = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in lines:
        if controllers and "memory" not in controllers.split(","):
            continue
        root, limit = (
            (_GROUPS / "memory", "memory.limit_in_bytes") if controllers else (_GROUPS, "memory.max")
        )
        group = PurePosixPath(path.lstrip("/"))
        for folder in (root / each for each in (group, *group.parents)):
            with suppress(OSError, ValueError):
                yield int((folder / limit).read_text()) - max(own_use, _held_by(folder))


def _held_by(group: Path) -> int:
    """What all of a group's processes hold, without the cache of files, which the system gives back."""
    with suppress(OSError):
        if found := re.search(
            r"^(?:anon|total_rss) (\d+)$", (group / "memory.stat").read_text(), re.MULTILINE
        ):
            return int(found[1])
    return 0


def room_for(wanted: float, *, share: float) -> float:
    """The bytes that are wanted, or else a share of those that are free."""
    return wanted if wanted <= _ALWAYS_FITS else min(wanted, max(_ALWAYS_FITS, share * available_memory()))


def require_memory(needed: float, job: str, mend: str) -> None:
    """Raise a `PhyloError` with the estimate, if `job` needs more bytes than are free."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise PhyloError(
            f"{job} needs about {needed / 1e9:,.2f} GB of memory, and {available / 1e9:,.2f} GB is free. "
            f"{mend}"
        )


def distance_memory(n_taxa: int) -> float:
    """About the bytes that a distance matrix and neighbour joining on it take."""
    return 5 * 8 * n_taxa**2
