"""Vector lanes: a number type for kernels that holds one value for each of WIDTH replicates.

A `Lanes` value is an LLVM vector, so code that reads like scalar code always compiles to the
widest instructions that the processor has. Every operation works lane by lane, so a replicate's
result cannot depend on its neighbours. Comparisons give a `Mask`; `where` takes the place of `if`.

Lanes that are read from an array of singles have single precision, and so has whatever is computed
from one of them. The same source thus compiles to a rough kernel and to a precise one.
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
    lower_cast,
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
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_FRACTION_BITS = {64: 52, 32: 23}
_INTP = ir.IntType(types.intp.bitwidth)


class LaneArray:
    """A zeroed array of Lanes, of up to three dimensions.

    In a kernel `array[i]` is a Lanes and `array[i, lane]` a float; indices are not checked and do
    not wrap. In Python, `values` shows the same memory with the lanes as the last axis.
    """

    def __init__(self, *shape: int, single: bool = False) -> None:
        size, item = math.prod(shape) * WIDTH, 4 if single else 8
        memory = np.zeros(size + _ALIGNMENT // item, f"f{item}")
        address = memory.ctypes.data
        skip = -address % _ALIGNMENT // item
        self.values = memory[skip : skip + size].reshape(*shape, WIDTH)
        self.layout = (address + item * skip, *(*shape[1:], 1, 1)[:2])
        self.numba_type = _ARRAY_TYPES[len(shape), _singles if single else _lanes]

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self.values[index] = value


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, number: Any, element: Any) -> None:
        self.number, self.vector = number, ir.VectorType(element, WIDTH)
        super().__init__(name)

    def unify(self, _: Any, other: Any) -> Any:
        return _result(self, other) if isinstance(other, _LanesType) else None


class _MaskType(types.Type):  # type: ignore[misc]
    pass


class _ArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, ndim: int, lanes: _LanesType) -> None:
        self.ndim, self.lanes = ndim, lanes
        super().__init__(f"{lanes}Array{ndim}")


_lanes, _mask = _LanesType("Lanes", types.float64, ir.DoubleType()), _MaskType("Mask")
_singles = _LanesType("Singles", types.float32, ir.FloatType())
_ARRAY_TYPES = {(n, kind): _ArrayType(n, kind) for n in (1, 2, 3) for kind in (_lanes, _singles)}
_LAYOUT = types.UniTuple(types.intp, 3)  # the address, and the lengths of the later axes

register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))
register_model(_ArrayType)(lambda manager, _: models.UniTupleModel(manager, _LAYOUT))
typeof_impl.register(LaneArray)(lambda array, _: array.numba_type)


def _unbox_array(_: Any, array: Any, call: Any) -> Any:
    layout = call.pyapi.object_getattr_string(array, "layout")
    native = call.unbox(_LAYOUT, layout)
    call.pyapi.decref(layout)
    return NativeValue(native.value, is_error=native.is_error)


unbox(_ArrayType)(_unbox_array)


def _result(*kinds: Any) -> Any:
    return _singles if _singles in kinds else _lanes


def _vector(context: Any, builder: Any, kind: Any, wanted: Any, value: Any) -> Any:
    if kind in (wanted, _mask):
        return value
    if isinstance(kind, _LanesType):
        return (builder.fpext if wanted == _lanes else builder.fptrunc)(value, wanted.vector)
    number = context.cast(builder, value, kind, wanted.number)
    first = builder.insert_element(wanted.vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


lower_cast(_LanesType, _LanesType)(_vector)


def _on_vectors(emit: Callable[..., Any], precision: Any = None) -> Callable[..., Any]:
    """A Numba code generator that makes all numbers lanes of one precision, and calls `emit`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wanted = precision or _result(*signature.args)
        pairs = zip(signature.args, arguments, strict=True)
        return emit(builder, *(_vector(context, builder, kind, wanted, at) for kind, at in pairs))

    return generate


def _define_binary(function: Any, emit: Callable[..., Any], result: Any = None) -> None:
    def infer(left: Any, right: Any) -> Any:
        others = [kind for kind in (left, right) if not isinstance(kind, _LanesType)]
        if len(others) < 2 and all(isinstance(k, types.Integer | types.Float) for k in others):
            return result or _result(left, right)
        return None

    type_callable(function)(lambda _: infer)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *pair)(_on_vectors(emit))


def _define_unary(function: Any, kind: type, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda value: value if isinstance(value, kind) else None)
    lower_builtin(function, kind)(_on_vectors(emit))


def _bits(vector: Any) -> int:
    return 64 if vector.type == _lanes.vector else 32


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-adds and nothing else of fast math.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(value.type, [value.type])
        full_name = f"llvm.{name}.v{WIDTH}f{_bits(value)}"
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, [value])

    return emit


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define_binary(getattr(operator, _prefix + _name), _arithmetic(_instruction))
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _define_binary(getattr(operator, _name), _comparison(_symbol), _mask)
for _function, _emit in (
    (operator.and_, lambda builder, a, b: builder.and_(a, b)),
    (operator.or_, lambda builder, a, b: builder.or_(a, b)),
):
    type_callable(_function)(lambda _: lambda a, b: _mask if a == b == _mask else None)
    lower_builtin(_function, _MaskType, _MaskType)(_on_vectors(_emit))
_define_unary(operator.neg, _LanesType, lambda builder, value: builder.fneg(value))
_define_unary(operator.invert, _MaskType, lambda builder, a: builder.xor(a, _FLAGS([1] * WIDTH)))
_define_unary(abs, _LanesType, _llvm_function("fabs"))


def _element_type(array: Any, index: Any) -> Any:
    """Lanes for a full index, float for one that also names a lane, else None."""
    if not isinstance(array, _ArrayType):
        return None
    count = len(index) if isinstance(index, types.BaseTuple) else 1
    return {array.ndim: array.lanes, array.ndim + 1: array.lanes.number}.get(count)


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
    element, alignment = array.lanes.vector, _ALIGNMENT
    if len(indices) > array.ndim:
        element, alignment = element.element, array.lanes.number.bitwidth // 8
    return builder.gep(builder.inttoptr(start, element.as_pointer()), [offset]), alignment


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, alignment = _address(context, builder, signature, arguments)
    return builder.load(address, align=alignment)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, alignment = _address(context, builder, signature, arguments)
    kind, value = signature.args[2], arguments[2]
    if isinstance(wanted := _element_type(*signature.args[:2]), _LanesType):
        value = _vector(context, builder, kind, wanted, value)
    else:
        value = context.cast(builder, value, kind, wanted)
    builder.store(value, address, align=alignment)
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda _: _element_type)
type_callable(operator.setitem)(
    lambda _: lambda array, index, value: types.none if _element_type(array, index) else None
)
lower_builtin(operator.getitem, _ArrayType, types.Any)(_load)
lower_builtin(operator.setitem, _ArrayType, types.Any, types.Any)(_store)


def _one_argument(emit: Callable[..., Any], result: Any = None) -> Callable[[Any], Any]:
    def define(context: Any, value: Any) -> Any:
        precision = result if isinstance(result, _LanesType) else None
        return (result or _result(value))(value), _on_vectors(emit, precision)

    return intrinsic(define)  # type: ignore[no-any-return]


def _emit_any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _emit_shift_up(builder: Any, value: Any) -> Any:
    words, fraction = ir.VectorType(ir.IntType(_bits(value)), WIDTH), _FRACTION_BITS[_bits(value)]
    shifted = builder.shl(builder.bitcast(value, words), words([fraction] * WIDTH))
    return builder.bitcast(shifted, value.type)


def _emit_shift_down(builder: Any, value: Any) -> Any:
    words, fraction = ir.VectorType(ir.IntType(_bits(value)), WIDTH), _FRACTION_BITS[_bits(value)]
    exponent = builder.lshr(builder.bitcast(value, words), words([fraction] * WIDTH))
    power = builder.bitcast(value.type([2.0**fraction] * WIDTH), words)
    return builder.bitcast(builder.or_(exponent, power), value.type)


def _define_prefetch(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(_address(context, builder, signature, arguments)[0], byte)
        size = WIDTH * array.lanes.number.bitwidth // 8
        for line in range(0, size if _element_type(array, index) == array.lanes else 1, _ALIGNMENT):
            builder.call(function, [builder.gep(start, [_INTP(line)]), word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.none(array, index), generate


def _define_where(context: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    signature = _result(if_true, if_false)(mask, if_true, if_false)
    return signature, _on_vectors(lambda builder, *values: builder.select(*values))


def _define_choice(context: Any, like: Any, if_double: Any, if_single: Any) -> Any:
    kinds, chosen = (like, if_double, if_single), 2 if like == _singles else 1
    return kinds[chosen](*kinds), lambda _, builder, signature, arguments: arguments[chosen]


where: Callable[[Mask, Lanes, Lanes], Lanes] = intrinsic(_define_where)
# The second argument if the first has double precision, and else the third; chosen in compiling.
by_precision: Callable[[Lanes, Any, Any], Any] = intrinsic(_define_choice)
# Start to bring an element from memory, for later. Any index is safe.
prefetch: Callable[[LaneArray, Any], None] = intrinsic(_define_prefetch)
spread = _one_argument(lambda builder, value: value, _lanes)  # always to double precision
sqrt = _one_argument(_llvm_function("sqrt"))
any_lane = _one_argument(_emit_any, types.boolean)
# The low bits of a value's pattern as an exponent field; and its exponent field plus 2**52 (2**23).
low_bits_as_exponent = _one_argument(_emit_shift_up)
exponent_as_low_bits = _one_argument(_emit_shift_down)
