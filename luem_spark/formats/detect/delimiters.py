"""Dialect sniffing for delimited text: finds its separator, its quoting, and any brackets around lines or ids.

Python's csv.Sniffer does not do here, as edge lists are also separated by runs of blanks or by Hive's control
character, and come printed as lists of tuples. Lists of users and tables of people are sniffed here too.
"""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError, excerpt
from ..dialect import HIVE_SEPARATOR, WRAPPING, Dialect
from ..values.cells import PADDING
from .names import count_named, usual_pairs
from .sample import SAMPLE_ROWS

_SAMPLE_LINES = 500  # Each of these lines is split once for every candidate separator.
_HEADER_LINES = 30  # A header is among so many of the first lines.
_NEARLY_ALL = 0.9

# The candidates in order of preference. The earlier ones are less likely to stand inside an id.
_PUNCTUATION = "\t;|,"
SEPARATOR_CANDIDATES = _PUNCTUATION + " "
_LEAST_SPLIT_SHARE = 0.5  # If no candidate splits this share of the lines, the file is not an edge list.
# Names hold spaces, so punctuation is preferred if it splits this share of as many lines as the best candidate does.
_PUNCTUATION_PREFERENCE = 0.6

_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?\W*', re.I)  # A first line such as sep=; tells Excel the separator.
# A whole field in quotes, inside which a quote is doubled or escaped; or else a line break.
_QUOTED_FIELD_OR_BREAK = re.compile(
    r'(?:^|(?<=[,;\t|\r\n])) *"[^"\\]*(?:(?:\\"|\\|"")[^"\\]*)*"(?= *(?:[,;\t|\r\n]|$))|(?P<break>\r\n|\r|\n)'
)
_IN_DOUBLE_QUOTES = re.compile(r'"[^"]*"')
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
_PHONE_NUMBER = re.compile(r"[-+()/0-9 ]{7,20}")
_NUMBERS_AND_BLANKS = re.compile(r"[-0-9.eE+ \t]*")
_NON_ASCII_SEPARATOR = re.compile(r"\w([^\w\x00-\x7f])+\w")


def first_records(text: str) -> list[str]:
    """Returns the first lines, and one more than a sample has if there are so many. A quoted field may span several."""
    records = []
    start = 0
    for match in _QUOTED_FIELD_OR_BREAK.finditer(text):
        if match["break"]:
            records.append(text[start : match.start()])
            start = match.end()
            if len(records) > SAMPLE_ROWS:
                return records
    return [*records, text[start:]]


def hinted_separator(lines: list[str]) -> str | None:
    """Returns the separator that the first line names, if it is such a hint."""
    hint = _SEPARATOR_HINT.fullmatch(lines[0]) if lines else None
    return hint[1] if hint else None


def sniff_delimiters(lines: list[str], dialect: Dialect, separator: str | None, names: Sequence[str]) -> Dialect | None:
    """Returns the dialect with its brackets, quote, escape and separator, or None if nothing splits the lines.

    `lines` has no comments or empty lines. `separator` is one that the user or the file itself has named, and `names`
    are the columns that the user has asked for.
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
    separator = separator or _detect_separator(head, dialect, names)
    return replace(dialect, separator=separator) if separator else None


def split_cells(line: str, dialect: Dialect) -> list[str]:
    """Returns a line's cells without their quotes, brackets and outer blanks, and without empty cells at the end."""
    cells = all_cells(line, dialect)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def all_cells(line: str, dialect: Dialect) -> list[str]:
    """As `split_cells`, but with the empty cells at the end."""
    if dialect.bracketed:
        line = line.strip(WRAPPING)
    if dialect.quote and dialect.quote in line:
        cells = _split_quoted(line, dialect)
    elif dialect.separator == " ":
        cells = re.split(r"[ \t]+", line.strip(" \t"))
    else:
        cells = line.split(dialect.separator)
    cells = [cell.strip(PADDING) for cell in cells]
    if dialect.id_brackets:
        cells = [cell[1:-1] if cell[:1] + cell[-1:] == dialect.id_brackets else cell for cell in cells]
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


def _detect_separator(lines: list[str], dialect: Dialect, names: Sequence[str]) -> str | None:
    """A header shows the separator best. Without one, it is the most preferred of those that split about most lines."""
    if dialect.quote == '"':  # A wrong candidate makes the quotes stray ones, which then hide nothing.
        lines = [_IN_DOUBLE_QUOTES.sub(_without_punctuation, line) for line in lines]
    rows_by_separator = {}
    for separator in SEPARATOR_CANDIDATES:
        trial = replace(dialect, separator=separator)
        rows_by_separator[separator] = list(filter(None, (split_cells(line, trial) for line in lines)))
    split_shares = {separator: _split_share(rows) for separator, rows in rows_by_separator.items()}

    signs_of_header = {mark: _signs_of_header(rows_by_separator[mark], names) for mark in _PUNCTUATION}
    best_mark = max(_PUNCTUATION, key=signs_of_header.__getitem__)
    if any(signs_of_header[best_mark]):
        return best_mark
    # Any title splits into words at its blanks, so there a header must show by its names.
    by_blanks = _signs_of_header(rows_by_separator[" "], names)
    has_header_of_words = by_blanks.named_columns or (by_blanks.names_ends and by_blanks.is_as_wide_as_rows)
    if has_header_of_words or _are_numbers_between_blanks(lines, split_shares):
        return " "

    # What sets off the ids in a cell is the separator too only if no other mark is.
    marks = [mark for mark in _PUNCTUATION if mark not in (dialect.options.split_ids or "")]
    if max((split_shares[mark] for mark in marks), default=0) < _LEAST_SPLIT_SHARE:
        marks = list(_PUNCTUATION)
    best_share = max(split_shares.values())
    if best_share < _LEAST_SPLIT_SHARE and len(lines) > 2:
        return None
    best_punctuation_share = max(split_shares[mark] for mark in marks)
    if best_share == 0 or best_punctuation_share < _PUNCTUATION_PREFERENCE * best_share:
        return " "
    return next(mark for mark in marks if split_shares[mark] >= _NEARLY_ALL * best_punctuation_share)


class _SignsOfHeader(NamedTuple):
    """What speaks for a header among the first rows, with the strongest sign first."""

    named_columns: int = 0  # It has so many of the names that the user gave.
    names_ends: bool = False  # It has usual names for the two ends.
    is_as_wide_as_rows: bool = False  # It has only words, and as many as nearly every row has cells.


def _signs_of_header(rows: list[list[str]], names: Sequence[str]) -> _SignsOfHeader:
    """A header shows nothing if the rows below it are separated in another way."""
    split_rows = [row for row in rows if len(row) >= 2]
    if not split_rows or (len(split_rows) == 1 and len(rows) > 1):
        return _SignsOfHeader()
    top = split_rows[:_HEADER_LINES]
    rows_by_width = Counter(map(len, rows))
    rows_of_words = [row for row in top if all(map(_is_plain_word, row))]
    return _SignsOfHeader(
        named_columns=max(count_named(row, names) for row in top),
        names_ends=bool(usual_pairs(rows[0])),
        is_as_wide_as_rows=any(_is_nearly_all(rows_by_width[len(row)], len(rows)) for row in rows_of_words),
    )


def _without_punctuation(quoted: re.Match[str]) -> str:
    return re.sub(f"[{_PUNCTUATION}]", "_", quoted[0])


def _is_plain_word(cell: str) -> bool:
    return cell.lstrip("_")[:1].isalpha() and not any(mark in cell for mark in _PUNCTUATION + '{}"')


def _split_share(rows: list[list[str]]) -> float:
    """Returns the share of rows that a candidate splits, or 0 if it mostly leaves both ends in the first cell."""
    split_rows = [row for row in rows if len(row) - row.count("") >= 2]
    if sum(map(_starts_with_both_ends, split_rows)) > len(split_rows) / 2:
        return 0
    return len(split_rows) / max(len(rows), 1)


def _starts_with_both_ends(row: list[str]) -> bool:
    """In "1 2 0,5" the comma is a decimal mark, and in "1 2<tab>3" the tab is just another blank.

    But in "555 0101,555 0102", the two cells are alike, and each is a phone number.
    """
    if not _TWO_INTEGERS.match(row[0]):
        return False
    are_alike = len(row[0].split()) == len(row[1].split())
    return not (are_alike and all(map(_PHONE_NUMBER.fullmatch, row[:2])))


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


def no_separator_error(line: str, path: str) -> InputError:
    """Returns the error for an edge list whose lines, such as this one, nothing splits."""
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
