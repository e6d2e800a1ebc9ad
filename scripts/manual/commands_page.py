"""The reference of the command line, from the declarations that --help is made of."""

from collections.abc import Iterator

from markup import code, link_to_heading, prose, table

from luem_spark.cli import help_text
from luem_spark.options import SECTIONS, Section
from luem_spark.options.commands import PURPOSES
from luem_spark.options.declaration import Option, declared_in, taken_by
from luem_spark.options.reading import FilterOptions, LayoutOptions
from luem_spark.options.running import RunOptions

SOURCE = "luem_spark/options/ and luem_spark/cli/help_text.py"

# Many commands take these flags alike, so they are listed once.
SHARED = [section for section in SECTIONS if section.declarations in (LayoutOptions, FilterOptions, RunOptions)]

INTRODUCTION = """\
This page lists every command and flag, as `luem COMMAND --help` does. [Using the command](../usage.md) explains how
they work together. The examples run in the folder `examples/`, one after another."""


def blocks() -> Iterator[str]:
    yield "# Commands and flags"
    yield INTRODUCTION
    overview = [(link_to_heading(f"`{name}`", f"luem {name}"), prose(help_text.purpose(name))) for name in PURPOSES]
    yield table(["command", "what it does"], overview)
    conventions = [*help_text.PLACEHOLDERS.values(), help_text.JOB_FILES]
    yield "\n".join(f"- {prose(sentence)}" for sentence in conventions)

    for command in PURPOSES:
        yield from _command(command)

    yield "## Flags that commands share"
    for section in SHARED:
        yield f"### {_title(section)}"
        yield _flags(declared_in(section.declarations))


def _command(command: str) -> Iterator[str]:
    yield f"## luem {command}"
    yield prose(help_text.purpose(command))
    yield code("text", help_text.usage(command))
    yield "For example:"
    yield code("sh", "\n".join(help_text.examples(command)))

    taken = [section for section in SECTIONS if taken_by(command, section.declarations)]
    for section in taken:
        if section not in SHARED:
            yield f"**{_title(section)}**"
            yield _flags(taken_by(command, section.declarations))
    yield "It also takes these shared flags:"
    yield "\n".join(f"- {link_to_heading(_title(each), _title(each))}" for each in taken if each in SHARED)


def _title(section: Section) -> str:
    return section.heading.capitalize()


def _flags(options: list[Option]) -> str:
    rows = []
    for option in options:
        spellings = [help_text.spelling(option), *option.aliases]
        rows.append((", ".join(f"`{spelling}`" for spelling in spellings), prose(option.description)))
    return table(["argument", "meaning"], rows)
