"""Finding a file's format from its first megabyte."""

import codecs
import io
import json
import re
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath

from ...checks import LINE_FORMATS, TABLE_FORMATS
from ...errors import InputError, excerpt
from .. import streams
from ..dialect import LONGEST_LINE, Dialect, ReadOptions
from ..files import Entry, Files
from .columns import choose_columns
from .layout import sniff_layout

HEAD_BYTES = LONGEST_LINE + 4096
SAMPLE_LINES = 5000
LARGEST_WHOLE_FILE = 2**31 - 1024
_SUFFIXES = {".adjlist": "adjlist", ".adj": "adjlist", ".metis": "metis", ".mtx": "mtx"}
_REMEDY = "Give an edge list (one edge a line, such as '1 2'), or name the format with --format."


def sniff(files: Files, entry: Entry, options: ReadOptions) -> Dialect:
    head = files.read(entry.path, HEAD_BYTES)
    name, whole = entry.name.lower(), len(head) >= entry.size
    compression = streams.compression_of(head)
    if compression == "zip":
        check_whole_file(entry)
        archive = io.BytesIO(head if whole else files.read(entry.path))
        if not zipfile.is_zipfile(archive):
            raise streams.damaged(entry.path, "the zip has no index")
        if "xl/workbook.xml" in zipfile.ZipFile(archive).namelist():
            return Dialect("xlsx", options)
        with streams.unpacked(archive, "zip", entry.path) as member:
            head, name = member.read(HEAD_BYTES), member.name.lower()
        whole = len(head) < HEAD_BYTES
    elif compression:
        head, whole = streams.unpack_head(head, compression, entry.path, whole)
        name = re.sub(r"\.(gz|gzip|bz2|xz)$", "", name)

    binary = options.format or ("parquet" if re.match(rb"PAR1[\x00-\x1f]", head) else None)
    binary = binary or ("orc" if head.startswith(b"ORC") and b"\0" in head[:4096] else None)
    if binary in (*TABLE_FORMATS, "xlsx"):
        if compression:
            raise InputError(f"{entry.path} is {binary} packed with {compression}. Unpack it first.")
        return Dialect(binary, options)
    if head[257:262] == b"ustar":
        raise InputError(f"{entry.path} is a tar archive. Unpack it, and name the file of edges.")
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{entry.path} is an old Office file. Save it as .xlsx or .csv.")
    encoding = options.encoding or streams.detect_encoding(head, entry.path)
    encoding = "utf-8" if encoding == "utf-8-sig" else encoding
    try:
        text = codecs.getincrementaldecoder(encoding)("replace").decode(head).removeprefix("\ufeff")
    except UnicodeError:
        raise InputError(f"{entry.path} is not {encoding} text. Name its encoding with --encoding.") from None
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4096])) > max(2, len(text[:4096]) // 100):
        raise InputError(f"{entry.path} is not text, nor a binary format that holds a graph. {_REMEDY}")

    lines = re.split(r"\r\n|\r|\n", text)
    dialect = Dialect("edgelist", options, compression, encoding)
    found = options.format or _marked_format(text, lines, entry.path) or _SUFFIXES.get(PurePosixPath(name).suffix)
    if not whole and found in (None, *LINE_FORMATS):
        lines.pop()  # cut off in the middle
        if not any(lines):
            raise too_long(entry.path, text)
    found = found or _list_format(lines, whole, name) or "edgelist"
    whole = whole and len(lines) <= SAMPLE_LINES
    dialect = replace(dialect, format=found)
    if found == "jsonl":
        return _json_lines(dialect, lines, entry.path)
    return sniff_layout(dialect, lines[:SAMPLE_LINES], whole, entry.path) if found in ("edgelist", "mtx") else dialect


def check_whole_file(entry: Entry) -> None:
    if entry.size > LARGEST_WHOLE_FILE:
        raise InputError(
            f"{entry.path} can only be read in one piece, which is limited to 2 GB. "
            "Unpack it, or save it as an edge list in UTF-8."
        )


def too_long(path: str, line: str | bytes) -> InputError:
    return InputError(
        f"{path} has a line longer than {LONGEST_LINE:,} bytes, starting {excerpt(line, 60)}. "
        "An edge list needs one edge a line."
    )


def _marked_format(text: str, lines: list[str], path: str) -> str | None:
    """Formats that say what they are."""
    start = "\n".join([line for line in lines[:1000] if line.strip() and line.lstrip()[0] not in "#%"][:20]).lstrip()
    if re.match(r"\s*%+\s*MatrixMarket", text, re.I):
        return "mtx"
    if re.match(r"<(\?xml|!--|!doctype|html|graphml|gexf|svg)", start, re.I):
        if tag := re.search(r"<(?:\w+:)?(graphml|gexf)\b", text):
            return tag[1]
        raise InputError(f"{path} is a web page or XML, but not GraphML or GEXF. {_REMEDY}")
    if text.startswith(("%PDF", "version https://git-lfs")) or re.match(r"(strict\s+)?(di)?graph\b[^\n]*\{", start):
        raise InputError(f"{path} is not in a format that holds a graph here: it starts {excerpt(lines[0])}. {_REMEDY}")
    if re.match(r"\*(vertices|network)\b", start, re.I):
        return "pajek"
    if re.search(r"^\s*graph\s*\[", start, re.M):
        return "gml"
    if re.match(r'\{\s*"|\[\s*[\[{]', start):
        try:
            record = json.loads(start.split("\n", 1)[0])
        except ValueError:
            return "json"
        nested = isinstance(record, list) or any(isinstance(record.get(key), list) for key in ("links", "edges"))
        return "json" if nested else "jsonl"
    return None


def _list_format(lines: list[str], whole: bool, name: str) -> str | None:
    """METIS and adjacency lists: rows of whole numbers, of many lengths."""
    if len(lines) > SAMPLE_LINES and {len(line.split()) for line in lines[100:SAMPLE_LINES]} in ({2}, {3}):
        return None  # the usual case, and no need to look at the rest
    lines = [line for line in lines if not line.lstrip().startswith(("#", "%"))]
    if not lines or not all(re.fullmatch(r"[0-9 \t]*", line) for line in lines):
        return None
    rows = [line.split() for line in lines]
    while rows and not rows[0]:
        rows.pop(0)
    widths = [len(row) for row in rows if row]
    if not widths:
        return None
    ragged = len(set(widths)) > 2 and sum(width > 2 for width in widths) > max(2, len(widths) // 10)
    if 2 <= len(rows[0]) <= 4 and len(widths) > 1 and max(map(len, rows[0])) < 19:
        nodes, edges = int(rows[0][0]), int(rows[0][1])
        adds_up = whole and len(widths) - 1 <= nodes <= len(rows) and sum(widths[1:]) == 2 * edges
        if adds_up and len(set(widths[1:])) == 1 and widths[1] == 2:  # or an edge list under a size line
            adds_up = all(str(node) in rows[int(friend)] for node, row in enumerate(rows[1:], 1) for friend in row
                          if int(friend) < len(rows))  # fmt: skip
        if adds_up or (ragged and name.endswith(".graph")):
            return "metis"
        if ragged and not whole and nodes >= len(widths) and edges >= sum(widths[1:]) // 2:
            return "metis"
    return "adjlist" if ragged and len({row[0] for row in rows if row}) == len(widths) else None


def _json_lines(dialect: Dialect, lines: list[str], path: str) -> Dialect:
    keys: dict[str, None] = {}
    for line in lines[:100]:
        try:
            keys |= dict.fromkeys(json.loads(line).keys())
        except (ValueError, AttributeError):
            continue  # reported, with the others of its kind, when the file is read
    names = tuple(keys)
    return replace(dialect, names=names, columns=choose_columns(names, len(names), dialect.options, path))
