"""A number type for numba that holds one value for each of eight programs, in one vector register.

Arithmetic acts on all lanes at once, and passes through named tuples of lanes, so the solver reads as scalar
mathematics. A comparison gives 1 or 0 in each lane. LLVM splits the vectors on processors with narrower registers.
"""

import operator
from collections import namedtuple
from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from dvop_lib.compiling import internal

WIDTH = 8
Lanes = Any

formula = internal(_nrt=False, forceinline=True)
sweep = internal(_nrt=False)

# Hidden from mypy, which cannot know that records add field by field, or that an intrinsic drops its first argument.
record: Any = namedtuple
intrinsic: Any = extending.intrinsic

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract", "nsz")


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _depth(kind: Any) -> int:
    """1 for lanes, more for named tuples of them, 0 for anything else."""
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple) and kind.types and all(map(_depth, kind.types)):
        return 1 + max(map(_depth, kind.types))
    return int(kind == _LANES)


def _broadcast(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> ir.Value:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def _define(function: Callable[..., Any], emit: Callable[..., ir.Value], records: bool = True) -> None:
    """Teach numba to apply `function` to any mix of numbers, lanes and named tuples of lanes."""
    arity = emit.__code__.co_argcount - 1

    def result(*kinds: Any) -> Any:
        known = all(_depth(kind) or isinstance(kind, types.Number | types.Boolean) for kind in kinds)
        return max(kinds, key=_depth) if known and any(map(_depth, kinds)) else None

    def apply(context: Any, builder: ir.IRBuilder, operands: list[tuple[Any, ir.Value]]) -> ir.Value:
        shape = max((kind for kind, _ in operands), key=_depth)
        if _depth(shape) <= 1:
            return emit(builder, *(_broadcast(context, builder, *operand) for operand in operands))
        fields = [
            [(kind[i], builder.extract_value(x, i)) if _depth(kind) > 1 else (kind, x) for kind, x in operands]
            for i in range(len(shape))
        ]
        return context.make_tuple(builder, shape, [apply(context, builder, field) for field in fields])

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
        return apply(context, builder, list(zip(signature.args, values, strict=True)))

    typers: Any = {1: lambda a: result(a), 2: lambda a, b: result(a, b), 3: lambda a, b, c: result(a, b, c)}
    type_callable(function)(lambda _: typers[arity])
    wide = [_LanesType, types.BaseNamedTuple] if records else [_LanesType]
    for kinds in product([*wide, types.Number, types.Boolean], repeat=arity):
        if any(kind in wide for kind in kinds):
            lower_builtin(function, *kinds)(lower)


def _llvm(builder: ir.IRBuilder, name: str, x: ir.Value) -> ir.Value:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), [x])


def _compiled_only(name: str) -> Callable[..., Lanes]:
    def function(*_: Lanes) -> Lanes:
        raise TypeError(f"{name} acts on lanes, which exist in compiled code only")

    return function


# `greater` and `lesser` return their first argument if the second is NaN.
root, greater, lesser, where = map(_compiled_only, ("root", "greater", "lesser", "where"))
_define(root, lambda b, x: _llvm(b, "sqrt", x))
_define(greater, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))
_define(lesser, lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x))
_define(where, lambda b, flag, x, y: b.select(b.fcmp_ordered("!=", flag, _VECTOR(None)), x, y))
_define(abs, lambda b, x: _llvm(b, "fabs", x))
_define(operator.neg, lambda b, x: b.fneg(x, flags=_FUSED))
# Tuples already compare, and must keep doing so in other compiled code.
_define(operator.lt, lambda b, x, y: b.uitofp(b.fcmp_ordered("<", x, y), _VECTOR), records=False)
_define(operator.gt, lambda b, x, y: b.uitofp(b.fcmp_ordered(">", x, y), _VECTOR), records=False)
for _operators, _emit in {
    (operator.add, operator.iadd): lambda b, x, y: b.fadd(x, y, flags=_FUSED),
    (operator.sub, operator.isub): lambda b, x, y: b.fsub(x, y, flags=_FUSED),
    (operator.mul, operator.imul): lambda b, x, y: b.fmul(x, y, flags=_FUSED),
    (operator.truediv, operator.itruediv): lambda b, x, y: b.fdiv(x, y, flags=_FUSED),
}.items():
    for _operator in _operators:
        _define(_operator, _emit)


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _LANES(number), lambda context, builder, signature, args: _broadcast(context, builder, number, args[0])


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    return types.float64(lanes, index), lambda context, builder, signature, args: builder.extract_element(*args)


@intrinsic
def with_lane(_: Any, lanes: Any, number: Any, index: Any) -> Any:
    return _LANES(lanes, types.float64, index), lambda context, builder, signature, args: builder.insert_element(*args)


@intrinsic
def empty(_: Any, count: Any, like: Any) -> Any:
    """An uninitialised array of `count` values of the type of `like`, aligned for vector loads."""
    kind = types.Array(like, 1, "C")

    def allocate(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        item = context.get_data_type(like)
        size = cgutils.intp_t(context.get_abi_sizeof(item))
        memory = context.nrt.meminfo_alloc_aligned(builder, builder.mul(size, args[0]), 8 * WIDTH)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), item.as_pointer())
        array = context.make_array(kind)(context, builder)
        return populate_array(array, data, [args[0]], [size], size, memory)._getvalue()

    return kind(types.intp, like), allocate
