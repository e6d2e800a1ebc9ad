"""What the declaration of an option consists of, and how a class of declarations is read and checked.

Options are declared as the attributes of a class, like the columns of a model in Django or SQLAlchemy:

    @dataclass
    class TuningOptions:
        shortlist: int = declare(kind=Kind.INTEGER, default=256, commands=CHOOSING, help="...", check=...)

An attribute with an annotation is also a field of the dataclass, so the code that uses the value has its type. One
without an annotation has a flag and a key in the job file, but its value is held elsewhere.
"""

import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

REQUIRED: Any = object()  # The default of an option that must be given.


class Kind(enum.Enum):
    """How a value is written on the command line and in a job file."""

    TEXT = enum.auto()
    COLUMN = enum.auto()  # A column's name, or its number from 1.
    FIGURE = enum.auto()  # Text that a job file may also write as a bare date or decimal, such as a time or a price.
    INTEGER = enum.auto()
    NUMBER = enum.auto()
    SWITCH = enum.auto()  # --NAME and --no-NAME. The second overrides a job file.
    YES_OR_NO = enum.auto()  # For a truth value that is detected unless it is given.
    QUOTA = enum.auto()  # Words such as 2 or sales=3. A job file may also have a table of names and numbers.
    USERS = enum.auto()  # A list of users: one or more ids, or the name of a file or a table.


@dataclass(kw_only=True)
class Option:
    """One option, for the command line, the job file and Python.

    Attributes:
        name: The keyword in Python. It is set to the name of the attribute that holds the declaration.
        commands: The commands that take the option.
        kind: How its value is written.
        several: Whether it takes one or more values of that kind.
        adds_up: Whether a repeated flag adds its values to the earlier ones. Otherwise it replaces them.
        default: Its value when it is not given, or REQUIRED.
        check: Returns a value in its normal form, or raises InputError.
        always_recorded: Whether a result's "parameters" hold it even at its default. Leave this off for a new option,
            so that the JSON of those who do not use it stays the same.
        help: Its line in --help, in which "{default}" stands for the default.
        metavar: What --help calls its value.
        choices: The only words that the command line and the job file accept, if there is such a list.
        aliases: Further spellings of its flag.
        positional: Whether the command line takes it without a flag.
        differs_in: For some commands, attributes of this declaration that they replace.
    """

    name: str = ""
    commands: tuple[str, ...]
    kind: Kind = Kind.TEXT
    several: bool = False
    adds_up: bool = False
    default: Any = None
    check: Callable[[Any], Any] | None = None
    always_recorded: bool = False
    help: str = ""
    metavar: str | None = None
    choices: tuple[str, ...] | None = None
    aliases: tuple[str, ...] = ()
    positional: bool = False
    differs_in: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type) -> Any:
        """Give `dataclass` the default of the field. It takes an AttributeError to mean that there is none."""
        if instance is not None or self.required:
            raise AttributeError(self.name)
        return self.default

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @property
    def flag(self) -> str:
        """Such as "-k" or "--max-changes"."""
        dashes = "-" if len(self.name) == 1 else "--"
        return dashes + self.name.replace("_", "-")

    @property
    def description(self) -> str:
        """Its line in --help, with the default filled in."""
        return self.help.format(default=self.default)

    @property
    def takes_a_list(self) -> bool:
        return self.several or self.kind is Kind.USERS

    def as_in(self, command: str) -> "Option":
        """Return the option as this command takes it."""
        return replace(self, **self.differs_in.get(command, {}))

    def checked(self, value: Any) -> Any:
        """Return the value in its normal form, or raise InputError. None passes where it is the default."""
        if self.kind is Kind.SWITCH:
            return bool(value)
        if self.check is None or (value is None and self.default is None):
            return value
        return self.check(value)


# This is `Option` itself. Its result is typed as Any, so that the attribute can be annotated with its value's type.
declare: Callable[..., Any] = Option


def declared_in(table: type) -> list[Option]:
    """Return the options that a class declares or inherits, in the order in which they are written."""
    attributes = [attribute for base in reversed(table.__mro__) for attribute in vars(base).values()]
    return [attribute for attribute in attributes if isinstance(attribute, Option)]


def taken_by(command: str, table: type) -> list[Option]:
    """Return those of a class's options that the command takes, in the form in which it takes them."""
    return [option.as_in(command) for option in declared_in(table) if command in option.commands]


def held_by(values: Any) -> list[Option]:
    """Return the declarations of the fields of a dataclass instance."""
    names = {attribute.name for attribute in fields(values)}
    return [option for option in declared_in(type(values)) if option.name in names]


def check_fields(values: Any) -> None:
    """Check each declared field of a dataclass instance, and replace its value with the normal form."""
    for option in held_by(values):
        setattr(values, option.name, option.checked(getattr(values, option.name)))
