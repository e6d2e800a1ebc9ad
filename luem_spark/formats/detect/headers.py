"""Header detection: tells titles and column names from edges, in the rows of a text file or a sheet.

A header is easy to see above numbers. Above names it is not, as "who,whom" looks just like "ann,bo". Two facts help
there: a header has another form than the rows below it, and its words do not come again, while a person's name does.
"""

import re
from collections import Counter

from ..dialect import ReadOptions
from .names import is_noun, names_among, plain, usual_pairs
from .sample import DATE, INTEGER, NUMBER

Rows = list[list[str]]

_MOST_TITLE_ROWS = 30  # The header is looked for in so many rows at the top.
_FEWEST_ROWS_FOR_A_PATTERN = 6  # What fewer rows have in common may be chance.
_NEARLY_ALL = 0.9
_CODE = re.compile(r".*[0-9@]")  # Ids such as u17, hashes and e-mail addresses have a digit or an @.
_FOREIGN_KEY = re.compile(r"[a-z]_id$", re.I)
_RULE = re.compile(r"[-=:+ ]*")  # What SQL clients and Markdown draw under a header.


def find_header(rows: Rows, options: ReadOptions) -> tuple[int | None, int]:
    """Returns the index of the row of names, or None if there is none, and the index of the first row of edges."""
    if options.header is False:
        return None, 0
    header = _row_with_known_names(rows, options)
    if header is not None:
        return header, _first_row_after(header, rows)

    titles = _count_titles(rows)
    first_row = rows[titles]
    if options.header or _looks_like_header(first_row, rows[titles + 1 :]):
        return titles, _first_row_after(titles, rows)
    # Without a header, any words are skipped above integers. Above names, they may be a malformed edge.
    if all(INTEGER.fullmatch(cell) for cell in first_row[:2]) or all(_is_phrase(row, rows) for row in rows[:titles]):
        return None, titles
    return None, 0


def table_shape(names: list[str], data: Rows) -> tuple[list[str], int]:
    """Returns a name for every column, or no names without a header, and the most fields that a row may have."""
    width = _usual_width(data)
    if not names:
        return [], width
    if width == len(names) + 1 and _starts_with_row_numbers(data):
        names = ["", *names]  # R writes no heading above its row names.
    # Fields beyond the header are columns if nearly every row has them. In a few rows, they come from a separator
    # inside an id, and those rows must count as malformed.
    longer_rows = sum(len(row) > len(names) for row in data)
    if longer_rows > _NEARLY_ALL * len(data):
        names = names + [""] * max(0, width - len(names))
    return names, len(names)


def user_columns(options: ReadOptions) -> list[str]:
    """Returns the names that the header must have, as the user has asked for them."""
    return names_among([options.source, options.target, options.time])


def recur_below(values: list[str], first_row: list[str], rows: Rows) -> bool:
    """Whether any of these values of `first_row` is in another of the rows.

    Copies of the row do not count, as files that were joined repeat their header.
    """
    return any(value in row for row in rows if row != first_row for value in values)


def _usual_width(data: Rows) -> int:
    """Returns the greatest length that over a tenth of the rows have. One odd row counts only in a tiny table."""
    rows_by_length = Counter(map(len, data))
    common_lengths = [
        length for length, count in rows_by_length.items() if 10 * count > len(data) and (count > 1 or len(data) < 3)
    ]
    return max([2, *common_lengths])


def _starts_with_row_numbers(data: Rows) -> bool:
    labels = [row[0] for row in data]
    return len(set(labels)) == len(labels) and all(label.isdecimal() for label in labels)


def _row_with_known_names(rows: Rows, options: ReadOptions) -> int | None:
    """Returns the first row that has the names that the user gave, or usual ones such as source and target."""
    user_names = set(map(plain, user_columns(options)))
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if user_names:
            if user_names <= set(map(plain, row)):
                return index
        elif len(row) >= 2 and NUMBER.fullmatch(row[0]) and NUMBER.fullmatch(row[1]):
            return None  # The edges have begun.
        pairs = usual_pairs(row)
        # In a graph of letters or of words, "a,b" or "head,tail" is an edge, and then its ids come again.
        if pairs and not recur_below([row[column] for column in pairs[0]], row, rows):
            return index
    return None


def _count_titles(rows: Rows) -> int:
    """Returns how many rows at the top are titles, such as "Survey of 2020" above a sheet. At least one row is left."""
    usual_length = Counter(map(len, rows)).most_common(1)[0][0]
    most_titles = min(len(rows), _MOST_TITLE_ROWS) - 1
    titles = 0
    while titles < most_titles and _is_title(rows[titles], usual_length):
        titles += 1
    return titles


def _is_title(row: list[str], usual_length: int) -> bool:
    """Whether this is text in a single cell, or a sentence that splits into more cells than the table has."""
    has_letters = any(letter.isalpha() for letter in row[0] or row[-1])
    filled_cells = sum(1 for cell in row if cell)
    return has_letters and (filled_cells < 2 or len(row) > usual_length)


def _is_phrase(row: list[str], rows: Rows) -> bool:
    """Whether a row is one cell of several words, none of which is an id below."""
    words = row[0].split()
    return len(row) == 1 and len(words) > 1 and not recur_below([row[0], *words], row, rows)


def _looks_like_header(row: list[str], below: Rows) -> bool:
    """Whether a row without any known names is a header all the same."""
    if len(row) > 2 and not row[0] and below and _starts_with_row_numbers(below):
        return True  # pandas writes an empty heading above its index, even where its other headings are numbers.
    ends = [cell for cell in row if cell][:2]
    if len(ends) < 2 or any(map(_is_figure, ends)) or recur_below(ends, row, below):
        return False
    other_rows = [other for other in below if other != row]
    return (
        _names_foreign_keys(row, other_rows)
        or _has_nouns_above_ids(ends, other_rows)
        or _has_word_above_figures(row, below)
        or _has_words_above_codes(row, below)
        or _stands_apart_from_a_column(row, below)
    )


def _names_foreign_keys(row: list[str], other_rows: Rows) -> bool:
    """For an export from a database, such as "requester_id,addressee_id"."""
    if not any(_FOREIGN_KEY.search(cell) for cell in row):
        return False
    return not any(cell.lower().endswith("_id") for other in other_rows for cell in other)


def _has_nouns_above_ids(ends: list[str], other_rows: Rows) -> bool:
    """For "person,person" above names. In a graph of words, such nouns are among the ids too."""
    return all(map(is_noun, ends)) and not any(is_noun(cell) for other in other_rows for cell in other[:2])


def _has_word_above_figures(row: list[str], below: Rows) -> bool:
    """For any header above a column of numbers or dates, be they ids, weights or times."""
    return any(_holds_figures(below, column) for column, cell in enumerate(row) if cell and not _is_figure(cell))


def _has_words_above_codes(row: list[str], below: Rows) -> bool:
    """For "who,whom" above ids that all have a digit or an @, such as codes, hashes and e-mail addresses."""
    if len(below) < _FEWEST_ROWS_FOR_A_PATTERN or any(map(_CODE.match, row[:2])):
        return False
    return all(_CODE.match(cell) for other in below for cell in other[:2])


def _stands_apart_from_a_column(row: list[str], below: Rows) -> bool:
    """For "kind,who,whom" above "knows,ann,bo", where only a further column shows the header.

    No word of the row comes again, although a column below has only one or two values, or has a code in every row.
    """
    if len(row) < 3 or len(below) < _FEWEST_ROWS_FOR_A_PATTERN:
        return False
    if any(map(_CODE.match, row)) or recur_below(row, row, below):
        return False
    for column in range(len(row)):
        values = {other[column] for other in below if column < len(other)}
        if values and (len(values) <= 2 or all(map(_CODE.match, values))):
            return True
    return False


def _first_row_after(header: int, rows: Rows) -> int:
    """Returns the first row of edges. It skips a second row of headings: a rule, or units above columns of numbers."""
    next_row = header + 1
    below = rows[next_row + 1 :]
    if not below:
        return next_row
    row = rows[next_row]
    if all(_RULE.fullmatch(cell) for cell in row):
        return next_row + 1
    has_only_new_words = not any(map(_is_figure, row)) and not recur_below(row, row, below)
    if has_only_new_words and any(_holds_figures(below, column) for column in range(len(rows[header]))):
        return next_row + 1
    return next_row


def _is_figure(cell: str) -> bool:
    """Whether this is a number, a date or a time."""
    return bool(NUMBER.fullmatch(cell) or DATE.fullmatch(cell))


def _holds_figures(rows: Rows, column: int) -> bool:
    values = [row[column] for row in rows if column < len(row) and row[column]]
    return bool(values) and sum(map(_is_figure, values)) >= _NEARLY_ALL * len(values)
