"""The package's exceptions, and helpers that put users' text into their messages safely.

The exceptions tell a mistake of the user's from a failure that is not theirs to correct, because a scheduler should try
again only after the second.
"""

import importlib
from types import ModuleType

_MAX_UTF8_BYTES_PER_CHARACTER = 4
_NAMES_SHOWN = 3


class InputError(ValueError):
    """A mistake that the user can put right. The message gives the cause and the remedy."""


class Unavailable(RuntimeError):
    """A store or a cluster has failed. The same command may well succeed later."""


class InputChanged(Unavailable, InputError):
    """The input changed while it was being read. That concerns the input, but it only needs another run."""


class DiskFull(Unavailable, InputError):
    """The executors lack scratch disk. Other jobs may be using it, so a later run may find room."""


def graph_freed() -> InputError:
    """Return the error for a result that must compute its groups again, when their graph is gone."""
    return InputError(
        "This result's groups were too large to keep, and their graph has been freed. Ask the question again, and "
        "take the members or save the result before you close the network or ask about two other values of k."
    )


def exit_code(error: BaseException) -> int:
    """Return 2 for a mistake that another run would only repeat, and 1 for any other failure."""
    needs_correcting = isinstance(error, InputError) and not isinstance(error, Unavailable)
    return 2 if needs_correcting else 1


def excerpt(text: object, limit: int = 120) -> str:
    """Return a user's text in quotes, escaped and cut to `limit` characters, to stand in a one-line message."""
    if isinstance(text, bytes):
        text = text[: _MAX_UTF8_BYTES_PER_CHARACTER * limit].decode("utf-8", "replace")
    shown = str(text)
    if len(shown) > limit:
        shown = shown[:limit] + "..."
    return repr(shown)


def some_of(names: list[str]) -> str:
    """Return the first few of these names, such as those of hosts, and the number of the others."""
    shown = ", ".join(names[:_NAMES_SHOWN])
    others = len(names) - _NAMES_SHOWN
    return f"{shown} and {others} more" if others > 0 else shown


def printable(value: object) -> str:
    """Return the text of `value` with control and direction characters spelled out.

    Otherwise an id could move the terminal's cursor, or reorder a line.
    """
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in str(value)
    )


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency. If it is missing, raise an InputError that names the `extra` to install."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.split(".")[0]
        raise InputError(
            f"This needs {package}, which is not installed. In the project's folder, run: pip install '.[{extra}]'"
        ) from None
