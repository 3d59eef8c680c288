"""The few operations that kernels need and numba lacks, written for its compiler directly."""

from typing import Any

from numba import extending, types
from numba.core import cgutils

_intrinsic: Any = extending.intrinsic


def _reinterpreter(source: Any, target: Any) -> Any:
    """Return a function that reads the bits of one kind of number as another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return _intrinsic(lambda typing_context, number: (target(source), generate))


bits_of_double = _reinterpreter(types.float64, types.int64)
double_of_bits = _reinterpreter(types.int64, types.float64)
bits_of_single = _reinterpreter(types.float32, types.int32)
single_of_bits = _reinterpreter(types.int32, types.float32)


@_intrinsic(prefer_literal=True)
def on_stack(typing_context: Any, size: Any, kind: Any) -> Any:
    """Return an array of constant size that lives only until the calling kernel returns.

    The compiler knows that it overlaps no table, so a loop of look-ups into it can vectorise.
    """
    array_type = types.Array(kind.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entry, count = context.get_data_type(kind.dtype), size.literal_value
        data = cgutils.alloca_once(builder, entry, size=count)
        array, width = context.make_array(array_type)(context, builder), kind.dtype.bitwidth // 8
        shape, strides = ([context.get_constant(types.intp, n)] for n in (count, width))
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=width, meminfo=None
        )
        return array._getvalue()

    return array_type(size, kind), generate


@_intrinsic
def take_ticket(typing_context: Any, counter: Any) -> Any:
    """Add one to an array's first entry and return what it was. No two threads get the same."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", data, context.get_constant(counter.dtype, 1), "monotonic")

    return counter.dtype(counter), generate
