"""Eight numbers that a kernel treats as one, so that the processor works on all at once.

A kernel that solves eight cohorts, or asks eight households, is written as if for one. Each has a
*lane*. Arithmetic, comparisons, `min`, `max` and `abs` act lane by lane, and a plain number stands
for the same in every lane. Only branches differ, because lanes may disagree:

    spread(x)                    a number in every lane, to start a sum
    where(test, this, that)      in place of `this if test else that`
    any_of(test), all_of(test)   to skip work, or to end a loop
    entry(table, row, column)    `table[row, column]`, where each lane may have its own row
    least(x), most(x)            over the lanes
    lane_of(x, lane)             one lane of a number or of an array
    single(x)                    the same in single precision, until it meets a double or `spread`
    read_rows, write_rows        eight columns at once, where each lane has its own row of a table
    in_lanes(array)              the same array, each eight entries of its last axis read as one

`where` and `any_of` also take plain numbers, so one function can serve both. The rest of this file
teaches numba the type, and no economics depends on how.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.datamodel import models
from numba.core.typeconv import Conversion

from abm.arrays import Floats

LANES = 8
"""Eight doubles fill the widest registers. Narrower processors take them in two or four parts."""
BRANCHES = 16
"""The entries that `count_at_most` compares at once: a cache line in single precision."""
_CACHE_LINE = 64

Lanes = Any
"""In annotations: a number in every lane, or an array of them."""

_intrinsic: Any = extending.intrinsic


def aligned_zeros(shape: tuple[int, ...], dtype: Any = float) -> Any:
    """Return zeros that `in_lanes` reads as this shape, with no entry across two cache lines."""
    size = int(np.prod(shape)) * LANES * np.dtype(dtype).itemsize
    space = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -space.ctypes.data % _CACHE_LINE
    return space[start : start + size].view(dtype).reshape(*shape[:-1], shape[-1] * LANES)


def packed(by_lane: Floats) -> Floats:
    """Lay out [first axis, lane, ...] so that `in_lanes` reads it as [first axis, ...]."""
    if by_lane.ndim == 2:
        return np.ascontiguousarray(by_lane).reshape(-1)
    last = np.ascontiguousarray(by_lane.transpose(0, *range(2, by_lane.ndim), 1))
    return last.reshape(*last.shape[:-2], -1)


class _Lanes(types.Type):
    """What is stored in single precision is read as double, unless the `element` says otherwise."""

    def __init__(self, stored: Any, element: Any = None) -> None:
        self.stored = stored
        self.element = element or (types.float64 if stored == types.float32 else stored)
        super().__init__(f"lanes({stored}, {self.element})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if _is_number(other) else None

    def unify(self, context: Any, other: Any) -> Any:
        return _common(self, other) if _is_number(other) else None


_SINGLE = _Lanes(types.float32, types.float32)


@extending.register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element, stored = (manager[each].get_value_type() for each in (kind.element, kind.stored))
        super().__init__(manager, kind, ir.VectorType(element, LANES))
        self._stored = ir.VectorType(stored, LANES)

    def get_data_type(self) -> Any:
        return self._stored

    def as_data(self, builder: Any, value: Any) -> Any:
        return builder.fptrunc(value, self._stored)

    def from_data(self, builder: Any, value: Any) -> Any:
        return builder.fpext(value, self.be_type)


def _is_number(kind: Any) -> bool:
    return isinstance(kind, _Lanes | types.Number | types.Boolean)


def _common(*kinds: Any) -> _Lanes:
    """Return the type in which numbers meet: real if any is, and otherwise the lanes' own."""
    elements = [getattr(kind, "element", kind) for kind in kinds]
    if _SINGLE in kinds and types.float64 not in (getattr(kind, "element", 0) for kind in kinds):
        return _SINGLE
    if any(isinstance(element, types.Float) for element in elements):
        return _Lanes(types.float64)
    return next(kind for kind in kinds if isinstance(kind, _Lanes))


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, order)


def _cast(context: Any, builder: Any, source: Any, target: _Lanes, value: Any) -> Any:
    vector = context.get_value_type(target)
    if not isinstance(source, _Lanes):
        number = context.cast(builder, value, source, target.element)
        first = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * LANES)
    if value.type == vector:
        return value
    if isinstance(source.element, types.Float):
        return (builder.fptrunc if target == _SINGLE else builder.fpext)(value, vector)
    is_signed = getattr(source.element, "signed", False)
    return (builder.sitofp if is_signed else builder.uitofp)(value, vector)


for _source in (types.Number, types.Boolean, _Lanes):
    extending.lower_cast(_source, _Lanes)(_cast)


def _define(operation: Any, real: Any, whole: Any = None, compares: bool = False) -> None:
    """Give a binary operation to lanes. `real` and `whole` take a builder and two vectors."""

    def result(first: Any, second: Any) -> Any:
        kinds = first, second
        if all(map(_is_number, kinds)) and any(isinstance(kind, _Lanes) for kind in kinds):
            return _Lanes(types.boolean) if compares else _common(*kinds)
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = _common(*signature.args)
        first, second = (
            context.cast(builder, value, kind, common)
            for value, kind in zip(values, signature.args, strict=True)
        )
        return (real if isinstance(common.element, types.Float) else whole)(builder, first, second)

    extending.type_callable(operation)(lambda context: result)
    extending.lower_builtin(operation, _Lanes, _Lanes)(generate)
    for plain in (types.Number, types.Boolean):
        extending.lower_builtin(operation, _Lanes, plain)(generate)
        extending.lower_builtin(operation, plain, _Lanes)(generate)


def _define_unary(operation: Any, instruction: Callable[[Any, Any], Any]) -> None:
    extending.type_callable(operation)(lambda _: lambda x: x if isinstance(x, _Lanes) else None)
    extending.lower_builtin(operation, _Lanes)(lambda _, builder, __, x: instruction(builder, *x))


def _lesser(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", second, first), second, first)


def _greater(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", second, first), second, first)


_Builder = ir.IRBuilder
for _name in ("add", "sub", "mul"):
    for _operation in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _define(_operation, getattr(_Builder, "f" + _name), getattr(_Builder, _name))
_define(operator.truediv, _Builder.fdiv)
_define(min, _lesser)
_define(max, _greater)
for _name in ("and_", "or_", "xor"):
    _define(getattr(operator, _name), None, getattr(_Builder, _name))
_define(operator.lshift, None, _Builder.shl)
_define(operator.rshift, None, _Builder.lshr)  # so it suits only numbers that are not negative
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(
        getattr(operator, _name),
        lambda builder, first, second, sign=_sign: builder.fcmp_ordered(sign, first, second),
        compares=True,
    )
_define_unary(operator.neg, _Builder.fneg)
_define_unary(operator.invert, _Builder.not_)
_define_unary(abs, lambda builder, x: _greater(builder, x, builder.fneg(x)))


def _converter(kind: _Lanes) -> Any:
    return _intrinsic(lambda _, number: (kind(kind), lambda _, __, ___, values: values[0]))


spread, single = _converter(_Lanes(types.float64)), _converter(_SINGLE)


@_intrinsic
def where(typing_context: Any, test: Any, this: Any, that: Any) -> Any:
    result = _common(test, this, that) if isinstance(test, _Lanes) else None
    result = result or typing_context.unify_types(this, that)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*values)

    return result(test, result, result), generate


def _count_test(sign: str, bits: int) -> Any:
    def define(typing_context: Any, test: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if not isinstance(test, _Lanes):
                return values[0]
            word = ir.IntType(LANES)
            return builder.icmp_unsigned(sign, builder.bitcast(values[0], word), word(bits))

        return types.boolean(test), generate

    return _intrinsic(define)


any_of, all_of = _count_test("!=", 0), _count_test("==", 2**LANES - 1)


def _reduction(pick: Callable[[Any, Any, Any], Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, distance = values[0], LANES
        while distance := distance // 2:
            swapped = _shuffled(builder, vector, [lane ^ distance for lane in range(LANES)])
            vector = pick(builder, vector, swapped)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _intrinsic(lambda typing_context, number: (types.float64(number), generate))


least, most = _reduction(_lesser), _reduction(_greater)


def _reinterpreter(source: Any, target: Any) -> Any:
    """Return a function that reads the bits of one kind of number as another."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(signature.return_type))

    def define(typing_context: Any, number: Any) -> Any:
        is_lanes = isinstance(number, _Lanes)
        return (_Lanes(target, target)(number) if is_lanes else target(source)), generate

    return _intrinsic(define)


bits_of_double = _reinterpreter(types.float64, types.int64)
double_of_bits = _reinterpreter(types.int64, types.float64)
bits_of_single = _reinterpreter(types.float32, types.int32)
single_of_bits = _reinterpreter(types.int32, types.float32)


def _view(context: Any, builder: Any, kind: Any, data: Any, shape: Any, strides: Any) -> Any:
    view, entry = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    data, size = builder.bitcast(data, entry.as_pointer()), context.get_abi_sizeof(entry)
    context.populate_array(
        view, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return view._getvalue()


def _opened(context: Any, builder: Any, kind: Any, array: Any) -> tuple[Any, Any, Any]:
    parts = context.make_array(kind)(context, builder, array)
    return parts.data, *(cgutils.unpack_tuple(builder, x) for x in (parts.shape, parts.strides))


@_intrinsic
def in_lanes(typing_context: Any, given: Any) -> Any:
    """It also takes a named tuple of arrays, and converts each."""
    is_tuple = isinstance(given, types.BaseNamedTuple)
    sources = list(given) if is_tuple else [given]
    if any(source.layout != "C" for source in sources):
        return None
    targets = [types.Array(_Lanes(each.dtype), each.ndim, "C", aligned=False) for each in sources]
    result = types.BaseTuple.from_types(targets, given.instance_class) if is_tuple else targets[0]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arrays, views = cgutils.unpack_tuple(builder, values[0]) if is_tuple else values, []
        for array, source, target in zip(arrays, sources, targets, strict=True):
            data, shape, strides = _opened(context, builder, source, array)
            width = context.get_constant(types.intp, LANES)
            shape[-1], strides[-1] = builder.udiv(shape[-1], width), builder.mul(strides[-1], width)
            views.append(_view(context, builder, target, data, shape, strides))
        return context.make_tuple(builder, result, views) if is_tuple else views[0]

    return result(given), generate


@_intrinsic
def lane_of(typing_context: Any, given: Any, lane: Any) -> Any:
    is_array = isinstance(given, types.Array)
    result = types.Array(given.dtype.stored, given.ndim, "A") if is_array else given.element

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not is_array:
            return builder.extract_element(*values)
        data, shape, strides = _opened(context, builder, given, values[0])
        numbers = builder.bitcast(data, context.get_data_type(result.dtype).as_pointer())
        return _view(context, builder, result, builder.gep(numbers, values[1:]), shape, strides)

    return result(given, types.intp), generate


@_intrinsic
def entry(typing_context: Any, table: Any, row: Any, column: Any) -> Any:
    """No row may be negative."""
    by_lane = isinstance(row, _Lanes)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, shape, strides = _opened(context, builder, table, values[0])

        def load(index: Any) -> Any:
            indices = [index, values[2]]
            place = cgutils.get_item_pointer2(
                context, builder, data, shape, strides, table.layout, indices
            )
            return context.unpack_value(builder, table.dtype, place, None if table.aligned else 1)

        if not by_lane:
            return load(values[1])
        # Separate loads beat the processor's own gathering instruction, by far on some.
        found = ir.VectorType(context.get_value_type(table.dtype), LANES)(ir.Undefined)
        for lane in map(cgutils.int32_t, range(LANES)):
            index = builder.zext(builder.extract_element(values[1], lane), cgutils.intp_t)
            found = builder.insert_element(found, load(index), lane)
        return builder.fpext(found, context.get_value_type(result))

    result, index = (_Lanes(types.float64), row) if by_lane else (table.dtype, types.intp)
    return result(table, index, types.intp), generate


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Return the columns of a square whose rows are these. Each round exchanges smaller blocks."""
    order, size = ir.VectorType(ir.IntType(32), LANES), LANES
    while size := size // 2:
        # Row r takes, from the row that differs in this bit, the lanes that differ from it in it.
        vectors = [
            builder.shuffle_vector(
                vectors[row],
                vectors[row ^ size],
                order([LANES + (i ^ size) if (i ^ row) & size else i for i in range(LANES)]),
            )
            for row in range(LANES)
        ]
    return vectors


def _row_mover(to_lanes: bool) -> Any:
    def define(typing_context: Any, table: Any, rows: Any, square: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data, shape, _ = _opened(context, builder, table, values[0])
            lanes = _opened(context, builder, square, values[2])[0]
            vector = ir.VectorType(ir.FloatType(), LANES)
            in_table, in_square = [], []
            for lane in map(cgutils.int32_t, range(LANES)):
                row = builder.zext(builder.extract_element(values[1], lane), cgutils.intp_t)
                start = builder.gep(data, [builder.mul(row, shape[1])])
                in_table.append(builder.bitcast(start, vector.as_pointer()))
                in_square.append(builder.gep(lanes, [lane]))
            sources, targets = (in_table, in_square) if to_lanes else (in_square, in_table)
            found = _transposed(builder, [builder.load(each, align=1) for each in sources])
            for each, target in zip(found, targets, strict=True):
                builder.store(each, target, align=1)

        is_single = table.dtype == square.dtype.stored == types.float32
        fits = is_single and table.is_c_contig and square.is_c_contig
        return (types.none(table, rows, square), generate) if fits else None

    return _intrinsic(define)


read_rows, write_rows = _row_mover(to_lanes=True), _row_mover(to_lanes=False)
"""Given `table, rows, square`: copy the first `LANES` columns of each lane's own row of a table to
that lane of `square`, or else from it. Both are in single precision."""


@_intrinsic
def count_at_most(typing_context: Any, array: Any, start: Any, limit: Any) -> Any:
    """Count how many of the `BRANCHES` entries from `start` on are at most `limit`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(_opened(context, builder, array, values[0])[0], [values[1]])
        limits, count = _cast(context, builder, limit, _SINGLE, values[2]), cgutils.intp_t(0)
        parts = builder.bitcast(first, limits.type.as_pointer())
        for part in map(cgutils.int32_t, range(BRANCHES // LANES)):
            entries = builder.load(builder.gep(parts, [part]), align=1)
            within = builder.bitcast(builder.fcmp_ordered("<=", entries, limits), ir.IntType(LANES))
            count = builder.add(count, builder.ctpop(builder.zext(within, cgutils.intp_t)))
        return count

    fits = array.is_c_contig and array.dtype == limit == types.float32
    return (types.uintp(array, types.uintp, limit), generate) if fits else None


@_intrinsic
def prefetch(typing_context: Any, array: Any, distance: Any) -> Any:
    """Start to fetch the memory this many bytes after an array's start. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.bitcast(_opened(context, builder, array, values[0])[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [start.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
        read, keep_near, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [builder.gep(start, values[1:]), read, keep_near, as_data])

    return types.none(array, types.intp), generate
