"""Threads that share a network take turns."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ..interrupts import locks_spared
from ..progress import quietly

Method = TypeVar("Method", bound=Callable[..., Any])


def in_turn(method: Method) -> Method:
    @functools.wraps(method)
    def waiting(self: Any, *arguments: object, **named: object) -> object:
        with self._turn, locks_spared(), quietly(self._quiet):
            return method(self, *arguments, **named)

    return cast(Method, waiting)
