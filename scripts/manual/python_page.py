"""The reference of the Python interface, from the public signatures and their docstrings in Google's style."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from markup import code, link_to_heading, prose, table

import luem_spark as luem

SOURCE = "the docstrings in luem_spark/api/"

# These are in the order in which a user meets them. Any other public name follows.
FIRST = ("load", "Network", "Result", "Seed", "Comparison", "backtest", "Backtest", "open", "run", "Output")
SIGNATURE_WIDTH = 80

# The sections of a docstring that list names, and what the first column of their table is called.
LISTING = {"Args": "argument", "Attributes": "attribute", "Raises": "raises"}
SECTION = re.compile(r"(\w+):\n( {4}.*)", re.DOTALL)

INTRODUCTION = """\
This page lists every public function and class, as `help()` does. [Using Python](../python.md) explains how they work
together. The examples begin with `import luem_spark as luem`."""


def blocks() -> Iterator[str]:
    names = dict.fromkeys([*FIRST, *luem.__all__])
    public = {name: getattr(luem, name) for name in names if not name.startswith("_")}

    yield "# Python functions and classes"
    yield INTRODUCTION
    overview = [(link_to_heading(f"`{name}`", _heading(name, each)), _summary(each)) for name, each in public.items()]
    yield table(["name", "what it is"], overview)

    for name, value in public.items():
        yield f"## {_heading(name, value)}"
        if inspect.isclass(value):
            yield from _docstring(value)
            yield from _methods(value)
        else:
            yield _signature(f"luem.{name}", value)
            yield from _docstring(value)


def _heading(name: str, value: Any) -> str:
    """Anchors ignore case, so `backtest` and `Backtest` need more than their names to differ."""
    return f"class {name}" if inspect.isclass(value) else f"luem.{name}"


def _summary(value: Any) -> str:
    first_sentence = re.split(r"\.\s", inspect.getdoc(value))[0].replace("\n", " ")
    return prose(first_sentence.removesuffix(".") + ".")


def _methods(owner: type) -> Iterator[str]:
    for name, method in vars(owner).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            yield f"### {owner.__name__}.{name}"
            yield _signature(f"{owner.__name__.lower()}.{name}", method)
            yield from _docstring(method)


def _signature(name: str, function: Callable[..., Any]) -> str:
    """Return the call with its defaults. The annotations are left out, because many of them name private types."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    call = f"{name}{inspect.Signature(parameters)}"
    return code("python", textwrap.fill(call, SIGNATURE_WIDTH, subsequent_indent="    "))


def _docstring(value: Any) -> Iterator[str]:
    for paragraph in inspect.getdoc(value).split("\n\n"):
        section = SECTION.fullmatch(paragraph)
        if section:
            yield from _section(section[1], textwrap.dedent(section[2]))
        elif paragraph.startswith(">>>"):
            yield code("pycon", paragraph)
        else:
            yield prose(paragraph)


def _section(title: str, body: str) -> Iterator[str]:
    if title in LISTING:
        entries = re.split(r"\n(?=\S)", body)  # An indented line goes on with the entry before it.
        yield table([LISTING[title], "meaning"], map(_entry, entries))
    elif title == "Example":
        yield code("pycon", body)
    else:
        yield f"**{title}:** {prose(body)}"


def _entry(entry: str) -> tuple[str, str]:
    names, meaning = entry.split(": ", 1)
    return ", ".join(f"`{name}`" for name in names.split(", ")), prose(" ".join(meaning.split()))
