"""Writing a file so that it is either whole or as it was before, whenever the process ends."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import PhyloError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write beside `path`, wait for the disk, then take its place in one step."""
    with _explaining(path):
        given = Path(path).expanduser()
        if given.exists() and not given.is_file():  # A device or a pipe must not be replaced.
            given.write_bytes(data)
        else:
            _refuse_read_only(given)
            _replace(given.resolve(), data)


def check_writable(path: Path) -> None:
    """Fails now, before any work is done, if writing would fail later for lack of a folder or of rights."""
    with _explaining(path):
        _refuse_read_only(path)
        tempfile.TemporaryFile(dir=path.resolve().parent).close()


def _refuse_read_only(path: Path) -> None:
    """Taking a file's place needs only the folder's rights, so the file's own would be passed over."""
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise PermissionError(errno.EACCES, "the file is read-only")


@contextmanager
def _explaining(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise PhyloError(f"Cannot write {path}: its folder does not exist. Make the folder first.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise PhyloError(
            f"Cannot write {path} ({reason}). Nothing was changed; choose another place."
        ) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
