"""The pieces of Markdown that the reference pages are made of."""

import re
from collections.abc import Iterable, Sequence

_CODE_SPAN = re.compile(r"(`[^`]*`)")
_FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z-]*|-[krb]\b)")
_MARKUP = re.compile(r"[*<]")


def prose(text: str) -> str:
    """Return text from a docstring or from --help as Markdown. Flags become code, and * and < stay as they are."""
    pieces = _CODE_SPAN.split(text)
    for position in range(0, len(pieces), 2):  # The pieces between them are code already.
        escaped = _MARKUP.sub(r"\\\g<0>", pieces[position])
        pieces[position] = _FLAG.sub(r"`\1`", escaped)
    return "".join(pieces)


def code(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def link_to_heading(text: str, heading: str) -> str:
    """Return a link within the page. GitHub and the site both name a heading by its words, in lower case."""
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text}](#{anchor})"
