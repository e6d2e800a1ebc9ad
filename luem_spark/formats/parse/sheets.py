"""The sheets of an Excel workbook, for edges, lists and tables of people alike."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...errors import InputError, excerpt, some_of
from ...graph.ids import id_text
from ..detect.names import plain
from ..values.cells import PADDING

# A workbook is a zip archive, so a small file can hold a great deal. This limits its size when unpacked.
LARGEST_WORKBOOK = 1 << 30


class Sheet(NamedTuple):
    """The rows that hold anything, without the empty cells at their ends. Numbers and dates keep their types."""

    name: str
    rows: list[list[Any]]

    def head(self, rows: int) -> list[list[str]]:
        """The first rows as text."""
        return [[id_text(value) or "" for value in row] for row in self.rows[:rows]]


def read_sheets(content: bytes, path: str, name: str | None) -> list[Sheet]:
    """The sheet of this name, or with None all sheets. A formula gives its value."""
    import openpyxl

    unpacked_size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if unpacked_size > LARGEST_WORKBOOK:
        raise InputError(f"{path} unpacks to more than the limit of 1 GB for a workbook. Save it as CSV.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which do not affect the cells.
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        worksheets = workbook.worksheets if name is None else [_named(workbook.worksheets, name, path)]
        return [Sheet(worksheet.title, list(_rows(worksheet))) for worksheet in worksheets]


def notes_on_choice(chosen: Sheet, fitting: Sequence[Sheet], path: str, remedy: str) -> list[str]:
    """A note if other sheets than the chosen one would have done too."""
    others = [excerpt(sheet.name) for sheet in fitting if sheet is not chosen]
    if not others:
        return []
    file_name = path.rpartition("/")[2]
    return [f"Only the sheet {excerpt(chosen.name)} of {file_name} was read, and not {some_of(others)}. {remedy}"]


def _named(worksheets: list[Any], name: str, path: str) -> Any:
    for normalize in (str, str.casefold, plain):
        for worksheet in worksheets:
            if normalize(worksheet.title) == normalize(name):
                return worksheet
    titles = ", ".join(excerpt(worksheet.title) for worksheet in worksheets)
    raise InputError(f"{path} has no sheet {excerpt(name)}. Give one of {titles}.")


def _rows(worksheet: Any) -> Iterator[list[Any]]:
    worksheet.reset_dimensions()  # Some writers record a wrong size, which would cut rows off.
    for values in worksheet.iter_rows(values_only=True):
        cells = [(value.strip(PADDING) or None) if isinstance(value, str) else value for value in values]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            yield cells
