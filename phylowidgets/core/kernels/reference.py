"""Passing a named tuple of arrays by its address.

numba passes a tuple as all of its numbers, some hundreds for the engine's `State`. That makes every call slow, and
compiling it slower still.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Fields = TypeVar("Fields")


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)] if name in kind.target.fields else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, address, 0, kind.target.fields.index(name)))
    value.set_metadata(
        "invariant.load", builder.module.add_metadata([])
    )  # So that loops need not read it again.
    return value


def _by_reference(typing: Any, fields: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = cgutils.alloca_once_value(builder, arguments[0])
        # An empty instruction that yields the address, so that no read of a field can move above the write.
        barrier = ir.FunctionType(address.type, [address.type])
        return builder.asm(barrier, "", "=r,0,~{memory}", [address], side_effect=True)

    return Reference(fields)(fields), generate


def _typed(function: Any) -> Callable[[Fields], Fields]:
    return cast("Callable[[Fields], Fields]", function)


# Call it once, at the top of a `bare_kernel`. The result has the same fields, for as long as that kernel runs.
by_reference = _typed(intrinsic(_by_reference))
