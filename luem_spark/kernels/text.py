"""A tokeniser for delimited text: it cuts bytes into lines, and lines into fields.

Lines and fields are spans of one array of bytes, `data`, so nothing is copied or allocated for a line. Characters such
as the separator are given as byte values. Inside quotes, the `escape` byte makes a quote or another escape that
follows it literal. In standard CSV the escape is the quote itself.

The loops that see every byte index `data` with np.uint64, which spares the test for a negative index.
"""

from typing import Any

import numpy as np

from .intrinsics import eight_bytes, lowest_bit
from .jit import inlined, kernel, subroutine

NUL = 0
TAB = ord("\t")
LF = ord("\n")
CR = ord("\r")
SPACE = ord(" ")  # No byte up to this one is visible.
LAST_ASCII = 127
NO_QUOTE = -1  # As a quote or an escape, this matches no byte.

EACH_BYTE = 0x0101010101010101  # A byte times this is a word of eight such bytes.
TOP_BITS = np.uint64(0x80 * EACH_BYTE)

LONGEST_BLANK = 3  # No blank character takes more bytes in UTF-8.

# The kinds of line.
RECORD = 0
BLANK = 1
COMMENT = 2
DOUBTFUL_COMMENT = 3  # It opens like a comment but has the shape of a record, as in "#tag,#other".
MISSING_END = 4  # Its source or its target is empty.
EXTRA_FIELD = 5
OPEN_QUOTE = 6  # A quote is never closed.
STRAY_QUOTE = 7  # Text follows a closing quote.
BAD_BYTE = 8  # An unquoted field has a NUL byte.

# The array `fields` is indexed by line, slot and part. The slots are the fields that matter:
SOURCE = 0
TARGET = 1
WEIGHT = 2
TIME = 3
# The parts say that the field is data[START:END], and whether it stood in quotes. All are 0 for an empty field.
START = 0
END = 1
QUOTED = 2


@subroutine
def _closing_quote(data: np.ndarray, at: int, end: int, quote: int, escape: int) -> int:
    """The position of the quote that closes a field whose text starts at `at`, or `end` if there is none before it."""
    while at < end:
        if data[at] == escape and at + 1 < end and (data[at + 1] == quote or data[at + 1] == escape):
            at += 1
        elif data[at] == quote:
            return at
        at += 1
    return end


@subroutine
def _opens_a_field(data: np.ndarray, line_start: int, at: int, separator: int) -> bool:
    """Whether only blanks stand between the start of a field and `at`. `split_fields` goes by the same rule."""
    while at > line_start:
        byte = data[at - 1]
        if byte == separator or (byte == TAB and separator == SPACE):
            return True
        if byte != SPACE and byte != TAB:
            return False
        at -= 1
    return True


@inlined
def _bytes_equal_to(word: Any, byte: Any) -> Any:
    """A word whose lowest set bit lies in the first of these eight bytes that equals `byte`, or 0 if none does."""
    differences = word ^ (np.uint64(byte) * np.uint64(EACH_BYTE))
    return (differences - np.uint64(EACH_BYTE)) & ~differences & TOP_BITS  # Only a zero byte borrows its top bit.


@kernel
def split_lines(
    data: np.ndarray, final: bool, separator: int, quote: int, escape: int, longest: int, lines: np.ndarray
) -> int:
    """Write the START and the END of each complete line that is not empty to those rows of `lines`. Returns how many.

    `lines` needs a column for every second byte. If no data follows, `final` completes the last line.

    With a `quote`, a quoted field may span lines, provided that it closes within `longest` bytes and at the end of a
    field. Any other quote is taken as a plain byte, so that one stray quote cannot swallow the lines after it.
    """
    size = len(data)
    count = 0
    start = 0
    at = 0
    quote_or_break = LF if quote == NO_QUOTE else quote
    while at < size:
        if at + 8 <= size:  # Skip to the next byte that matters, eight at a time.
            word = eight_bytes(data, at)
            found = _bytes_equal_to(word, LF) | _bytes_equal_to(word, CR) | _bytes_equal_to(word, quote_or_break)
            at += int(np.int64(lowest_bit(found))) >> 3  # If none is found, that is bit 64, so all eight are skipped.
            if not found:
                continue
        byte = data[np.uint64(at)]
        if byte == LF or byte == CR:  # noqa: SIM109
            if at > start:
                lines[START, count] = start
                lines[END, count] = at
                count += 1
            start = at + 1
        elif byte == quote and _opens_a_field(data, start, at, separator):
            close = _closing_quote(data, at + 1, min(size, at + longest), quote, escape)
            if close >= size - 1 and not final:
                return count  # Only the data to come can tell where this field ends.
            after = data[close + 1] if close + 1 < size else LF
            if close < size and data[close] == quote and (after == separator or after <= SPACE):
                at = close
        at += 1
    if final and start < size:
        lines[START, count] = start
        lines[END, count] = size
        count += 1
    return count


@kernel
def split_fields(
    data: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    separator: int,
    quote: int,
    escape: int,
    markers: np.ndarray,
    columns: np.ndarray,
    width: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Split the lines data[starts[i]:ends[i]]. Returns the kind of each, and the array `fields`.

    separator  stands for any run of spaces and tabs if it is SPACE.
    markers    flags the byte values that open a comment.
    columns    has the column of each slot, or -1. Without a column for TIME, `fields` has no such slot.
    width      is the most columns that a record may fill.

    Blanks around a field are dropped. The fields of a DOUBTFUL_COMMENT are given, as it may prove to be a record.
    """
    slots = 4 if columns[TIME] >= 0 else 3
    kinds = np.empty(len(starts), np.uint8)
    fields = np.zeros((len(starts), slots, 3), np.int32)
    other_blank = SPACE if separator == TAB else TAB  # A tab is a blank unless it is the separator.
    source = columns[SOURCE]
    target = columns[TARGET]
    weight = columns[WEIGHT]
    time = columns[TIME]

    for line in range(len(starts)):
        at = starts[line]
        line_end = ends[line]
        kind = RECORD
        column = 0
        filled_columns = 0  # This counts up to the last field that is not empty.
        marker_at = -1
        while at < line_end:
            byte = data[np.uint64(at)]
            if byte == SPACE or byte == other_blank:  # noqa: SIM109
                at += 1
                continue
            if column == 0 and markers[byte]:
                marker_at = at

            # Find the field, data[start:end], and move `at` to the separator after it.
            start = at
            quoted = byte == quote
            if quoted:
                start += 1
                end = _closing_quote(data, start, line_end, quote, escape)
                if end == line_end:
                    kind = OPEN_QUOTE
                    break
                at = end + 1
                while at < line_end and separator != SPACE and (data[at] == SPACE or data[at] == other_blank):
                    at += 1
                if at < line_end and data[at] != separator and data[at] != other_blank:
                    kind = STRAY_QUOTE
                    break
            else:
                while at < line_end:
                    byte = data[np.uint64(at)]
                    if byte == separator or (byte == TAB and separator == SPACE):
                        break
                    if byte == NUL:
                        kind = BAD_BYTE
                    at += 1
                end = at
                while end > start and (data[np.uint64(end - 1)] == SPACE or data[np.uint64(end - 1)] == other_blank):
                    end -= 1

            if end > start:
                filled_columns = column + 1
                if column == source:
                    slot = SOURCE
                elif column == target:
                    slot = TARGET
                elif column == weight:
                    slot = WEIGHT
                else:
                    slot = TIME
                if slot < TIME or column == time:  # Any other column is of no interest.
                    fields[line, slot, START] = start
                    fields[line, slot, END] = end
                    fields[line, slot, QUOTED] = quoted
            column += 1
            at += 1

        # Judge the line as a whole.
        if kind == RECORD:
            if filled_columns == 0:
                kind = BLANK
            elif (fields[line, SOURCE, END] == 0 and source >= 0) or (fields[line, TARGET, END] == 0 and target >= 0):
                kind = MISSING_END
            elif filled_columns > width:
                kind = EXTRA_FIELD
        if marker_at >= 0:
            like_a_record = kind == RECORD and marker_at + 1 < line_end and data[marker_at + 1] > SPACE
            kind = DOUBTFUL_COMMENT if like_a_record else COMMENT
        kinds[line] = kind
    return kinds, fields


@kernel
def unwrap(data: np.ndarray, starts: np.ndarray, ends: np.ndarray, wrapping: np.ndarray) -> np.ndarray:
    """Strip the byte values that `wrapping` flags from both ends of each line. Returns two rows: starts and ends."""
    spans = np.empty((2, len(starts)), np.int64)
    for line in range(len(starts)):
        start = starts[line]
        end = ends[line]
        while start < end and wrapping[data[start]]:
            start += 1
        while start < end and wrapping[data[end - 1]]:
            end -= 1
        spans[START, line] = start
        spans[END, line] = end
    return spans


@kernel
def equal_lines(data: np.ndarray, starts: np.ndarray, ends: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each line, whether it consists of exactly the bytes `wanted`."""
    equal = np.zeros(len(starts), np.bool_)
    for line in range(len(starts)):
        if ends[line] - starts[line] == len(wanted):
            matched = 0
            while matched < len(wanted) and data[starts[line] + matched] == wanted[matched]:
                matched += 1
            equal[line] = matched == len(wanted)
    return equal


@kernel
def _is_blank(data: np.ndarray, start: int, end: int, blanks: np.ndarray) -> bool:
    """Whether data[start:end] is one of the `blanks` of `trim_blanks`."""
    code = np.int64(0)
    for at in range(start, end):
        code = 256 * code + np.int64(data[at])
    position = np.searchsorted(blanks, code)
    # A leading NUL adds nothing to the code, so it would pass for a part of the blank after it.
    return bool(data[start] != NUL and position < len(blanks) and blanks[position] == code)


@kernel
def trim_blanks(data: np.ndarray, kinds: np.ndarray, fields: np.ndarray, blanks: np.ndarray) -> None:
    """Strip blanks beyond ASCII, such as the no-break space, from `fields` in place.

    `blanks` is sorted, and has the bytes of each blank character as one big-endian number. If a line loses its source
    or its target, its entry in `kinds` is corrected.
    """
    for line in range(len(fields)):
        lost_an_end = False
        for slot in range(fields.shape[1]):
            start = np.int64(fields[line, slot, START])
            end = np.int64(fields[line, slot, END])
            if start < end and (data[start] | data[end - 1]) > LAST_ASCII:
                # Try each length of a character at both ends, and start over whenever one is stripped.
                size = 1
                while size <= LONGEST_BLANK and size <= end - start:
                    if _is_blank(data, start, start + size, blanks):
                        start += size
                        size = 1
                    elif _is_blank(data, end - size, end, blanks):
                        end -= size
                        size = 1
                    else:
                        size += 1
            if slot <= TARGET and start == end and fields[line, slot, END] > 0:
                lost_an_end = True
            fields[line, slot, START] = start
            fields[line, slot, END] = end

        if lost_an_end:
            no_source = fields[line, SOURCE, START] == fields[line, SOURCE, END]
            no_target = fields[line, TARGET, START] == fields[line, TARGET, END]
            if no_source and no_target:
                kinds[line] = BLANK
            elif kinds[line] == RECORD:
                kinds[line] = MISSING_END


@kernel
def field_text(data: np.ndarray, fields: np.ndarray, quote: int, escape: int) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and bytes of an Arrow array of the text of one slot's `fields`, with escapes undone."""
    offsets = np.zeros(len(fields) + 1, np.int64)
    text = np.empty(len(data), np.uint8)
    size = 0
    for line in range(len(fields)):
        at = np.int64(fields[line, START])
        end = np.int64(fields[line, END])
        # Few fields have an escape, so each is first copied as it is, which needs no branch.
        has_escape = False
        for index in range(end - at):
            byte = data[np.uint64(at + index)]
            text[np.uint64(size + index)] = byte
            has_escape |= byte == escape
        if not (has_escape and fields[line, QUOTED]):
            size += int(end - at)
            at = end
        while at < end:
            if data[at] == escape and (data[at + 1] == quote or data[at + 1] == escape):
                at += 1
            text[size] = data[at]
            size += 1
            at += 1
        offsets[line + 1] = size
    return offsets, text[:size].copy()
