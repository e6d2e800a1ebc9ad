"""An edge list in an Excel workbook."""

from dataclasses import replace

from ....errors import InputError
from ...detect.columns import choose_columns
from ...detect.headers import find_header, table_shape, user_columns
from ...detect.names import count_named, usual_pairs
from ...detect.sample import SAMPLE_ROWS, Sample
from ...dialect import Dialect
from ..sheets import Sheet, notes_on_choice, read_sheets
from .document import Document, document_of_table

# A header may stand below a title and remarks, so this many rows of each sheet are searched for one.
_HEADER_SEARCH_ROWS = 30


def read_xlsx(content: bytes, dialect: Dialect, path: str) -> Document:
    """Reads one sheet: the one that the user named, or else the longest of those whose header fits best."""
    sheets = read_sheets(content, path, dialect.options.sheet)
    sheet = max(sheets, key=lambda sheet: (_header_score(sheet, dialect), len(sheet.rows)))
    if not sheet.rows:
        return Document([], {})
    rivals = [other for other in sheets if other is not sheet and _may_hold_edges(other, dialect)]
    notes = notes_on_choice(sheet, rivals, path, "Name another with --sheet, or put all edges on one.")
    sample, first_data_row = _sample(sheet, dialect)
    dialect = replace(dialect, notes=(*dialect.notes, *notes))
    return document_of_table(sample, sheet.rows[first_data_row:], dialect, path)


def _header_score(sheet: Sheet, dialect: Dialect) -> tuple[int, bool]:
    """How many of the columns that the user named the sheet has, and whether it has usual names for two ends."""
    head = sheet.head(_HEADER_SEARCH_ROWS)
    names = user_columns(dialect.options)
    return max((count_named(row, names) for row in head), default=0), any(map(usual_pairs, head))


def _may_hold_edges(sheet: Sheet, dialect: Dialect) -> bool:
    if not any(len(row) > 1 for row in sheet.rows):
        return False
    sample, _ = _sample(sheet, dialect)
    try:
        choose_columns(dialect, sample, sheet.name)
    except InputError:
        return False
    return bool(sample.rows)


def _sample(sheet: Sheet, dialect: Dialect) -> tuple[Sample, int]:
    """The sample of a sheet that is not empty, and the index of its first row of edges."""
    head = sheet.head(SAMPLE_ROWS)
    header_row, first_data_row = find_header(head, dialect.options)
    rows = head[first_data_row:]
    names, width = table_shape([] if header_row is None else head[header_row], rows)
    return Sample(names, rows, width, whole=len(sheet.rows) <= SAMPLE_ROWS), first_data_row
