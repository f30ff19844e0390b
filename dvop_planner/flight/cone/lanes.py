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

from dvop_lib.runtime.compiling import internal

WIDTH = 8
Lanes = Any

# Two decorators for functions on lanes, neither of which may allocate.
formula = internal(_nrt=False, forceinline=True)  # for a short expression, which is compiled into its callers
sweep = internal(_nrt=False)  # for a pass over a whole program, which is compiled once

# Hidden from mypy, which cannot know that records add field by field, or that an intrinsic drops its first argument.
record: Any = namedtuple
intrinsic: Any = extending.intrinsic

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract", "nsz")  # LLVM may fuse a multiplication with an addition, and ignore the sign of zero


class _LanesType(types.Type):
    """This is the type by which numba knows lanes."""


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Numba stores lanes as one LLVM vector."""

    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _depth(kind: Any) -> int:
    """Return how deeply a type nests lanes: 1 for lanes, more for named tuples of them, and 0 for anything else."""
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple) and kind.types and all(map(_depth, kind.types)):
        return 1 + max(map(_depth, kind.types))
    return int(kind == _LANES)


def _to_vector(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> ir.Value:
    """Emit the code that copies a number into every lane. A value that is lanes already is returned as it is."""
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def _define(function: Callable[..., Any], emit: Callable[..., ir.Value], records: bool = True) -> None:
    """Teach numba to apply `function` to any mix of numbers, lanes and, with `records`, named tuples of lanes.

    `emit` takes an LLVM builder and one vector for each operand, and emits the operation on them.
    """
    arity = emit.__code__.co_argcount - 1

    def result_type(*kinds: Any) -> Any:
        """Return the type of the deepest operand, or None if the operation is not one on lanes."""
        known = all(_depth(kind) or isinstance(kind, types.Number | types.Boolean) for kind in kinds)
        has_lanes = any(map(_depth, kinds))
        return max(kinds, key=_depth) if known and has_lanes else None

    def apply(context: Any, builder: ir.IRBuilder, operands: list[tuple[Any, ir.Value]]) -> ir.Value:
        """Emit the operation on (type, value) pairs. Named tuples go field by field, and a number meets each field."""
        deepest = max((kind for kind, _ in operands), key=_depth)
        if _depth(deepest) <= 1:
            return emit(builder, *(_to_vector(context, builder, *operand) for operand in operands))
        fields = [
            [(kind[i], builder.extract_value(x, i)) if _depth(kind) > 1 else (kind, x) for kind, x in operands]
            for i in range(len(deepest))
        ]
        return context.make_tuple(builder, deepest, [apply(context, builder, field) for field in fields])

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
        return apply(context, builder, list(zip(signature.args, values, strict=True)))

    # Numba reads a typer's signature, so each number of operands needs its own.
    typers: Any = {
        1: lambda a: result_type(a),
        2: lambda a, b: result_type(a, b),
        3: lambda a, b, c: result_type(a, b, c),
    }
    type_callable(function)(lambda _: typers[arity])
    lane_types = [_LanesType, types.BaseNamedTuple] if records else [_LanesType]
    for kinds in product([*lane_types, types.Number, types.Boolean], repeat=arity):
        if any(kind in lane_types for kind in kinds):
            lower_builtin(function, *kinds)(lower)


def _call_llvm(builder: ir.IRBuilder, name: str, x: ir.Value) -> ir.Value:
    """Emit a call of LLVM's built-in function of that name on the vector x."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), [x])


def _compiled_only(name: str) -> Callable[..., Lanes]:
    """Return a placeholder that Python can import, and to which `_define` gives a meaning in compiled code."""

    def function(*_: Lanes) -> Lanes:
        raise TypeError(f"{name} acts on lanes, which exist in compiled code only")

    return function


# `maximum` and `minimum` return their first argument if the second is NaN.
# `where(flag, x, y)` takes x in the lanes whose flag is not 0, and y in the others.
sqrt, maximum, minimum, where = map(_compiled_only, ("sqrt", "maximum", "minimum", "where"))
_define(sqrt, lambda b, x: _call_llvm(b, "sqrt", x))
_define(maximum, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))
_define(minimum, lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x))
_define(where, lambda b, flag, x, y: b.select(b.fcmp_ordered("!=", flag, _VECTOR(None)), x, y))
_define(abs, lambda b, x: _call_llvm(b, "fabs", x))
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
def broadcast(_: Any, number: Any) -> Any:
    """Return lanes that all hold the same number."""
    return _LANES(number), lambda context, builder, signature, args: _to_vector(context, builder, number, args[0])


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    """Return the number in the lane `index`."""
    return types.float64(lanes, index), lambda context, builder, signature, args: builder.extract_element(*args)


@intrinsic
def with_lane(_: Any, lanes: Any, number: Any, index: Any) -> Any:
    """Return a copy of the lanes with `number` in the lane `index`."""
    return _LANES(lanes, types.float64, index), lambda context, builder, signature, args: builder.insert_element(*args)


@intrinsic
def empty(_: Any, count: Any, like: Any) -> Any:
    """Return an uninitialised array of `count` values of the type of `like`, aligned for vector loads."""
    kind = types.Array(like, 1, "C")

    def allocate(context: Any, builder: ir.IRBuilder, signature: Any, args: list[ir.Value]) -> ir.Value:
        item = context.get_data_type(like)
        size = cgutils.intp_t(context.get_abi_sizeof(item))
        memory = context.nrt.meminfo_alloc_aligned(builder, builder.mul(size, args[0]), 8 * WIDTH)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), item.as_pointer())
        array = context.make_array(kind)(context, builder)
        return populate_array(array, data, [args[0]], [size], size, memory)._getvalue()

    return kind(types.intp, like), allocate
