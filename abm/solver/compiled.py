"""How kernels are compiled, cached and spread over threads.

Kernels release the interpreter lock and run on ordinary Python threads. That compiles faster than
numba's own parallel loops, needs no threading library, and lets Ctrl-C through between tasks.
"""

import functools
import hashlib
import inspect
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
Task = TypeVar("Task")
Answer = TypeVar("Answer")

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
    marks = (b"solver.compiled import", b"NamedTuple")
    compiled = (source for source in sources if any(mark in source for mark in marks))
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:16]


def thread_count() -> int:
    """Return `NUMBA_NUM_THREADS` if set, else the number of cores that this process may use."""
    config: Any = numba.config
    chosen = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, int(chosen) if chosen.isdecimal() else config.NUMBA_NUM_THREADS)


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process as well, because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="abm")


def in_parallel(work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
    """Apply `work` to each task on the shared threads, and return the answers in order.

    `work` may not call this in turn, or no thread might be left to run its tasks.
    """
    threads = thread_count()
    if threads == 1:
        return [work(task) for task in tasks]
    return list(_pool(threads, os.getpid()).map(work, tasks))
