"""What kernels need and numba lacks: an atomic counter to share out work, and a block copy."""

from typing import Any

from numba import extending, types
from numba.core import cgutils

_intrinsic: Any = extending.intrinsic


@_intrinsic
def take_ticket(typing_context: Any, counter: Any) -> Any:
    """Add one to an array's first entry and return what it was. No two threads get the same."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", data, context.get_constant(counter.dtype, 1), "monotonic")

    return counter.dtype(counter), generate


@_intrinsic
def copy_bytes(typing_context: Any, source: Any, target: Any, count: Any) -> Any:
    """Copy the first `count` bytes of one array to another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(source)(context, builder, arguments[0]).data
        place = context.make_array(target)(context, builder, arguments[1]).data
        cgutils.raw_memcpy(builder, place, start, arguments[2], 1)

    fits = source.is_c_contig and target.is_c_contig
    return (types.none(source, target, types.intp), generate) if fits else None
