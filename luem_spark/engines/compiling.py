"""Compiling kernels on several cores during a first run.

Numba compiles one kernel at a time in a process. So while the run reads its graph, helper processes compile the kernels
that selection will need, and put them into the host's cache. The run never waits for a helper, except for the very
kernel that the helper is compiling. Helpers end with the run.
"""

import functools
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numba

from ..kernels import cache
from ..kernels.jit import announce_compiling
from ..kernels.usual import SIGNATURES
from . import machine

MOST_HELPERS = 3  # More would not finish sooner than the one that has the largest kernel.
LOW_PRIORITY = 10  # This is a step of `nice`.


@functools.cache
def compile_ahead() -> None:
    """Start helpers if the host's cache lacks the largest of the usual kernels. Later calls do nothing."""
    if numba.config.DISABLE_JIT:
        return
    present = cache.names(cache.this_build())
    if SIGNATURES[0].entry in present:
        return
    if not present:
        announce_compiling()
    helpers = min(machine.cores(), MOST_HELPERS)
    folder = cache.writable_folder(cache.this_build())
    if helpers > 1 and folder is not None:
        for number in range(helpers):
            _start_helper(number, helpers, folder)


def _start_helper(number: int, helpers: int, folder: Path) -> None:
    # The package may have been imported from an archive, which only this process's path names.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with suppress(OSError):  # The run then compiles its kernels by itself.
        helper = subprocess.Popen(
            [sys.executable, "-m", __name__, str(number), str(helpers)],
            cwd=folder,  # Python would import from the current folder, which may hold anything.
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        threading.Thread(target=_reap, args=[helper], daemon=True).start()


def _reap(helper: "subprocess.Popen[bytes]") -> None:
    helper.wait()
    assert helper.stdin is not None
    helper.stdin.close()


def _help(number: int, helpers: int) -> None:
    """The first helper takes the largest kernel. The others share the rest, on the cores that would be idle."""
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    largest, *rest = SIGNATURES
    if number > 0 and sys.platform != "win32":
        os.nice(LOW_PRIORITY)
    for signature in [largest] if number == 0 else rest[number - 1 :: helpers - 1]:
        signature.kernel.compile(signature.argument_types)


def _end_with_the_run() -> None:
    """The run never writes to the pipe, so reading returns only once it has ended, in whatever way."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    _help(*map(int, sys.argv[1:]))
