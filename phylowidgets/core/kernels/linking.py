"""Compiling the pieces of a kernel only as part of that kernel.

numba optimises every function together with all that it calls and makes machine code of it, so a piece that lies six
calls deep is compiled seven times. A piece cannot be called from Python, and needs none of that for itself.
"""

from typing import Any

import numba
from numba.core import codegen, compiler
from numba.core.types.misc import unliteral

_CHECKED = (0, 61) <= numba.version_info.short <= (0, 68)  # This rests on numba's inner workings.


class _NoMachineCode:
    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> _NoMachineCode:
        return _NoMachineCode(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class PieceCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        if _CHECKED:
            self.state.library = _Library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def with_plain_arguments(piece: Any) -> Any:
    """Have a piece take a constant as any other number. numba would compile it again for each."""
    usual = piece.get_call_template
    piece.get_call_template = lambda arguments, named: usual(tuple(map(unliteral, arguments)), named)
    return piece
