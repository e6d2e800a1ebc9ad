"""Refuses tables that are not edge lists, although two columns could be taken from them.

An adjacency matrix or a transposed edge list would each be read as a small, wrong graph without any error.
So each is recognised here, and refused with a message that says what it is.
"""

import itertools
from collections import Counter
from collections.abc import Sequence

from ...errors import InputError, excerpt
from .names import usual_pairs
from .sample import NUMBER, Sample

Rows = Sequence[Sequence[str]]

_LONG_ROW = 6  # A row of so many values is more than two ends with a weight and a time or two.
_MOST_TRANSPOSED_ROWS = 3  # The sources, the targets, and perhaps weights or column numbers.
_SMALLEST_MATRIX = 3
_MATRIX_CORNER = 200  # Only so many rows and columns of a matrix are looked at.
# What people and tools put in a matrix in place of 0 and 1.
_MATRIX_MARKS = {"": 0.0, "-": 0.0, ".": 0.0, "na": 0.0, "nan": 0.0, "inf": 0.0, "false": 0.0, "true": 1.0, "x": 1.0}
_BRACKETS = (("(", ")"), ("[", "]"), ("{", "}"))


def matrix(where: str) -> InputError:
    """Returns the error that refuses an adjacency matrix."""
    return InputError(
        f"{where} is an adjacency matrix. Give one edge a line or row; in Python, a SciPy sparse matrix or "
        "networkx.from_pandas_adjacency(frame) will do too."
    )


def check_shape(sample: Sample, where: str) -> None:
    """Raises an InputError if the table is a matrix, is transposed, or was split in the middle of its ids."""
    # A header that names the ends is believed, unless its names also label the rows, as in a matrix of a, b and c.
    if usual_pairs(sample.names) and len(set(sample.names) & set(sample.cells(0))) < _SMALLEST_MATRIX:
        return
    if _is_matrix(sample):
        raise matrix(where)
    _check_not_transposed(sample, where)
    _check_brackets_close(sample, where)


def _check_not_transposed(sample: Sample, where: str) -> None:
    """Refuses a row of sources above a row of targets, as in an edge index of shape (2, edges)."""
    rows = sample.rows
    if not sample.whole or any(sample.names) or not 1 <= len(rows) <= _MOST_TRANSPOSED_ROWS:
        return
    if min(map(len, rows)) >= _LONG_ROW:
        noun = "row" if len(rows) == 1 else "rows"
        raise InputError(
            f"{where} has {len(rows)} long {noun} of {max(map(len, rows)):,} values, where "
            "each edge needs a row of its own. Transpose it."
        )


def _check_brackets_close(sample: Sample, where: str) -> None:
    """Refuses ids that hold the separator, as in NetworkX's edge list of a grid: (0, 0) (0, 1)."""
    torn_cells = [
        cell
        for cell in sample.cells(0)
        if any(cell.count(opening) > cell.count(closing) for opening, closing in _BRACKETS)
    ]
    if len(torn_cells) > len(sample.rows) / 2:
        raise InputError(
            f"{where} has fields with half a pair of brackets, such as {excerpt(torn_cells[0])}. Put such ids in "
            "quotes, or separate them with tabs; or name the columns with --source and --target if they are right."
        )


def _is_matrix(sample: Sample) -> bool:
    """Whether this is an adjacency matrix: with or without labels, of numbers or of marks, whole or as a triangle."""
    rows = [row for row in sample.rows[:_MATRIX_CORNER] if row]
    if len(rows) < _SMALLEST_MATRIX:
        return False
    if _has_same_labels_on_both_axes(sample, rows) or _is_triangle(rows):
        return True
    # Labels that differ, or that are on one axis only, may still take up the first row or the first column.
    width = max(sample.width, *map(len, rows))
    for label_rows, label_columns in itertools.product((0, 1), repeat=2):
        height = len(sample.rows) - label_rows if sample.whole else None
        if _has_matrix_entries(rows[label_rows:], label_columns, width - label_columns, height):
            return True
    return False


def _has_same_labels_on_both_axes(sample: Sample, rows: Rows) -> bool:
    """Whether the headings come again down one side, in the same order, as pandas and R write a matrix."""

    def agree(headings: Sequence[str], labels: list[str]) -> bool:
        if len(headings) <= _SMALLEST_MATRIX or len(labels) < _SMALLEST_MATRIX:
            return False
        if sample.whole and len(headings) - len(sample.rows) not in (0, 1):
            return False
        # There may be one more heading, in the corner above the labels.
        return labels in (list(headings[: len(labels)]), list(headings[1 : len(labels) + 1]))

    first_column = [row[0] for row in rows]
    last_column = [row[-1] for row in rows]  # pandas stores its index last in Parquet.
    return (
        agree(sample.names, first_column)
        or agree(sample.names, last_column)
        or agree(rows[0], first_column[1:])  # The headings were not recognised as a header.
    )


def _is_triangle(rows: Rows) -> bool:
    """Whether this is half of a symmetric matrix: five rows or more, each one longer, or shorter, than the last."""
    steps = {len(below) - len(row) for row, below in itertools.pairwise(rows)}
    if len(rows) < 5 or steps not in ({1}, {-1}):
        return False
    return all(_matrix_entry(cell) is not None for row in rows for cell in row[1:])


def _has_matrix_entries(rows: Rows, first_column: int, width: int, height: int | None) -> bool:
    """Whether the `width` columns from `first_column` on are a matrix. `height` is None if the table goes on."""
    if width < _SMALLEST_MATRIX or len(rows) < _SMALLEST_MATRIX:
        return False
    corner_width = min(width, _MATRIX_CORNER)
    entries = [_matrix_row(row[first_column : first_column + corner_width], corner_width) for row in rows]
    tally = Counter(entry for row in entries for entry in row)
    if None in tally:
        return False
    # Long rows of only 0 and 1 are a matrix even if it is not square, such as one of who belongs to which club.
    if width >= _LONG_ROW and set(tally) == {0, 1}:
        return True
    may_be_square = width > len(rows) if height is None else width == height
    if not may_be_square:
        return False

    # A short edge list with weights and times can be square by chance, so a further sign is needed.
    diagonal = range(min(corner_width, len(entries)))
    if all(entries[index][index] == 0 for index in diagonal):
        return True
    is_symmetric = all(entries[row][column] == entries[column][row] for row in diagonal for column in range(row))
    is_sparse = tally[0] >= tally.total() / 2
    return width > _SMALLEST_MATRIX and (is_symmetric or is_sparse)


def _matrix_row(cells: Sequence[str], width: int) -> list[float | None]:
    """Returns `width` entries. A row that ends early has zeros for the rest."""
    entries = [_matrix_entry(cell) for cell in cells]
    return entries + [0.0] * (width - len(entries))


def _matrix_entry(cell: str) -> float | None:
    """Returns the cell's value in a matrix, or None if no matrix would hold it."""
    if NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    return _MATRIX_MARKS.get(cell.lower())
