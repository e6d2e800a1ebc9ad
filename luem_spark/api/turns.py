"""Threads that share a network take turns.

Its questions share cores and their state, and each question already uses every processor, so one lock serves them all.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ..interrupts import locks_spared
from ..progress import quietly

Method = TypeVar("Method", bound=Callable[..., Any])


class Turns:
    """What a network shares with its results: the lock that each public call holds, and whether it shows progress."""

    def __init__(self, quiet: bool = False) -> None:
        self.lock = threading.RLock()
        self.quiet = quiet


def in_turn(method: Method) -> Method:
    """Make a method run under its object's `_turns`, with Ctrl-C put off at the moments when it would strand a lock."""

    @functools.wraps(method)
    def method_in_turn(self: Any, *arguments: object, **keywords: object) -> object:
        with self._turns.lock, locks_spared(), quietly(self._turns.quiet):
            return method(self, *arguments, **keywords)

    return cast(Method, method_in_turn)
