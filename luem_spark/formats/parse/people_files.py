"""What lists of users and tables of people share when they come from files: finding them, and telling their formats.

These files are read on the driver, and each is recognised by its content and not by its name.
"""

import json
import re
from collections.abc import Sequence
from typing import IO, NamedTuple

from ...checks import shallow
from ...errors import InputError
from ...graph.ids import NodeIds
from .. import streams
from ..compression import damaged
from ..detect.names import plain
from ..dialect import SHEET_ERROR_FIRST
from ..files import Entry, Files
from ..inputs import find_inputs, partition_keys
from .columnar import ColumnarFile
from .frames import NamedColumns, record_columns
from .sheets import Sheet, is_workbook, read_sheets

# Limits on text, after it is unpacked. A line may be this long because a list may have all its ids side by side.
LARGEST_TEXT = 2 << 30
LONGEST_LINE = 16 << 20
# A JSON document is parsed in one piece, so it has the limit of one line.
LARGEST_JSON = LONGEST_LINE
# The start of a file, by which Parquet, ORC and workbooks are told from text.
MAGIC_BYTES = 4096
# The start of a comment, or of Excel's hint `sep=;`. A spreadsheet's error such as #N/A is neither.
REMARK = re.compile(rf'(?!{SHEET_ERROR_FIRST})[#%]|"?sep=')

_ZIP_MAGIC = b"PK"
# The rows of each sheet that are looked at to choose one.
_SHEET_SAMPLE_ROWS = 100


class PeopleFiles(NamedTuple):
    """The files that a path names."""

    entries: list[Entry]
    partition_keys: tuple[str, ...]  # The columns that the names of their folders add.
    notes: list[str]


def find_people_files(files: Files, path: str) -> PeopleFiles:
    """The path may be a file, a folder or a pattern. Unlike the file of a graph, a single file may be empty."""
    named = files.stat(path)
    if named and not named.folder:
        return PeopleFiles([named], (), [])
    entries, notes = find_inputs(files, path)
    return PeopleFiles(entries, partition_keys(entries, path), notes)


def columnar_file(raw: IO[bytes], head: bytes, path: str) -> ColumnarFile | None:
    """The open file, if `head` shows that it is Parquet or ORC."""
    if head.startswith(b"PAR1"):
        return ColumnarFile(raw, path, "parquet")
    if head.startswith(b"ORC") and b"\0" in head:  # Text may start with those letters too, as ORCID does.
        return ColumnarFile(raw, path, "orc")
    return None


def best_sheet(files: Files, head: bytes, path: str, ids: NodeIds, wanted: Sequence[str] = ()) -> Sheet | None:
    """The sheet with most of the `wanted` column names, or else the first that names a node. None for other files."""
    if not head.startswith(_ZIP_MAGIC):
        return None
    content = files.read(path)
    if not is_workbook(content):
        return None
    try:
        sheets = read_sheets(content, path)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds of exception for a broken file.
        raise damaged(path, error) from None

    def score(sheet: Sheet) -> tuple[int, bool]:
        cells = [cell for row in sheet[:_SHEET_SAMPLE_ROWS] for cell in row]
        wanted_names = set(map(plain, cells)) & set(map(plain, wanted))
        return len(wanted_names), names_a_node(cells, ids)

    return max(sheets, key=score)


def names_a_node(cells: Sequence[object], ids: NodeIds) -> bool:
    """Whether any of these is the id of a node of the graph."""
    return bool((ids.find(cells) >= 0).any())


def looks_like_json(head: bytes) -> bool:
    """Whether text starts as an object with a key does, or as an array of objects, strings or numbers."""
    return bool(re.match(rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[]{"0-9])', head))


def json_columns(content: bytes, path: str) -> NamedColumns | None:
    """The columns of an array of objects or of JSON Lines, or one for an array of ids. None if it is not JSON."""
    text = shallow(path, content.decode("utf-8-sig", "replace")).strip()
    try:
        if text[0] == "[":
            records = json.loads(text)
        else:
            records = [json.loads(line) for line in text.split("\n") if line.strip()]
    except ValueError:
        records = None

    if len(content) >= LARGEST_JSON:
        # The caller may have stopped reading here, so JSON that did not parse is known by how it starts.
        starts_as_json = text[0] == "{" or text[1:].lstrip().startswith(("{", '"'))
        if records or starts_as_json:
            raise InputError(f"{path} is over the limit of 16 MB for users in JSON. Give them as CSV or Parquet.")
    if records is None:
        return None
    if records and all(isinstance(record, dict) for record in records):
        return record_columns(records)
    return NamedColumns([""], [records])


def exceeded_limit(total_bytes: int, line_bytes: int) -> str | None:
    """Which limit on text is exceeded, as words for a message, or None."""
    if total_bytes > LARGEST_TEXT:
        return "more than the limit of 2 GB"
    if line_bytes > LONGEST_LINE:
        return "a line longer than the limit of 16 MB"
    return None


def decode_blocks(content: bytes, encoding_of_head: str, path: str) -> str:
    """The text of what `streams.blocks` gave for a file whose start had this encoding.

    That passes UTF-8 and cp1252 through, and turns any other encoding into UTF-8. A start that is all ASCII does not
    tell the first two apart, so they are detected again from all the content.
    """
    passed_through = encoding_of_head in ("utf-8", "cp1252")
    return content.decode(streams.detect_encoding(content, path) if passed_through else "utf-8")
