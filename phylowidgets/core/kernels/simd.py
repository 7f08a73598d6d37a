"""A vector type for kernels: one number for each of several patterns, computed on at once.

A vector fills a 64-byte cache line: 8 doubles or 16 singles. LLVM maps it to whatever registers the processor
has. Arrays of vectors have the shape (rows, lanes), and `load` and `store` take a row. Vectors add, subtract,
multiply and divide with each other and with numbers; those of 64-bit words have &, | and ^. Nothing here checks bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector: TypeAlias = Any
Operation: TypeAlias = Callable[..., Any]

_INDEX = ir.IntType(32)
_WHOLE = {8: types.uint64, 16: types.uint32}  # By the number of lanes.
_FLAGS = ("contract",)  # Allows fused multiply-adds, and nothing else.


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, lanes: int | None = None) -> None:
        self.number, self.lanes = number, lanes or 512 // number.bitwidth
        super().__init__(f"Vector({number} x {self.lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(
            manager, kind, ir.VectorType(manager.lookup(kind.number).get_value_type(), kind.lanes)
        )


def _operation(definition: Callable[..., Any]) -> Operation:
    return cast(Operation, intrinsic(definition))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, kind: VectorType) -> Any:
    if given == kind:
        return value
    empty = ir.Constant(context.get_value_type(kind), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, kind.number), _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, kind.lanes), None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, item: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    pointer = builder.bitcast(data, context.get_value_type(item).as_pointer())
    return builder.gep(pointer, [index], inbounds=True)


def _elementwise(build: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return build(builder, *(_as_vector(context, builder, *pair, signature.return_type) for pair in pairs))

    return generate


def _define_arithmetic(function: Callable[..., Any], instruction: str, flags: tuple[str, ...]) -> None:
    def result_type(left: Any, right: Any) -> VectorType | None:
        kinds = {kind for kind in (left, right) if not isinstance(kind, types.Number)}
        kind = kinds.pop() if len(kinds) == 1 else None
        return kind if isinstance(kind, VectorType) else None

    type_callable(function)(lambda context: result_type)
    generate = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=flags))
    for pair in [(VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)]:
        lower_builtin(function, *pair)(generate)


for _name, _instruction in [("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")]:
    _define_arithmetic(getattr(operator, _name), _instruction, _FLAGS)
    _define_arithmetic(getattr(operator, "i" + _name), _instruction, _FLAGS)
for _name in ["and_", "or_", "xor"]:
    _define_arithmetic(getattr(operator, _name), _name, ())
    _define_arithmetic(getattr(operator, "i" + _name.rstrip("_")), _name, ())


@_operation
def load(typing: Any, array: Any, row: Any) -> Any:
    """The vector in a row."""
    kind = VectorType(array.dtype)
    return kind(array, row), lambda c, b, s, a: b.load(_address(c, b, s, a, kind), align=4)


@_operation
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Write a vector, or one number in every lane, to a row."""
    kind = VectorType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _as_vector(context, builder, arguments[2], value, kind)
        builder.store(vector, _address(context, builder, signature, arguments, kind), align=4)

    return types.void(array, row, value), generate


@_operation
def item(typing: Any, array: Any, index: Any) -> Any:
    """One number of a contiguous array of any shape, by its flat position."""
    return array.dtype(array, index), lambda c, b, s, a: b.load(_address(c, b, s, a, array.dtype))


@_operation
def splat(typing: Any, array: Any, number: Any) -> Any:
    """A vector of the array's kind with one number in every lane."""
    kind = VectorType(array.dtype)
    return kind(array, number), lambda c, b, s, a: _as_vector(c, b, a[1], number, kind)


@_operation
def from_bits(typing: Any, array: Any, bits: Any) -> Any:
    """A vector of the array's kind with 1 in the lanes whose bits are set, and 0 in the others."""
    kind = VectorType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats, whole = (
            context.get_value_type(kind),
            ir.VectorType(ir.IntType(kind.number.bitwidth), kind.lanes),
        )
        spread = _as_vector(context, builder, arguments[1], bits, VectorType(_WHOLE[kind.lanes], kind.lanes))
        own = builder.and_(spread, whole([1 << lane for lane in range(kind.lanes)]))
        return builder.select(builder.icmp_unsigned("!=", own, whole(0)), floats(1.0), floats(0.0))

    return kind(array, bits), generate


@_operation
def count_bits(typing: Any, words: Any) -> Any:
    """The number of set bits in each 64-bit word, as doubles."""
    kind = VectorType(types.float64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole, floats = arguments[0].type, context.get_value_type(kind)
        count = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(whole, [whole]), "llvm.ctpop.v8i64"
        )
        shifted = builder.or_(builder.call(count, arguments), whole((1023 + 52) << 52))  # See `exponent`.
        return builder.fsub(builder.bitcast(shifted, floats), floats(2.0**52))

    return kind(words), generate


@_operation
def maximum(typing: Any, vector: Any, other: Any) -> Any:
    """The greater in each lane; `other` where the vector has NaN."""
    return vector(vector, other), _elementwise(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@_operation
def widen(typing: Any, vector: Any) -> Any:
    """The same lanes in double precision, for sums that must not lose digits."""
    kind = VectorType(types.float64, vector.lanes)
    return kind(vector), lambda c, b, s, a: a[0] if kind == vector else b.fpext(a[0], c.get_value_type(kind))


@_operation
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, lanes = arguments[0], vector.lanes
        while lanes > 1:
            lanes //= 2
            masks = (ir.VectorType(_INDEX, lanes)(list(range(at, at + lanes))) for at in (0, lanes))
            value = builder.fadd(*(builder.shuffle_vector(value, value, mask) for mask in masks))
        return builder.extract_element(value, _INDEX(0))

    return vector.number(vector), generate


def _float_layout(vector: VectorType) -> tuple[Any, int, int]:
    """The integer vector of the same size, the number of mantissa bits, and the exponent's bias."""
    info = np.finfo(vector.number.name)
    return ir.VectorType(ir.IntType(info.bits), vector.lanes), info.nmant, info.maxexp - 1


# Adding 2^mantissa_bits to a small whole number puts it in the low bits of the float. That converts between
# floats and exponents with instructions that every processor has for both precisions.
@_operation
def exponent(typing: Any, vector: Any) -> Any:
    """floor(log2(x)) for x > 0, and the lowest exponent for 0."""
    integers, mantissa, bias = _float_layout(vector)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = arguments[0].type
        biased = builder.lshr(builder.bitcast(arguments[0], integers), integers(mantissa))
        shifted = builder.bitcast(builder.or_(biased, integers((bias + mantissa) << mantissa)), floats)
        return builder.fsub(shifted, floats(2.0**mantissa + bias))

    return vector(vector), generate


@_operation
def power_of_two(typing: Any, vector: Any) -> Any:
    """2^n for whole numbers n from minus the bias (which gives 0) to the bias."""
    integers, mantissa, bias = _float_layout(vector)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = arguments[0].type
        shifted = builder.bitcast(builder.fadd(arguments[0], floats(2.0**mantissa + bias)), integers)
        return builder.bitcast(builder.shl(shifted, integers(mantissa)), floats)

    return vector(vector), generate


@_operation
def log_mantissa(typing: Any, vector: Any) -> Any:
    """ln(x) for 1 ≤ x < 2, by the series of 2 atanh((x − √2)/(x + √2)) + ln √2."""
    n_terms = 5 if vector.number.bitwidth == 32 else 11

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, floats = arguments[0], arguments[0].type
        ratio = builder.fdiv(builder.fsub(x, floats(2**0.5)), builder.fadd(x, floats(2**0.5)))
        square, series = builder.fmul(ratio, ratio), floats(2 / (2 * n_terms - 1))
        for term in reversed(range(n_terms - 1)):
            series = builder.fmul(series, square, flags=_FLAGS)
            series = builder.fadd(series, floats(2 / (2 * term + 1)), flags=_FLAGS)
        return builder.fadd(builder.fmul(series, ratio), floats(float(np.log(2)) / 2))

    return vector(vector), generate


@_operation
def exponentials(typing: Any, vector: Any) -> Any:
    """exp(x) and expm1(x) for x ≤ 0, as 2^n (1 + expm1(r)) with |r| ≤ ln √2 and the series of expm1(r)."""
    integers, mantissa, bias = _float_layout(vector)
    n_terms = 7 if vector.number.bitwidth == 32 else 13
    ln2_high = 0.693359375  # It has few bits, so its product with n is exact.
    ln2_low = -2.121944400546905827679e-4

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = arguments[0].type

        def add_product(base: Any, a: Any, b: Any) -> Any:
            return builder.fadd(base, builder.fmul(a, b, flags=_FLAGS), flags=_FLAGS)

        lowest = floats(-0.4 * bias)  # Far enough from the least normal number to be multiplied further.
        x = builder.select(builder.fcmp_ordered(">", arguments[0], lowest), arguments[0], lowest)
        offset = floats(2.0**mantissa + bias)
        shifted = add_product(offset, x, floats(1 / math.log(2)))
        n = builder.fsub(shifted, offset)
        rest = add_product(add_product(x, n, floats(-ln2_high)), n, floats(-ln2_low))
        series = floats(1 / math.factorial(n_terms))
        for term in reversed(range(1, n_terms)):
            series = add_product(floats(1 / math.factorial(term)), series, rest)
        small = builder.fmul(series, rest)
        power = builder.bitcast(builder.shl(builder.bitcast(shifted, integers), integers(mantissa)), floats)
        results = [add_product(base, power, small) for base in (power, builder.fsub(power, floats(1.0)))]
        return context.make_tuple(builder, signature.return_type, results)

    return types.UniTuple(vector, 2)(vector), generate
