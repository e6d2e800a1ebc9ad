"""Content sniffing: finds a file's compression, encoding and format from its first megabyte.

Endings such as .txt, .dat and .graph are used for many formats, so the content decides. The file's name counts only
for formats that have no mark of their own. What the user has named is never guessed.
"""

import codecs
import json
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from ...checks import LINE_FORMATS, TABLE_FORMATS
from ...errors import InputError, excerpt
from .. import streams
from ..compression import MARK_BYTES, SUFFIX, compression_of, damaged, unpacked
from ..dialect import LONGEST_LINE, Dialect, ReadOptions
from ..files import Entry, Files
from ..inputs import opened
from ..values.json import parse_json
from .adjacency import adjacency_format
from .delimiters import first_records
from .layout import NoEdges, dimacs_layout, sniff_layout
from .names import MOST_NAMES
from .sample import SAMPLE_ROWS, Sample
from .text_formats import UNKNOWN_FORMAT_REMEDY, marked_format

HEAD_BYTES = LONGEST_LINE + 4096  # This holds at least one whole line, unless that line is too long to be read.
LARGEST_WHOLE_FILE = 2**31 - 1024  # Spark holds a whole file in one Java array, which has fewer than 2^31 bytes.

_FORMAT_BY_SUFFIX = {".adjlist": "adjlist", ".adj": "adjlist", ".metis": "metis", ".mtx": "mtx"}
_PARQUET_MAGIC = b"PAR1"
_TAR_MAGIC_OFFSET = 257
_BINARY_TEST_LENGTH = 4096  # So much of a file's start is searched for what text does not hold.
# Control characters that text does not hold. Blanks and Hive's separators, \x01 to \x03, are not among them.
_CONTROL_CHARACTER = re.compile(r"[\x00\x04-\x08\x0e-\x19]")
_NOTE_ON_MONGODB = """Under --time, an object such as {"$date": ...} was read as the time in it, as MongoDB means it."""


class Sniffed(NamedTuple):
    """What one file is. Its dialect has no columns yet, and it has a sample only if it is lines of text."""

    dialect: Dialect
    sample: Sample | None = None


def sniff(files: Files, entry: Entry, options: ReadOptions) -> Sniffed:
    """Returns what the file is, or raises an InputError that says why it cannot be a graph."""
    raw = opened(files, entry)
    compression = compression_of(raw.read(MARK_BYTES), entry.path)
    if compression == "zip" and is_workbook(raw, entry):
        return Sniffed(Dialect("xlsx", options))

    with unpacked(raw, entry.path) as stream:
        head = _read_head(stream, entry)
        content_name = stream.name.lower() if compression == "zip" else SUFFIX.sub("", entry.name.lower())

    format_name = options.format or columnar_format(head)
    if format_name in (*TABLE_FORMATS, "xlsx"):
        if compression:
            raise InputError(f"{entry.path} is {format_name} packed with {compression}. Unpack it first.")
        return Sniffed(Dialect(format_name, options))

    text, encoding = decode_head(head, options.encoding, entry.path, UNKNOWN_FORMAT_REMEDY)
    dialect = Dialect("edgelist", options, compression, encoding)
    return _sniff_text(dialect, text, len(head) < HEAD_BYTES, content_name, entry.path)


def decode_head(head: bytes, encoding: str | None, path: str, remedy: str) -> tuple[str, str]:
    """Returns the start of a file as text, and its encoding. `remedy` ends the refusal of a file that is not text."""
    _refuse_other_binary_formats(head, path)
    encoding = encoding or streams.detect_encoding(head, path)
    if encoding == "utf-8-sig":
        encoding = "utf-8"  # A byte-order mark is dropped in any case.
    return _decode(head, encoding, path, remedy), encoding


def check_whole_file(entry: Entry) -> None:
    """Raises an InputError if a file that one task must read in one piece is too large for that."""
    if entry.size > LARGEST_WHOLE_FILE:
        raise InputError(
            f"{entry.path} can only be read in one piece, which is limited to 2 GB. "
            "Unpack it, or save it as an edge list in UTF-8."
        )


def line_too_long_error(path: str, line: str | bytes) -> InputError:
    """Returns the error for a line of more than LONGEST_LINE bytes."""
    return InputError(
        f"{path} has a line longer than {LONGEST_LINE:,} bytes, starting {excerpt(line, 60)}. "
        "An edge list needs one edge a line."
    )


def is_workbook(raw: IO[bytes], entry: Entry) -> bool:
    """Whether a zip is an Excel workbook. Raises an InputError if it cannot be read as any zip."""
    check_whole_file(entry)
    if not zipfile.is_zipfile(raw):
        raise damaged(entry.path, "the zip has no index")
    return "xl/workbook.xml" in zipfile.ZipFile(raw).namelist()


def _read_head(stream: IO[bytes], entry: Entry) -> bytes:
    """Returns the start of the content. Of a large file that is plainly Parquet, it fetches only the magic number."""
    magic = stream.read(len(_PARQUET_MAGIC))
    if magic == _PARQUET_MAGIC and entry.size > HEAD_BYTES and entry.name.lower().endswith("parquet"):
        return magic
    return magic + stream.read(HEAD_BYTES)


def columnar_format(head: bytes) -> str | None:
    """Returns "parquet", "orc" or None. Both magic numbers could start an id, so binary data must follow them."""
    if re.match(_PARQUET_MAGIC + rb"([\x00-\x1f]|$)", head):
        return "parquet"
    if head.startswith(b"ORC") and b"\0" in head[:_BINARY_TEST_LENGTH]:
        return "orc"
    return None


def _refuse_other_binary_formats(head: bytes, path: str) -> None:
    if head.startswith(b"ustar", _TAR_MAGIC_OFFSET):
        raise InputError(f"{path} is a tar archive. Unpack it, and name the file of edges.")
    if head.startswith((b"Obj\x01", b"SEQ\x06")):
        raise InputError(f"{path} is Avro or a sequence file. Read it with Spark, and pass the DataFrame.")
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old Office file. Save it as .xlsx or .csv.")


def _decode(head: bytes, encoding: str, path: str, remedy: str) -> str:
    """Returns the text without a byte-order mark. Raises an InputError if it is binary data."""
    try:
        text = codecs.getincrementaldecoder(encoding)("replace").decode(head).removeprefix("\ufeff")
    except UnicodeError:
        raise InputError(f"{path} is not {encoding} text. Name its encoding with --encoding.") from None
    start = text[:_BINARY_TEST_LENGTH]
    allowed_control_characters = max(2, len(start) // 100)  # A few stray ones do not make a file binary.
    if len(_CONTROL_CHARACTER.findall(start)) > allowed_control_characters:
        raise InputError(f"{path} is not text, nor a binary format that is read here. {remedy}")
    return text


def _sniff_text(dialect: Dialect, text: str, whole: bool, content_name: str, path: str) -> Sniffed:
    """`whole` says that the text is all of the file. `content_name` is the file's name once it is unpacked."""
    lines = re.split(r"\r\n|\r|\n", text)
    format_name = (
        dialect.options.format
        or marked_format(text, lines, path)
        or _FORMAT_BY_SUFFIX.get(PurePosixPath(content_name).suffix)
    )
    if not whole and format_name in (None, *LINE_FORMATS):
        lines.pop()  # The last line is cut off.
        if not any(lines):
            raise line_too_long_error(path, text)
    format_name = format_name or adjacency_format(lines, whole, content_name) or "edgelist"
    dialect = replace(dialect, format=format_name)
    if format_name not in LINE_FORMATS:
        return Sniffed(dialect)

    if format_name != "jsonl" and '"' in text and dialect.options.quote in (None, '"'):
        records = first_records(text)
        lines = records if whole else records[:-1]
    whole = whole and len(lines) <= SAMPLE_ROWS
    lines = lines[:SAMPLE_ROWS]
    if format_name == "jsonl":
        notes = (_NOTE_ON_MONGODB,) if dialect.options.time and '"$date"' in text else ()
        return Sniffed(replace(dialect, notes=notes), _sample_json_lines(lines, whole, path))
    dialect, sample = dimacs_layout(dialect, lines, whole) or sniff_layout(dialect, lines, whole, path)
    return Sniffed(dialect, sample)


def _sample_json_lines(lines: list[str], whole: bool, path: str) -> Sample:
    """Returns the objects as a table, with a column for each key that any of them has."""
    values = []
    for line in lines:
        with suppress(json.JSONDecodeError):  # A malformed line is reported, or counted, when the file is read.
            values.append(parse_json(line, path))
    records = [value for value in values if isinstance(value, dict)]
    if not records:
        raise NoEdges(f"{path} holds no edges. Give one JSON object a line, with two ids.")
    names = list(dict.fromkeys(key for record in records for key in record))[:MOST_NAMES]
    rows = [list(map(record.get, names)) for record in records]
    return Sample.of_values(names, rows, whole)
