"""How kernels are compiled: just in time, by Numba.

A kernel releases the GIL, so that threads run in parallel. Compiling takes seconds, so the machine code is kept in
the host's `cache`. Connecting that to Numba takes some of Numba's private parts.
"""

import functools
import gc
import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numba
import numpy as np
from numba.core import event, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from ..progress import compiling, log
from . import cache


class _CompilerWatch(event.Listener):
    """Tells `progress.compiling` when this process is waiting for a kernel, so that the wait is not taken for work.

    Numba holds its compiler lock while it compiles a kernel, and while it loads one from the cache.
    """

    def on_start(self, _: event.Event) -> None:
        compiling.start()

    def on_end(self, _: event.Event) -> None:
        compiling.stop()


event.register("numba:compiler_lock", _CompilerWatch())


_SUBROUTINE_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """Decorate a function to be compiled on its first call. Kernels check neither indices nor division by zero."""
    return _cached(numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=True)(function))


def subroutine(function: Callable[..., Any]) -> Any:
    """Decorate a kernel that only other kernels call, and that neither makes nor returns an array.

    It compiles sooner, as it counts no references and has no entry point for Python. Calling it from Python crashes.
    """
    return _cached(numba.njit(**_SUBROUTINE_OPTIONS)(function))


def small_subroutine(function: Callable[..., Any]) -> Any:
    """Decorate a `subroutine` that LLVM should copy into its callers. Unlike an `inlined` one, it is typed once."""
    return _cached(numba.njit(forceinline=True, **_SUBROUTINE_OPTIONS)(function))


@functools.cache
def announce_compiling() -> None:
    """Say why the run is slow, once in a process."""
    log.info("Compiling kernels, which makes this run slower. Later runs reuse them")


def entry_name(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> str:
    """The name under which the cache holds a kernel's code for these types."""
    types_digest = hashlib.sha256(repr(list(map(str, argument_types))).encode()).hexdigest()[:12]
    return f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{types_digest}{cache.SUFFIX}"


def _cached(dispatcher: Any) -> Any:
    if not numba.config.DISABLE_JIT:
        adapter = _CacheAdapter(dispatcher.py_func)
        dispatcher._cache = adapter  # This is what Numba's enable_caching does with its own class.
        dispatcher.compile = functools.partial(adapter.compile_once, dispatcher.compile)
    return dispatcher


class _CacheAdapter(NullCache):
    """Connects one kernel to `cache`. Numba calls `load_overload`, and on a miss compiles and calls `save_overload`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # A miss takes the entry's lock, which must outlast `load_overload`. It waits here for `compile_once` to end.
        self._until_compiled = ExitStack()

    def compile_once(self, compile_kernel: Callable[[Any], Any], signature: Any) -> Any:
        """Run Numba's steps, and then let go of what a miss has taken."""
        # Numba's lock must come before the entry's, or two threads could each hold the one that the other waits for.
        with global_compiler_lock, self._until_compiled:
            return compile_kernel(signature)

    def load_overload(self, signature: tuple[Any, ...], context: Any) -> Any:
        context.refresh()
        name = entry_name(self._function, signature)
        compiled = _load(name, context)
        if compiled is None:
            announce_compiling()
            self._until_compiled.enter_context(cache.locked(name))
            compiled = _load(name, context)  # Another process may have compiled it during the wait.
        if compiled is None:
            self._until_compiled.enter_context(_without_garbage_collection())
        return compiled

    def save_overload(self, signature: tuple[Any, ...], compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # Such code would hold addresses of this process.
            entry = cache.sealed(serialize.dumps(compiled._reduce()))
            cache.write(cache.this_build(), {entry_name(self._function, signature): entry})


def _load(name: str, context: Any) -> Any:
    code = cache.load(name)
    if code is not None:
        with suppress(Exception):  # Whatever Numba cannot load is compiled again.
            return CompileResult._rebuild(context, *pickle.loads(code))
    return None


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes so many objects that searching them for garbage would take a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


# Decorates a helper that is compiled as a part of each kernel that calls it, where a call would cost too much.
# Even so, passing it an array can leave reference counting in the caller's loop, so measure a new use in a hot one.
inlined: Any = numba.njit(inline="always")


@inlined
def arcs(offsets: np.ndarray, row: Any) -> range:
    """A row's positions in a CSR array. They are unsigned, which spares every look-up the test for a negative index."""
    return range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]))
