"""Compiled kernels on disk. Any fault of the cache is a miss, and many processes may fill it at once.

numba's own cache keeps an index beside numbered files, and takes no lock, so two processes can give one number to
different kernels. Here each entry is one file, named by what it is for, checked when read and put in place whole.
"""

import hashlib
import inspect
import os
import pickle
import re
import secrets
import sys
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, serialize


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        name = self._file_name(signature, target_context.codegen())
        # Beside the source is where an administrator's run leaves them, for users who cannot write there.
        for folder in (
            Path(self.cache_path),
            Path(self._py_func.__code__.co_filename).parent / "__pycache__",
        ):
            with suppress(Exception):
                content = (folder / name).read_bytes()
                if content[:32] == hashlib.sha256(content[32:]).digest():
                    compiled = self._impl.rebuild(target_context, pickle.loads(content[32:]))
                    if compiled.signature.args == tuple(signature):
                        return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        content = serialize.dumps(self._impl.reduce(compiled))
        path = Path(self.cache_path) / self._file_name(signature, compiled.codegen)
        draft = path.with_name(f"{secrets.token_hex(8)}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
            for other in path.parent.glob(f"{self._stem}.*.kernel"):
                if not other.name.startswith(f"{self._stem}.{self._version}."):
                    other.unlink()
        except OSError:
            with suppress(OSError):
                draft.unlink()

    @cached_property
    def _stem(self) -> str:
        name = f"{Path(self._py_func.__code__.co_filename).stem}.{self._py_func.__qualname__}"
        return f"{re.sub(r'[^A-Za-z0-9_.]', '', name)}.{sys.implementation.cache_tag}"

    @cached_property
    def _version(self) -> str:
        """A digest of numba's version, the kernel's file, and the files of all kernels that it may call."""
        files, pending = set(), [self._py_func]
        while pending:
            function = pending.pop()
            if (file := function.__code__.co_filename) not in files:
                files.add(file)
                pending += filter(None, map(_compiled_source, list(function.__globals__.values())))
        digest = hashlib.sha256(numba.__version__.encode())
        for path in map(Path, sorted(files)):
            digest.update(
                path.read_bytes()
                if path.is_file()
                else os.fsencode(repr(self._impl.locator.get_source_stamp()))
            )
        return digest.hexdigest()[:12]

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = repr((self._py_func.__code__.co_firstlineno, self._index_key(signature, codegen)))
        return f"{self._stem}.{self._version}.{hashlib.sha256(key.encode()).hexdigest()[:20]}.kernel"


def _compiled_source(value: object) -> FunctionType | None:
    """The Python function behind a kernel or an intrinsic."""
    if not type(value).__module__.startswith("numba."):
        return None
    source = getattr(value, "py_func", None) or getattr(value, "_defn", None)
    return source if inspect.isfunction(source) else None
