"""The cache of compiled kernels. It serves no stale or damaged code, and never stops a run."""

import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from abm.solver.sources import digest_of_sources

_UNWRITABLE = (
    "Compiled code cannot be saved in {}, so each run will compile anew. Make room there, or set"
    " NUMBA_CACHE_DIR to another folder."
)
_DAMAGED = "The compiled code in {} was damaged, so it is compiled again."
_warned: set[Path] = set()


def cache_for(function: Callable[..., Any]) -> Any:
    """Return a kernel's cache, in a folder named by the digest of all that it may compile in.

    Numba alone notices only changes to a kernel's own file.
    """
    config: Any = numba.config
    chosen = config.CACHE_DIR
    root = Path(chosen) if chosen else user_cache_path("housing-abm")
    config.CACHE_DIR = str(root / digest_of_sources(function))
    try:
        with suppress(RuntimeError):  # raised if numba can write nowhere
            cache = _Cache(function, root)
            # Numba's second choice is beside the source, where no digest guards it.
            if Path(cache.cache_path).is_relative_to(root):
                return cache
        return _NoCache(root)
    finally:
        config.CACHE_DIR = chosen


def is_unfilled(kernel: Any) -> bool:
    """Return whether a kernel is yet to be compiled, and has a cache that could then keep it."""
    cache = getattr(kernel, "_cache", None)
    if not isinstance(cache, _Cache) or kernel.signatures:
        return False
    return not any(Path(cache.cache_path).glob(f"*.{kernel.__name__}-*.nbi"))


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], root: Path) -> None:
        super().__init__(function)
        self._root = root
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first set up its whole compiler, which takes longer than a draft's passes.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            try:
                self.flush()
            except OSError:
                _warn_once(_UNWRITABLE, self._root)
            _warn_once(_DAMAGED, self._root)
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # saving first reads the index, which may be beyond repair
            _warn_once(_UNWRITABLE, self._root)


class _NoCache(caching.NullCache):
    def __init__(self, root: Path) -> None:
        self._root = root

    def save_overload(self, sig: Any, cres: Any) -> None:
        _warn_once(_UNWRITABLE, self._root)


class _CheckedFiles:
    """Numba's files with a checksum, since damaged machine code would crash or miscalculate."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, code: Any) -> None:
        content = serialize.dumps((key, code))
        self._files.save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        if (stored := self._files.load(key)) is None:
            return None
        checksum, content = stored
        if zlib.crc32(content) != checksum:
            raise ValueError("The checksum differs.")
        stored_key, code = pickle.loads(content)
        # The index is written first, so after a failed write it can name another signature's file.
        return code if stored_key == key else None


def _warn_once(message: str, root: Path) -> None:
    # Logged, because a filter that turns warnings into errors would stop the compiler.
    if root not in _warned:
        _warned.add(root)
        logging.getLogger(__name__).warning("Warning: %s", message.format(root))
