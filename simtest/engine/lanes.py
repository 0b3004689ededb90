"""Vector lanes: a number type for kernels that holds one value for each of WIDTH replicates.

A `Lanes` value is an LLVM vector, so code that reads like scalar code always compiles to the
widest instructions that the processor has. Every operation works lane by lane, so a replicate's
result cannot depend on its neighbours. Comparisons give a `Mask`; `where` takes the place of `if`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

# Two AVX-512 or four AVX2 registers: enough independent work to hide each instruction's latency.
WIDTH = 16

# These exist only inside kernels, where Numba checks their use.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any

_ALIGNMENT = 64
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_INTP = ir.IntType(types.intp.bitwidth)


class LaneArray:
    """A zeroed array of Lanes, of up to three dimensions.

    In a kernel `array[i]` is a Lanes and `array[i, lane]` a float; indices are not checked and do
    not wrap. In Python, `values` shows the same memory with the lanes as the last axis.
    """

    def __init__(self, *shape: int) -> None:
        size = math.prod(shape) * WIDTH
        memory = np.zeros(size + _ALIGNMENT // 8)
        address = memory.ctypes.data
        skip = -address % _ALIGNMENT // 8
        self.values = memory[skip : skip + size].reshape(*shape, WIDTH)
        self.layout = (address + 8 * skip, *(*shape[1:], 1, 1)[:2])
        self.numba_type = _ARRAY_TYPES[len(shape)]

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self.values[index] = value


class _LanesType(types.Type):  # type: ignore[misc]
    pass


class _MaskType(types.Type):  # type: ignore[misc]
    pass


class _ArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, ndim: int) -> None:
        self.ndim = ndim
        super().__init__(f"LaneArray{ndim}")


_lanes, _mask = _LanesType("Lanes"), _MaskType("Mask")
_ARRAY_TYPES = {ndim: _ArrayType(ndim) for ndim in (1, 2, 3)}
_LAYOUT = types.UniTuple(types.intp, 3)  # the address, and the lengths of the later axes

register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))
register_model(_ArrayType)(lambda manager, _: models.UniTupleModel(manager, _LAYOUT))
typeof_impl.register(LaneArray)(lambda array, _: array.numba_type)


def _unbox_array(_: Any, array: Any, call: Any) -> Any:
    layout = call.pyapi.object_getattr_string(array, "layout")
    native = call.unbox(_LAYOUT, layout)
    call.pyapi.decref(layout)
    return NativeValue(native.value, is_error=native.is_error)


unbox(_ArrayType)(_unbox_array)


def _is_number(kind: Any) -> bool:
    return kind == _lanes or isinstance(kind, types.Integer | types.Float)


def _vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind in (_lanes, _mask):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A Numba code generator that spreads plain numbers over the lanes and then calls `emit`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        return emit(builder, *(_vector(context, builder, kind, value) for kind, value in pairs))

    return generate


def _define_binary(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    def infer(left: Any, right: Any) -> Any:
        return (
            result if _lanes in (left, right) and _is_number(left) and _is_number(right) else None
        )

    type_callable(function)(lambda _: infer)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *pair)(_on_vectors(emit))


def _define_unary(function: Any, kind: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda value: kind if value == kind else None)
    lower_builtin(function, type(kind))(_on_vectors(emit))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-adds and nothing else of fast math.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(_DOUBLES, [_DOUBLES])
        full_name = f"llvm.{name}.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, [value])

    return emit


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define_binary(getattr(operator, _prefix + _name), _lanes, _arithmetic(_instruction))
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _define_binary(getattr(operator, _name), _mask, _comparison(_symbol))
for _function, _emit in (
    (operator.and_, lambda builder, a, b: builder.and_(a, b)),
    (operator.or_, lambda builder, a, b: builder.or_(a, b)),
):
    type_callable(_function)(lambda _: lambda a, b: _mask if a == b == _mask else None)
    lower_builtin(_function, _MaskType, _MaskType)(_on_vectors(_emit))
_define_unary(operator.neg, _lanes, lambda builder, value: builder.fneg(value))
_define_unary(operator.invert, _mask, lambda builder, mask: builder.xor(mask, _FLAGS([1] * WIDTH)))
_define_unary(abs, _lanes, _llvm_function("fabs"))


def _element_type(array: Any, index: Any) -> Any:
    """Lanes for a full index, float for one that also names a lane, else None."""
    if not isinstance(array, _ArrayType):
        return None
    count = len(index) if isinstance(index, types.BaseTuple) else 1
    return {array.ndim: _lanes, array.ndim + 1: types.float64}.get(count)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, int]:
    array, index = signature.args[:2]
    if isinstance(index, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True))
    else:
        pairs = [(arguments[1], index)]
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    start, *lengths = cgutils.unpack_tuple(builder, arguments[0], 3)
    offset = indices[0]
    for length, position in zip(
        [*lengths[: array.ndim - 1], _INTP(WIDTH)], indices[1:], strict=False
    ):
        offset = builder.add(builder.mul(offset, length), position)
    element, alignment = (
        (_DOUBLES, _ALIGNMENT) if len(indices) == array.ndim else (ir.DoubleType(), 8)
    )
    return builder.gep(builder.inttoptr(start, element.as_pointer()), [offset]), alignment


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, alignment = _address(context, builder, signature, arguments)
    return builder.load(address, align=alignment)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, alignment = _address(context, builder, signature, arguments)
    kind, value = signature.args[2], arguments[2]
    if _element_type(*signature.args[:2]) == _lanes:
        value = _vector(context, builder, kind, value)
    else:
        value = context.cast(builder, value, kind, types.float64)
    builder.store(value, address, align=alignment)
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda _: _element_type)
type_callable(operator.setitem)(
    lambda _: lambda array, index, value: types.none if _element_type(array, index) else None
)
lower_builtin(operator.getitem, _ArrayType, types.Any)(_load)
lower_builtin(operator.setitem, _ArrayType, types.Any, types.Any)(_store)


def _words(value: int) -> Any:
    return _WORDS([value] * WIDTH)


def _one_argument(result: Any, emit: Callable[..., Any]) -> Callable[[Any], Any]:
    def define(context: Any, value: Any) -> Any:
        return result(value), _on_vectors(emit)

    return intrinsic(define)  # type: ignore[no-any-return]


def _emit_any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _emit_shift_up(builder: Any, value: Any) -> Any:
    return builder.bitcast(builder.shl(builder.bitcast(value, _WORDS), _words(52)), _DOUBLES)


def _emit_shift_down(builder: Any, value: Any) -> Any:
    exponent = builder.lshr(builder.bitcast(value, _WORDS), _words(52))
    return builder.bitcast(builder.or_(exponent, _words(0x4330000000000000)), _DOUBLES)


def _define_where(context: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    return _lanes(mask, if_true, if_false), _on_vectors(lambda builder, *a: builder.select(*a))


where: Callable[[Mask, Lanes, Lanes], Lanes] = intrinsic(_define_where)
spread = _one_argument(_lanes, lambda builder, value: value)
sqrt = _one_argument(_lanes, _llvm_function("sqrt"))
any_lane = _one_argument(types.boolean, _emit_any)
# The low 12 bits of a value's pattern as an exponent field; and 2**52 plus its exponent field.
low_bits_as_exponent = _one_argument(_lanes, _emit_shift_up)
exponent_as_low_bits = _one_argument(_lanes, _emit_shift_down)
