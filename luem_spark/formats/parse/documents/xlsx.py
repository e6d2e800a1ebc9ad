"""An edge list in an Excel workbook."""

from ...detect.headers import find_header, table_shape
from ...detect.names import usual_pairs
from ...detect.sample import SAMPLE_ROWS, Sample
from ...dialect import Dialect
from ..sheets import Sheet, read_sheets
from .document import Document, document_of_table

# A header may stand below a title and remarks, so this many rows of each sheet are searched for one.
_HEADER_SEARCH_ROWS = 30


def read_xlsx(content: bytes, dialect: Dialect, path: str) -> Document:
    """Reads one sheet: the longest of those whose header names the two ends, or else the longest of all."""
    sheet = max(read_sheets(content, path), key=lambda sheet: (_names_both_ends(sheet), len(sheet)))
    if not sheet:
        return Document([], {})
    header_row, first_data_row = find_header(sheet[:SAMPLE_ROWS], dialect.options)
    header = [] if header_row is None else sheet[header_row]
    rows = sheet[first_data_row:]
    head = rows[:SAMPLE_ROWS]
    names, width = table_shape(header, head)
    is_whole = len(rows) <= SAMPLE_ROWS
    return document_of_table(Sample(names, head, width, is_whole), rows, dialect, path)


def _names_both_ends(sheet: Sheet) -> bool:
    return any(map(usual_pairs, sheet[:_HEADER_SEARCH_ROWS]))
