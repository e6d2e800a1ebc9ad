"""The command line's grammar: argparse parsers that are built from the declarations in options/.

Only the form of a value is checked here. Its range is checked further in, so Python callers get the same messages.
"""

import argparse
import os
from typing import Any, NoReturn

from ..checks import ALGORITHMS, FORMATS
from ..errors import InputError
from ..options import SECTIONS, options_of
from ..options.commands import PURPOSES
from ..options.declaration import Kind, Option, taken_by
from ..version import VERSION
from . import help_text
from .config import did_you_mean, read_config, salvage

# The test of the released interface reads the two lists of names from this module, and calls `_parsers`.
__all__ = ["ALGORITHMS", "FORMATS", "parse", "where_to_report"]

_CONVERTERS = {Kind.INTEGER: int, Kind.NUMBER: float}
_WAYS_TO_STOP = ("b", "cover")  # These exclude each other, so a flag for either overrides both in a job file.


class _Parser(argparse.ArgumentParser):
    """Raises InputError for a mistake, where argparse would print its usage and exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def parse(arguments: list[str]) -> argparse.Namespace:
    """Return the `command`, its options from the flags and the job file, and the job file's settings as `spark`.

    An option that was given in neither place is None, and gets its default from the function that takes it.
    """
    program_parser, command_parsers = _parsers()
    values, unknown = program_parser.parse_known_args(arguments)
    parser = command_parsers[values.command]
    options = options_of(values.command)
    if unknown:
        hint = _hint_for(unknown[0], options)
        raise InputError(f"Unknown argument {unknown[0]!r}.{hint} See '{parser.prog} --help'.")

    values.spark = {}
    if values.config:
        _add_job_file(values)

    for option in options:
        value = getattr(values, option.name)
        if value is None and option.required:
            parser.error(_missing(option, options, values))
        if value is not None and option.kind is Kind.YES_OR_NO:
            setattr(values, option.name, value == "yes")
    return values


def _missing(required: Option, options: list[Option], values: argparse.Namespace) -> str:
    """Return the complaint about a required option. A flag that takes several values may have swallowed a path."""
    if not required.positional:
        return f"{required.flag} is required"
    for option in options:
        given = getattr(values, option.name)
        if isinstance(given, list) and len(given) > 1:
            return f"{required.metavar} is required. Put it before {option.flag}, which takes all the words after it"
    return f"{required.metavar} is required"


def where_to_report(arguments: list[str]) -> dict[str, Any]:
    """Return what a command line that is wrong still says of its status file, and of how to reach that file."""
    if arguments[:1] == ["status"]:
        return {}  # That command only reads a status file.
    parser = _Parser(add_help=False, allow_abbrev=False)
    for name in ("status", "engine", "master", "config"):
        parser.add_argument(f"--{name}", nargs="?")
    values, _ = parser.parse_known_args(arguments)
    from_flags = {name: value for name, value in vars(values).items() if value}
    from_job_file = salvage(values.config) if values.config else {}
    return from_job_file | from_flags


def _parsers() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    """Return the parser of the whole program, and that of each command."""
    layout: dict[str, Any] = {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
    program = _Parser(prog="luem", description=help_text.introduction(), epilog=help_text.EPILOG, **layout)
    program.add_argument("--version", action="version", version=f"luem {VERSION}")
    commands = program.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)
    for command, purpose in PURPOSES.items():
        parser = commands.add_parser(
            command,
            help=purpose,
            usage=help_text.usage(command),
            description=help_text.description(command),
            epilog=help_text.conventions(command),
            **layout,
        )
        _add_options(parser, command)
    return program, dict(commands.choices)


def _add_options(parser: argparse.ArgumentParser, command: str) -> None:
    for section in SECTIONS:
        group = parser.add_argument_group(section.heading)  # argparse leaves a group without options out of --help.
        for option in taken_by(command, section.declarations):
            names = [option.name] if option.positional else [option.flag, *option.aliases]
            group.add_argument(*names, **_argparse_settings(option))
            if option.kind is Kind.SWITCH:
                # --help explains these negations once, at its end.
                negated: dict[str, Any] = {"action": "store_const", "const": False, "help": argparse.SUPPRESS}
                group.add_argument(_negation_of(option), dest=option.name, **negated)


def _negation_of(switch: Option) -> str:
    return "--no-" + switch.flag.removeprefix("--")


def _argparse_settings(option: Option) -> dict[str, Any]:
    """Return the keywords of `add_argument`. They set no default and require nothing, as a job file may fill gaps."""
    settings: dict[str, Any] = {"help": option.description}
    if option.kind is Kind.SWITCH:
        return settings | {"action": "store_const", "const": True}
    settings["type"] = _CONVERTERS.get(option.kind)
    settings["metavar"] = option.metavar
    settings["choices"] = option.choices
    if option.positional:
        settings["nargs"] = "?"
    elif option.adds_up:
        settings |= {"nargs": "+", "action": "extend"}
    elif option.takes_a_list:
        settings["nargs"] = "+"
    return settings


def _hint_for(unknown: str, options: list[Option]) -> str:
    """Return a sentence, with a space before it, on what an unknown argument may have been meant as."""
    if os.path.exists(unknown):
        return " Put a pattern of files in quotes."  # The shell has probably expanded one into several paths.
    if not unknown.startswith("-"):
        return " No flag before it takes this value."
    unknown = unknown.partition("=")[0]
    owners = [command for command in PURPOSES if unknown in (option.flag for option in options_of(command))]
    if owners:
        return f" It is only for these commands: {', '.join(owners)}."
    flags = ["-h", "--help"]
    for option in options:
        if not option.positional:
            flags += [option.flag, *option.aliases]
        if option.kind is Kind.SWITCH:
            flags.append(_negation_of(option))
    return did_you_mean(unknown, flags)


def _add_job_file(values: argparse.Namespace) -> None:
    """Fill in from the job file whatever the flags have left open."""
    job = read_config(values.config, values.command)
    values.spark = job.spark

    overridden = {name for name, value in vars(values).items() if value is not None}
    if overridden.intersection(_WAYS_TO_STOP):
        overridden.update(_WAYS_TO_STOP)
    for name, value in job.options.items():
        if name not in overridden:
            setattr(values, name, value)
