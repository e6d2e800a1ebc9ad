"""The cells of an Excel workbook as text, for edges, lists and tables of people alike."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from ...graph.ids import id_text
from .cells import PADDING

# A workbook is a zip archive, so a small file can hold a great deal. This limits its size when unpacked.
LARGEST_WORKBOOK = 1 << 30

# The rows of one sheet, each a list of cells.
Sheet = list[list[str]]


def is_workbook(content: bytes) -> bool:
    archive = io.BytesIO(content)
    return zipfile.is_zipfile(archive) and "xl/workbook.xml" in zipfile.ZipFile(archive).namelist()


def read_sheets(content: bytes, path: str) -> list[Sheet]:
    """Every sheet's rows that hold anything, without the empty cells at their ends. A formula gives its value."""
    import openpyxl

    unpacked_size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if unpacked_size > LARGEST_WORKBOOK:
        raise InputError(f"{path} unpacks to more than the limit of 1 GB for a workbook. Save it as CSV.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which do not affect the cells.
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return [list(_rows(worksheet)) for worksheet in workbook.worksheets]


def _rows(worksheet: Any) -> Iterator[list[str]]:
    worksheet.reset_dimensions()  # Some writers record a wrong size, which would cut rows off.
    for values in worksheet.iter_rows(values_only=True):
        cells = list(map(_cell_text, values))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield cells


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        # A large float keeps its scientific notation, by which the parser of ids knows that it was rounded.
        return str(value)
    return (id_text(value) or "").strip(PADDING)
