"""Tables for the terminal and for HTML, in which users' text stays text."""

import html
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from ..errors import printable

Table = tuple[list[str], list[list[object]]]


def share(part: float, whole: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * Fraction(str(part)) // Fraction(str(whole)) / 10:.1f}%" if whole else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _cell(value: object) -> str:
    if value is None or isinstance(value, Decimal):
        return "-" if value is None else f"{value:,f}"
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}" if isinstance(value, float) else printable(value)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _numeric(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[bool]:
    return [
        any(not isinstance(row[at], str) or name.startswith("of ") for row in rows) for at, name in enumerate(header)
    ]


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Numbers get separators and stand to the right, so pass ids as strings."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(_width(row[at]) for row in cells) for at in range(len(header))]
    numeric = _numeric(header, rows)

    def padded(text: str, at: int) -> str:
        padding = " " * (widths[at] - _width(text))
        return padding + text if numeric[at] else text + padding

    return "\n".join("  ".join(padded(text, at) for at, text in enumerate(row)).rstrip() for row in cells)


def html_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    sides = ["right" if numeric else "left" for numeric in _numeric(header, rows)]

    def line(tag: str, values: Sequence[object]) -> str:
        cells = zip(sides, map(_cell, values), strict=True)
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:{side}">{escaped(text)}</{tag}>' for side, text in cells)
            + "</tr>"
        )

    body = "".join(line("td", row) for row in rows)
    return f'<table class="tex2jax_ignore"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>'


def escaped(value: object) -> str:
    return html.escape(printable(value))
