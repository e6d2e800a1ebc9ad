"""One call of `run`, whose options are handed out by name to the parts that use them."""

import inspect
import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from ..errors import InputError
from ..formats.files import PathLike
from ..options.running import RunOptions

Options = dict[str, Any]  # By their names in Python. Each value is checked by whatever takes it.


class Invocation:
    """A command with its options.

    Those that every command has are attributes. `options` holds the rest, and shrinks as they are taken. Whatever is
    left in the end must fit the function that does the command's work.
    """

    def __init__(self, command: str, options: Options, status: PathLike | None) -> None:
        self.command = command
        self.options = options
        self.status = status
        self.running = RunOptions(**take_fields(options, RunOptions))
        self.overwrite = bool(options.pop("overwrite", False))
        out = options.pop("out", None)
        self.out = None if out is None else os.fspath(out)

    def take_required(self, name: str) -> Any:
        """Remove an option that must have been given, and return its value."""
        return required(name, self.options.pop(name, None))

    def check_names(self, function: Callable[..., object], options: Options, *arguments: object) -> None:
        """Raise InputError unless `function(*arguments, **options)` has all that it needs, and nothing unknown."""
        try:
            inspect.signature(function).bind(*arguments, **options)
        except TypeError as error:
            raise self.mistake(str(error)) from None

    def check_nothing_left(self) -> None:
        self.check_names(lambda: None, self.options)

    def mistake(self, cause: str) -> InputError:
        return InputError(f"The command {self.command}: {cause}. See 'luem {self.command} --help'.")


def take_fields(options: Options, holder: type) -> Options:
    """Remove the options that are fields of the dataclass `holder`, and return them."""
    return {field.name: options.pop(field.name) for field in fields(holder) if field.name in options}


def required(name: str, value: Any) -> Any:
    """Return the value of an option, unless it is None."""
    if value is None:
        raise InputError(f"This command needs the option {name}.")
    return value
