"""Completes the dialect of a text file: chooses its columns, and finds whether their ids are integers.

Text without a header says the least about itself. Any two words would pass for an edge, so prose is refused here, and
a reading that may be wrong gets a note.
"""

from dataclasses import replace

from ...errors import InputError, excerpt
from ..dialect import Dialect
from ..values.cells import NEVER_NAMES, NULL_MARKERS
from .columns import choose_columns, one_id_a_cell
from .headers import recur_below
from .layout import DIMACS_COMMENTS
from .names import Pair
from .profiles import Profile
from .sample import INTEGER, NUMBER, Sample
from .time_columns import with_time_fields

_DIMACS_ENDS = (1, 2)  # In "e 1 2", the first column is a tag.
_MATRIX_ENDS = (0, 1)  # An entry of a matrix is its row, its column and its value.
_MOST_COLUMNS_OF_A_NAME = 8  # Only so many columns are searched for further words of an id.


def complete_dialect(dialect: Dialect, sample: Sample, path: str) -> Dialect:
    """Returns the dialect with its columns, the type of its ids, and notes on any doubt."""
    is_headerless = dialect.format != "jsonl" and not any(sample.names[: dialect.width])
    if is_headerless:
        _refuse_prose(dialect, sample, path)
    dialect = choose_columns(dialect, sample, path, _ends_by_format(dialect))
    dialect = _with_id_type(dialect, one_id_a_cell(sample, dialect))
    dialect = with_time_fields(dialect, sample)
    if not is_headerless:
        return dialect
    doubts = [_note_on_cut_names(dialect, sample), _note_on_possible_header(dialect, sample)]
    return replace(dialect, notes=(*dialect.notes, *filter(None, doubts)))


def _ends_by_format(dialect: Dialect) -> Pair | None:
    if dialect.comment == DIMACS_COMMENTS:
        return _DIMACS_ENDS
    return _MATRIX_ENDS if dialect.zero_is_no_edge else None


def _with_id_type(dialect: Dialect, sample: Sample) -> Dialect:
    """Returns the dialect with whether its ids are integers, and with the words that stand for a missing one."""
    ends = [cell for cell in sample.cells(dialect.columns.source) + sample.cells(dialect.columns.target) if cell]
    ids = [end for end in ends if end not in NULL_MARKERS]
    non_integers = sum(1 for node_id in ids if not INTEGER.fullmatch(node_id))
    # Where bad lines are to be skipped, a minority of words among integers is taken for such lines.
    allowed_non_integers = len(ids) // 2 if dialect.options.skip_bad_lines else 0
    has_only_null_markers = bool(ends) and not ids
    integers = non_integers <= allowed_non_integers and not has_only_null_markers

    # Among integers, NA is a missing value. Among names, it may be somebody.
    null_markers = NULL_MARKERS if integers else NEVER_NAMES
    has_nulls = not set(ends).isdisjoint(null_markers)
    return replace(dialect, integers=integers, nulls=null_markers if has_nulls else ())


def _lines_with_further_words(dialect: Dialect, sample: Sample) -> list[str]:
    """Returns the lines with words after their first two fields, if blanks were only guessed to be the separator."""
    if dialect.separator != " " or dialect.options.separator is not None:
        return []
    return [" ".join(row) for row in sample.rows if not all(map(NUMBER.fullmatch, row[2:]))]


def _refuse_prose(dialect: Dialect, sample: Sample, path: str) -> None:
    """Raises an InputError for lines of varying numbers of words: prose, full names, or an adjacency list of names."""
    rows = sample.rows
    wordy_lines = _lines_with_further_words(dialect, sample)
    if len(wordy_lines) <= max(1, len(rows) / 10):
        return
    lengths_vary = len(set(map(len, rows))) > 1
    # Lines that start with two numbers are edges, whatever remarks follow.
    numeric_edges = sum(all(map(NUMBER.fullmatch, row[:2])) for row in rows)
    if lengths_vary and numeric_edges <= len(rows) / 2:
        raise InputError(
            f"{path} does not look like a graph: lines such as {excerpt(wordy_lines[0])} hold varying numbers of "
            "words. Separate the two ids with a tab or a comma, or use --format adjlist for an adjacency list."
        )


def _note_on_cut_names(dialect: Dialect, sample: Sample) -> str | None:
    """Returns a note if unused columns hold words that may belong to the ids, as in "Ann Lee Bo Ray"."""
    if dialect.integers or dialect.options.target is not None:
        return None
    ends = (dialect.columns.source, dialect.columns.target)
    clock_columns = range(dialect.columns.time + 1, dialect.columns.time + dialect.time_fields)
    used_columns = {*ends, *clock_columns}
    unused_columns = set(range(min(sample.width, _MOST_COLUMNS_OF_A_NAME))) - used_columns
    profiles = (Profile.of(sample, column) for column in unused_columns)
    if not any(profile.role is None and profile.numeric_share == 0 for profile in profiles):
        return None
    wordy_lines = _lines_with_further_words(dialect, sample)
    if not wordy_lines:
        return None
    return f"Each id was taken to be one word, in lines such as {excerpt(wordy_lines[0])}; see --source, --target."


def _note_on_possible_header(dialect: Dialect, sample: Sample) -> str | None:
    """Returns a note if the first line, which is read as an edge, may be a header that nothing gave away."""
    # A lone line of words may be the header of an empty export. A lone line of numbers is an edge.
    fewest_rows = 2 if dialect.integers else 1
    if dialect.options.header is not None or len(sample.rows) < fewest_rows:
        return None
    rows = [list(row) for row in sample.rows]
    first_row = rows[0]
    ends = [first_row[column] for column in (dialect.columns.source, dialect.columns.target) if column < len(first_row)]
    unrepeated_ends = [end for end in ends if not recur_below([end], first_row, rows)]

    may_be_words = not dialect.integers and len(unrepeated_ends) == 2
    # pandas writes "0,1" above columns without names. That is also a likely first edge, if both ids come again.
    counts_columns = dialect.separator != " " and first_row == [str(column) for column in range(len(first_row))]
    may_be_column_numbers = counts_columns and (bool(unrepeated_ends) or len(first_row) > 2)
    if not may_be_words and not may_be_column_numbers:
        return None
    line = dialect.separator.join(first_row)
    return f"The first line, {excerpt(line)}, was read as an edge. If it is a header, use --header yes."
