"""The process that parses files, as the server sees it.

In the server itself a large file would hold up every notebook, and its memory would never be given back.
"""

import asyncio
import json
import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any

from phylowidgets.core.errors import PhyloError

from .request import Request

_IDLE_SECONDS = 600
_SECONDS_FOR_ANY_FILE, _SECONDS_PER_BYTE = 60.0, 1e-6


def packed(reply: dict[str, Any], codes: bytes = b"") -> bytes:
    """One line of JSON, then any bytes: the cells of an alignment, or a figure."""
    return b"\n".join([json.dumps(reply, allow_nan=False, separators=(",", ":")).encode("ascii"), codes])


class Reader:
    """The process starts with the first request, and ends when there has been none for a while."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._turn = asyncio.Lock()  # A request's time begins when those before it are done.

    async def view(self, request: Request, base64_content: str) -> bytes:
        reply: bytes = await self._call(len(base64_content), _view, request, base64_content)
        return reply

    async def view_again(self, request: Request, version: str) -> bytes | None:
        """Another page of a file that was viewed before; None if the process no longer has it."""
        reply: bytes | None = await self._call(0, _view_again, request, version)
        return reply

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    async def _call(self, size: int, function: Callable[..., Any], *arguments: Any) -> Any:
        from loky import ProcessPoolExecutor

        seconds = _SECONDS_FOR_ANY_FILE + size * _SECONDS_PER_BYTE
        async with self._turn:
            self._executor = self._executor or ProcessPoolExecutor(
                1, timeout=_IDLE_SECONDS, initializer=_prepare, initargs=(os.getpid(),)
            )
            try:
                return await asyncio.wait_for(
                    asyncio.wrap_future(self._executor.submit(function, *arguments)), seconds
                )
            except TimeoutError:
                self.close()
                raise PhyloError(
                    f"It could not be read in {seconds:.0f} seconds, and may be damaged. Try to read it in a notebook."
                ) from None
            except BrokenExecutor:
                self._executor = None
                raise PhyloError(
                    "The process that reads files was ended, perhaps for lack of memory. Reload to try again."
                ) from None


# These run in the other process, so only it imports the readers.


def _prepare(parent: int) -> None:
    from phylowidgets.runtime.task import prepare_worker

    prepare_worker(parent)


def _view(request: Request, base64_content: str) -> bytes:
    from . import documents

    return packed(*documents.read(request.name, base64_content).page(request))


def _view_again(request: Request, version: str) -> bytes | None:
    from . import documents

    document = documents.recall(request.name, version)
    return packed(*document.page(request)) if document else None
