"""Edges from lines of text. Both engines hand their lines to `line_pieces`, so they read every file alike."""

import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ...kernels import text
from ..chunks import PATH, BadLine, Piece, Retry
from ..detect.sniff import too_long
from ..dialect import LONGEST_LINE, Dialect
from ..streams import is_utf8, unknown_encoding
from .tables import NO_WEIGHT, SHEET_ERROR, SHEET_ERRORS, column_piece, integer_ends, parse_weights, sift, value_piece

_FORMULA_ERROR = text.BAD_BYTE + 1  # such a line starts with #, but is no comment
_CAUSES = {
    _FORMULA_ERROR: SHEET_ERROR,
    text.MISSING_END: "does not have both endpoints",
    text.EXTRA_FIELD: "has more fields than the other lines (an id that holds the separator needs quotes)",
    text.OPEN_QUOTE: "opens a quote and does not close it (--quote none reads quotes as part of ids)",
    text.STRAY_QUOTE: "goes on after a closing quote (--quote none reads quotes as part of ids)",
    text.BAD_BYTE: "holds a NUL byte",
}


class Lines(NamedTuple):
    data: np.ndarray  # read-only bytes
    starts: np.ndarray
    ends: np.ndarray
    opens_file: bool

    def text(self, line: int) -> bytes:
        return self.data[self.starts[line] : self.ends[line]].tobytes()


def _code(character: str) -> int:
    return ord(character) if character else text.NO_QUOTE


def cut_lines(blocks: Iterable[bytes], dialect: Dialect, opens_file: bool = True) -> Iterator[Lines]:
    quote = _code(dialect.quote) if dialect.multiline else text.NO_QUOTE
    rest = b""
    for block in _then_empty(blocks):
        data = np.frombuffer(rest + block, np.uint8)
        spans = text.split_lines(data, not block, ord(dialect.separator), quote, _code(dialect.escape), LONGEST_LINE)
        rest = data[spans[-1, 1] if len(spans) else 0 :].tobytes().lstrip(b"\r\n")
        if len(rest) > 2 * LONGEST_LINE:
            raise too_long(PATH, rest)
        if len(spans):
            yield Lines(data, spans[:, 0].copy(), spans[:, 1].copy(), opens_file)
            opens_file = False


def _then_empty(blocks: Iterable[bytes]) -> Iterator[bytes]:
    yield from filter(None, blocks)
    yield b""


def line_pieces(batches: Iterable[Lines], dialect: Dialect) -> Iterator[Piece]:
    preamble = [line.encode(dialect.byte_encoding, "replace") for line in dialect.preamble]
    expected: list[bytes] = []
    for lines in batches:
        lengths = lines.ends - lines.starts
        if len(lengths) and lengths.max() > LONGEST_LINE:
            raise too_long(PATH, lines.text(int(lengths.argmax())))
        expected = list(preamble) if lines.opens_file else expected
        skip = 0
        while expected and skip < len(lengths):
            line = lines.text(skip)
            if line in expected:
                del expected[: expected.index(line) + 1]
            elif line.strip() and chr(line.lstrip()[0]) not in dialect.comment:
                expected.clear()
                break
            skip += 1
        lines = lines._replace(starts=lines.starts[skip:], ends=lines.ends[skip:])
        yield _json_piece(lines, dialect) if dialect.format == "jsonl" else _delimited_piece(lines, dialect)


def _delimited_piece(lines: Lines, dialect: Dialect) -> Piece:
    markers = np.zeros(256, bool)
    markers[list(dialect.comment.encode())] = True
    layout = (ord(dialect.separator), _code(dialect.quote), _code(dialect.escape))
    kinds, fields = text.split_fields(*lines[:3], *layout, markers, np.array(dialect.columns), dialect.width)
    if dialect.header:
        header = np.frombuffer(dialect.header.encode(dialect.byte_encoding, "replace"), np.uint8)
        kinds[text.equal_lines(*lines[:3], header)] = text.BLANK
    if len(doubtful := np.flatnonzero(kinds == text.DOUBTFUL_COMMENT)):
        errors = pa.array(SHEET_ERRORS, pa.large_binary())
        failed = pc.is_in(_field_array(lines, fields[doubtful, 0], dialect), errors).to_numpy(zero_copy_only=False)
        kinds[doubtful[failed]] = _FORMULA_ERROR
    if dialect.marked_ids:
        kinds[kinds == text.DOUBTFUL_COMMENT] = text.RECORD
    tally = np.bincount(kinds, minlength=text.BAD_BYTE + 1).tolist()
    counts = Counter(comments=tally[text.COMMENT] + tally[text.DOUBTFUL_COMMENT], doubtful=tally[text.DOUBTFUL_COMMENT])
    if tally[text.OPEN_QUOTE] and not dialect.multiline:
        raise Retry(multiline=True)

    good, weights = kinds == text.RECORD, None
    bad = kinds >= text.MISSING_END
    if dialect.columns[2] >= 0:
        cells = _field_array(lines, fields[:, 2], dialect)
        numeric = pc.match_substring_regex(cells, r"^[ -~]*$")
        weights = parse_weights(pc.if_else(numeric, cells, None))
        bad |= good & np.isnan(weights)
    if bad.any() and not dialect.options.skip_bad_lines:
        line = int(bad.argmax())
        raise BadLine(lines.text(line), _CAUSES.get(kinds[line], NO_WEIGHT))
    counts["skipped"] = int(np.count_nonzero(bad))
    keep = sift(good & ~bad, weights, dialect, counts)

    if dialect.integers:
        return Piece(pa.array(integer_ends(lines.data, fields, keep, True, lines.text)), counts)
    return Piece(_decode(_field_array(lines, fields[keep, :2].reshape(-1, 3), dialect), dialect), counts)


def _field_array(lines: Lines, fields: np.ndarray, dialect: Dialect) -> pa.Array:
    offsets, data = text.field_text(
        lines.data, np.ascontiguousarray(fields), _code(dialect.quote), _code(dialect.escape)
    )
    return pa.Array.from_buffers(pa.large_binary(), len(fields), [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def _decode(ids: pa.Array, dialect: Dialect) -> pa.Array:
    """Ids as UTF-8. Only distinct ids with bytes beyond ASCII pass through Python."""
    guessed = dialect.options.encoding is None
    if dialect.byte_encoding == "utf-8":
        try:
            return ids.cast(pa.large_string())
        except pa.ArrowInvalid:
            odd = next(value for value in ids.to_pylist() if not is_utf8(value))
            if guessed and not re.search(rb"[\x80-\xff]{4}", odd):
                raise Retry(encoding="cp1252") from None
            raise unknown_encoding(PATH, odd) from None
    encoded = ids.dictionary_encode()
    foreign = pc.match_substring_regex(encoded.dictionary, r"[^\x00-\x7f]")
    decoded = []
    for value in encoded.dictionary.filter(foreign).to_pylist():
        if (guessed and is_utf8(value)) or "\ufffd" in value.decode("cp1252", "replace"):
            raise unknown_encoding(PATH, value)
        decoded.append(value.decode("cp1252").encode())
    names = pc.replace_with_mask(encoded.dictionary, foreign, pa.array(decoded, pa.large_binary()))
    return names.cast(pa.large_string()).take(encoded.indices)


def _json_piece(lines: Lines, dialect: Dialect) -> Piece:
    """Arrow parses a batch whose ids have one type. Any other is parsed line by line, which also finds its faults."""
    from pyarrow import json as arrow_json

    keys = [dialect.names[at] for at in dialect.columns if at >= 0]
    spans = np.column_stack([lines.starts, lines.ends, np.zeros_like(lines.ends)]).astype(np.int32)
    records = _field_array(lines, spans, dialect)
    whole = pc.binary_join(pa.LargeListArray.from_arrays([0, len(records)], records), pa.scalar(b"\n", records.type))
    for kind in (pa.int64(), pa.string()) if dialect.byte_encoding == "utf-8" else ():
        schema = pa.schema(zip(keys, (kind, kind, pa.float64()), strict=False))
        options = arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore")
        try:
            table = arrow_json.read_json(io.BytesIO(whole[0].as_py()), arrow_json.ReadOptions(False), options)
            table.validate(full=True)
        except pa.ArrowException:
            continue
        return column_piece([table[key].combine_chunks() for key in keys], dialect, points=True)

    rows, broken = [], 0
    for line in filter(bytes.strip, records.to_pylist()):
        try:
            record = json.loads(line.decode(dialect.byte_encoding))
            row = [record.get(key) for key in keys]
            if any(isinstance(value, (list, dict)) for value in row):
                raise InputError("nested")
            rows.append(row)
        except (ValueError, AttributeError):
            if not dialect.options.skip_bad_lines:
                raise BadLine(line, "is not a JSON object with two plain ids") from None
            broken += 1
    piece = value_piece(rows, dialect)
    piece.counts["skipped"] += broken
    return piece
