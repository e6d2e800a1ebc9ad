"""Every option, declared once for the command line, the job file and Python.

The flags, their help and reference, the keys of a job file, and the checked `Request` and `RunOptions` are all
derived from these declarations. The public functions spell out their keywords, for editors and `help()`, and
tests/api/test_options.py holds them to the names and defaults that are declared here.

Nothing here imports more than the standard library, so that `luem --help` starts at once.
"""

from typing import NamedTuple

from .declaration import Option, taken_by
from .generating import RecipeOptions
from .paths import InputPaths, OutputOptions
from .question import (
    BasicOptions,
    ChangeOptions,
    EligibilityOptions,
    PeopleOptions,
    PeriodOptions,
    RosterOptions,
    TuningOptions,
)
from .reading import FilterOptions, LayoutOptions
from .running import RunOptions


class Section(NamedTuple):
    """A class of declarations, and the heading that --help lists them under."""

    declarations: type
    heading: str


SECTIONS = (
    Section(InputPaths, "input"),
    Section(BasicOptions, "the question"),
    Section(RecipeOptions, "what to generate"),
    Section(PeriodOptions, "the period to come"),
    Section(EligibilityOptions, "who counts, and who may be a seed"),
    Section(PeopleOptions, "people, values and prices"),
    Section(RosterOptions, "the roster"),
    Section(ChangeOptions, "changes and backups"),
    Section(TuningOptions, "speed and quality"),
    Section(OutputOptions, "output"),
    Section(LayoutOptions, "reading the file (detected unless given)"),
    Section(FilterOptions, "from events to friendships (applied in this order)"),
    Section(RunOptions, "where and how it runs"),
)


def options_of(command: str) -> list[Option]:
    """Return every option that the command takes, in the order of its --help."""
    return [option for section in SECTIONS for option in taken_by(command, section.declarations)]
