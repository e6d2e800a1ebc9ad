"""Laying out a table for the terminal or as HTML. Cells may hold users' text, which is escaped for either."""

import html
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ..errors import printable

_COLUMN_GAP = "  "


class Table(NamedTuple):
    """A header, and rows that each have a cell for every column. A cell is text, a number, or None for a dash."""

    header: list[str]
    rows: list[list[object]]


def table_of_columns(columns: Mapping[str, Sequence[object]]) -> Table:
    """Return the table whose columns have these titles and cells."""
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(list(columns), rows)


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return aligned lines. Numbers get separators and stand to the right, so pass ids as strings."""
    lines = [list(header)]
    lines += [[cell_text(cell) for cell in row] for row in rows]
    widths = [max(map(_display_width, column)) for column in zip(*lines, strict=True)]
    to_the_right = _numeric_columns(header, rows)

    def aligned(line: list[str]) -> str:
        return _COLUMN_GAP.join(map(_padded, line, widths, to_the_right)).rstrip()

    return "\n".join(map(aligned, lines))


def html_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return a table element, with the cells spelled and aligned as in `text_table`."""
    sides = ["right" if numeric else "left" for numeric in _numeric_columns(header, rows)]

    def html_row(tag: str, row: Sequence[object]) -> str:
        cells = [
            f'<{tag} style="text-align:{side}">{escaped(cell_text(cell))}</{tag}>'
            for side, cell in zip(sides, row, strict=True)
        ]
        return f"<tr>{''.join(cells)}</tr>"

    head = html_row("th", header)
    body = "".join(html_row("td", row) for row in rows)
    # The class keeps a notebook's MathJax from taking ids with dollar signs for formulas.
    return f'<table class="tex2jax_ignore"><thead>{head}</thead><tbody>{body}</tbody></table>'


def escaped(value: object) -> str:
    """Return the text of `value`, made safe for HTML."""
    return html.escape(printable(value))


def cell_text(cell: object) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, Decimal):
        return f"{cell:,f}"
    if isinstance(cell, int):
        return f"{cell:,}"
    if isinstance(cell, float):
        return f"{cell:,.2f}"
    return printable(cell)


def _numeric_columns(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[bool]:
    """Return whether each column holds numbers. Shares come as text, and are known by a title such as "of core"."""
    return [
        any(not isinstance(row[column], str) or title.startswith("of ") for row in rows)
        for column, title in enumerate(header)
    ]


def _padded(text: str, width: int, to_the_right: bool) -> str:
    padding = " " * (width - _display_width(text))
    return padding + text if to_the_right else text + padding


def _display_width(text: str) -> int:
    """Return how many columns of a terminal the text takes."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> int:
    if unicodedata.combining(character):  # An accent sits on the letter before it.
        return 0
    is_wide = unicodedata.east_asian_width(character) in ("W", "F")
    return 2 if is_wide else 1
