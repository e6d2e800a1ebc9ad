"""Dialect sniffing for delimited text: finds its separator, its quoting, and any brackets around lines or ids.

Python's csv.Sniffer does not do here, as edge lists are also separated by runs of blanks or by Hive's control
character, and come printed as lists of tuples.
"""

import csv
import re
from dataclasses import replace

from ...errors import InputError, excerpt
from ..dialect import BLANKS, HIVE_SEPARATOR, WRAPPING, Dialect
from .names import usual_pairs

_SAMPLE_LINES = 500  # Each of these lines is split once for every candidate separator.
_NEARLY_ALL = 0.9

# The candidates in order of preference. The earlier ones are less likely to stand inside an id.
_PUNCTUATION = "\t;|,"
_CANDIDATES = _PUNCTUATION + " "
_LEAST_SPLIT_SHARE = 0.5  # If no candidate splits this share of the lines, the file is not an edge list.
# Names hold spaces, so punctuation is preferred if it splits this share of as many lines as the best candidate does.
_PUNCTUATION_PREFERENCE = 0.6

_QUOTED_TEXT = re.compile(r"'[^']*'|\"[^\"]*\"")
_EDGE_ATTRIBUTES = re.compile(r"\{[^{}]*\}(?=\))")  # NetworkX prints an edge as (1, 2, {'weight': 3}).
# One pair of brackets, perhaps with a comma after it, and with the start or the end of the list that it is in.
_WRAPPED_LINE = re.compile(r"\s*\[?[(\[{][^()\[\]{}]*[)\]}]\]?\s*,?\s*")
# Angle brackets count only around an integer, because those of an IRI such as <http://a> belong to the id.
_BRACKETED_IDS = {
    "()": re.compile(r"\(.+\)"),
    "[]": re.compile(r"\[.+\]"),
    "{}": re.compile(r"\{.+\}"),
    "<>": re.compile(r"<-?[0-9]+>"),
}
_SINGLE_QUOTED_IDS = re.compile(r"\s*'[^']*'[,;\t| ]+'")
_TEXT_AFTER_CLOSING_QUOTE = re.compile(r'(^|\t)"[^"\t]*"[^"\t]*[^"\t ]')
_TWO_INTEGERS = re.compile(r"-?[0-9]+[ \t]+-?[0-9]+($|[ \t])")
_NUMBERS_AND_BLANKS = re.compile(r"[-0-9.eE+ \t]*")
_NON_ASCII_SEPARATOR = re.compile(r"\w([^\w\x00-\x7f])+\w")


def sniff_delimiters(lines: list[str], dialect: Dialect, separator: str | None, path: str) -> Dialect:
    """Returns the dialect with its brackets, quote, escape and separator.

    `lines` has no comments or empty lines. `separator` is one that the user or the file itself has named.
    """
    head = lines[:_SAMPLE_LINES]
    dialect = replace(dialect, bracketed=_lines_are_wrapped(head), id_brackets=_brackets_around_ids(head))
    if dialect.bracketed:
        lines = [line.strip(WRAPPING) for line in lines]
        head = lines[:_SAMPLE_LINES]

    if separator is None and sum(HIVE_SEPARATOR in line for line in lines) > len(lines) / 2:
        return replace(dialect, separator=HIVE_SEPARATOR, quote=dialect.options.quote or "")  # Hive never quotes.

    quote = _detect_quote(head) if dialect.options.quote is None else dialect.options.quote
    dialect = replace(dialect, quote=quote, escape=_detect_escape(lines, quote))
    return replace(dialect, separator=separator or _detect_separator(head, dialect, path))


def split_cells(line: str, dialect: Dialect) -> list[str]:
    """Returns a line's cells without their quotes, brackets and outer blanks, and without empty cells at the end."""
    if dialect.bracketed:
        line = line.strip(WRAPPING)
    if dialect.quote and dialect.quote in line:
        cells = _split_quoted(line, dialect)
    elif dialect.separator == " ":
        cells = re.split(r"[ \t]+", line.strip(" \t"))
    else:
        cells = line.split(dialect.separator)
    cells = [cell.strip(" \t" + BLANKS) for cell in cells]
    if dialect.id_brackets:
        cells = [cell[1:-1] if cell[:1] + cell[-1:] == dialect.id_brackets else cell for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_quoted(line: str, dialect: Dialect) -> list[str]:
    if dialect.separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        (cells,) = csv.reader(
            [line],
            delimiter=dialect.separator,
            quotechar=dialect.quote,
            escapechar=None if dialect.escape == dialect.quote else dialect.escape,
            skipinitialspace=True,
        )
    except (csv.Error, ValueError):
        return line.split(dialect.separator)  # A sample need not be exact. The parser reports a malformed line.
    return cells


def _lines_are_wrapped(lines: list[str]) -> bool:
    """Whether each edge is in one pair of brackets, as Python and Pig print them. "(0, 0) (0, 1)" is two ids."""
    wrapped_lines = 0
    for line in lines:
        skeleton = _EDGE_ATTRIBUTES.sub("", _QUOTED_TEXT.sub("q", line))
        if _WRAPPED_LINE.fullmatch(skeleton):
            wrapped_lines += 1
    return _is_nearly_all(wrapped_lines, len(lines))


def _brackets_around_ids(lines: list[str]) -> str:
    """Returns the brackets that enclose two words in nearly every line, as in "[1],[2]", or "" if there are none.

    The brackets of a grid's node "(0, 0)" enclose no single word, and so stay part of the id.
    """
    words_by_line = [re.split(r"[\s,;|\"']+", line) for line in lines]
    for brackets, pattern in _BRACKETED_IDS.items():
        enclosed_by_line = (list(filter(pattern.fullmatch, words)) for words in words_by_line)
        matching_lines = sum(len(enclosed) >= 2 for enclosed in enclosed_by_line)
        if _is_nearly_all(matching_lines, len(lines)):
            return brackets
    return ""


def _is_nearly_all(count: int, line_count: int) -> bool:
    """Two lines are excused, such as a header or the brackets of a list, so long as most lines are left."""
    return count > _NEARLY_ALL * (line_count - 2) and count > line_count / 2


def _detect_quote(lines: list[str]) -> str:
    """Returns the quote character, or "" for text without quoting."""
    # An apostrophe is common in names, so it is the quote only if it wraps the ids of nearly every line.
    single_quoted_lines = sum(1 for line in lines if _SINGLE_QUOTED_IDS.match(line))
    if single_quoted_lines > _NEARLY_ALL * len(lines):
        return "'"
    # Tab-separated files are often written without quoting, so that a field can be: "Ace" Jones. The last lines are
    # asked for tabs, as the first may be titles.
    has_literal_quotes = any(_TEXT_AFTER_CLOSING_QUOTE.search(line) for line in lines)
    if has_literal_quotes and all("\t" in line for line in lines[-20:]):
        return ""
    return '"'


def _detect_escape(lines: list[str], quote: str) -> str:
    """Returns a backslash if quotes are escaped by one, as Spark writes CSV. Otherwise they are doubled."""
    # Before a separator, the backslash may instead be the last character of a field.
    escaped_quote = re.compile(rf"\\{re.escape(quote)}[^,;\t|]")
    if quote and any(map(escaped_quote.search, lines)):
        return "\\"
    return quote


def _detect_separator(lines: list[str], dialect: Dialect, path: str) -> str:
    """Returns the most preferred of the candidates that split about the most lines into two cells or more."""
    split_shares = {}
    for separator in _CANDIDATES:
        trial = replace(dialect, separator=separator)
        rows = list(filter(None, (split_cells(line, trial) for line in lines)))
        split_rows = [row for row in rows if len(row) - row.count("") >= 2]
        # A header such as "source,target" settles it, unless the edges below are separated in another way.
        splits_more_than_header = len(split_rows) > 1 or len(rows) == 1
        if separator != " " and splits_more_than_header and separator in lines[0] and usual_pairs(rows[0]):
            return separator
        split_shares[separator] = _split_share(split_rows, len(rows))

    if _are_numbers_between_blanks(lines, split_shares):
        return " "
    best_share = max(split_shares.values())
    if best_share < _LEAST_SPLIT_SHARE and len(lines) > 2:
        raise _no_separator_error(lines[len(lines) // 2], path)
    best_punctuation_share = max(split_shares[separator] for separator in _PUNCTUATION)
    if best_share == 0 or best_punctuation_share < _PUNCTUATION_PREFERENCE * best_share:
        return " "
    return next(mark for mark in _PUNCTUATION if split_shares[mark] >= _NEARLY_ALL * best_punctuation_share)


def _split_share(split_rows: list[list[str]], row_count: int) -> float:
    """Returns the share of rows that a candidate splits, or 0 if it mostly leaves both ends in the first cell.

    In "1 2 0,5" the comma is a decimal mark, and in "1 2<tab>3" the tab is just another blank.
    """
    rows_with_joined_ends = sum(1 for row in split_rows if _TWO_INTEGERS.match(row[0]))
    if rows_with_joined_ends > len(split_rows) / 2:
        return 0
    return len(split_rows) / max(row_count, 1)


def _are_numbers_between_blanks(lines: list[str], split_shares: dict[str, float]) -> bool:
    """Whether the lines hold only numbers, with spaces and tabs mixed, or aligned by runs of tabs."""
    below_header = lines[1:]
    if not all(_NUMBERS_AND_BLANKS.fullmatch(line) for line in below_header or lines):
        return False
    if split_shares[" "] > split_shares["\t"]:
        return True
    # Two tabs may also enclose an empty field, but then the lines differ in how many numbers they have.
    has_runs_of_tabs = any("\t\t" in line.strip() for line in lines)
    return has_runs_of_tabs and len({len(line.split()) for line in below_header}) == 1


def _no_separator_error(line: str, path: str) -> InputError:
    match = _NON_ASCII_SEPARATOR.search(line)  # Text that was pasted from a web page may have no-break spaces.
    if match:
        return InputError(
            f"The ids in {path} seem to be set off by U+{ord(match[1]):04X}, as in {excerpt(line)}. A separator must "
            "be an ASCII character: replace it with a tab or a comma."
        )
    return InputError(
        f"{path} does not look like a graph: most lines, such as {excerpt(line)}, do not hold two ids. "
        "Give one edge a line, or name the separator's character with --separator."
    )
