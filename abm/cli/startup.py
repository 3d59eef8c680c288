"""What makes a command start sooner. It suits a process of our own, not a user's program."""

import gc
import inspect
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from abm.progress import Progress

_BRIEF_TURN = 1e-4
"""The seconds for which an import may keep the solver from the interpreter. The usual is 5 ms."""
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
"""Libraries make about half as many lasting ones, which the collector would search in vain."""


def hasten_imports() -> None:
    # The cores go to our own threads, and starting those of the linear algebra would take time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Mesa imports these, which few commands need. Each takes a twentieth of a draft or more.
    for unneeded in ("mesa.experimental.continuous_space", "networkx"):
        sys.modules.setdefault(unneeded, _Deferred(unneeded))
    # Mesa inspects its callers, and every loaded module would be searched for each frozen one.
    for frozen in ("importlib._bootstrap", "importlib._bootstrap_external"):
        inspect.modulesbyfile.setdefault(f"<frozen {frozen}>", frozen)


@contextmanager
def importing_meanwhile(module: str, progress: Progress) -> Iterator[Progress]:
    """Import on another thread, from the first report of progress until the work within ends.

    The steady states leave a core idle. By that report the data are read, so two threads never
    import one package, and threadpoolctl has listed the libraries, during which a load can hang.
    """
    from abm.solver.threads import thread_count

    def load() -> None:
        with suppress(Exception):  # the main thread will import it too, and meet any error
            import_module(module)
        sys.setswitchinterval(usual)

    def report(stage: str, detail: str) -> None:
        progress(stage, detail)
        if thread.ident is None and thread_count() > 1:
            sys.setswitchinterval(_BRIEF_TURN)
            thread.start()

    thread, usual = threading.Thread(target=load, daemon=True), sys.getswitchinterval()
    with warnings.catch_warnings():  # libraries swap the filters, which is not safe across threads
        try:
            yield report
        finally:
            if thread.is_alive():
                thread.join()


class _Deferred(ModuleType):
    """Stands in for a module until something is asked of it."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.__spec__ = None if "." in name else find_spec(name)  # which would import a parent

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name != "__path__":
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)
