"""How kernels are compiled and cached."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": kernels use infinities as bounds.
_compile: Any = functools.partial(
    numba.njit,
    no_cfunc_wrapper=True,
    nogil=True,
    error_model="numpy",
    fastmath={"contract", "nsz", "arcp"},
)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The function may not allocate or return arrays.

    Without allocation numba can drop reference counting, which would dominate the inner loops.
    """
    return _cached(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that creates arrays."""
    return _cached(function)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, _compile(forceinline=True, _nrt=False)(function))


def step(function: Function) -> Function:
    """Like `inlined`, for a stage of one kernel, into which it is pasted before compiling."""
    return cast(Function, _compile(inline="always", _nrt=False)(function))


def _cached(function: Function, **options: bool) -> Function:
    with _cache_folder(Path(inspect.getfile(function)).parent):
        try:
            return cast(Function, _compile(cache=True, **options)(function))
        except RuntimeError:  # no folder is writable, so compile anew in each process
            return cast(Function, _compile(**options)(function))


@contextmanager
def _cache_folder(package: Path) -> Iterator[None]:
    """Cache under the user's folder, by a digest of every source that a kernel may call.

    Numba alone notices only changes to a kernel's own file, and would serve stale code.
    """
    config: Any = numba.config
    chosen = config.CACHE_DIR
    root = Path(chosen) if chosen else user_cache_path("housing-abm")
    config.CACHE_DIR = str(root / _digest(package))
    try:
        yield
    finally:
        config.CACHE_DIR = chosen


@functools.cache
def _digest(package: Path) -> str:
    files = sorted({*Path(__file__).parent.glob("*.py"), *package.glob("*.py")})
    sources = (file.read_bytes() for file in files)
    marks = (b"solver.compiled import", b"NamedTuple", b"intrinsic")
    compiled = (source for source in sources if any(mark in source for mark in marks))
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:16]
