"""A tokeniser for delimited text: it cuts bytes into lines, lines into fields, and parses fields as integer ids.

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
PLUS = ord("+")
MINUS = ord("-")
POINT = ord(".")
ZERO = ord("0")
NINE = ord("9")
CAPITAL_E = ord("E")
SMALL_E = ord("e")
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

# Why a field is no integer id.
NOT_A_NUMBER = -1
ROUNDED = -2  # It is a number in scientific notation that may have lost digits.

INT64_MAX = 2**63 - 1
INT64_DIGITS = 19
EXACT_FLOAT_DIGITS = 15  # A 64-bit float holds every integer of so many digits.
PRINTF_DIGITS = 6  # By default, printf's %g rounds to so many.
EXPONENT_BYTES = len("e+03")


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
            at += int(np.int64(lowest_bit(found))) >> 3
            if not found:
                continue
        byte = data[np.uint64(at)]
        if byte == LF or byte == CR:  # noqa: SIM109
            if at > start:
                lines[START, count] = start
                lines[END, count] = at
                count += 1
            start = at + 1
        elif byte == quote and (at == start or data[at - 1] == separator or data[at - 1] == SPACE):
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
        end = fields[line, END]
        while at < end:
            if fields[line, QUOTED] and data[at] == escape and (data[at + 1] == quote or data[at + 1] == escape):
                at += 1
            text[size] = data[at]
            size += 1
            at += 1
        offsets[line + 1] = size
    return offsets, text[:size].copy()


@inlined
def _parse_integer(data: np.ndarray, start: Any, end: Any, points: bool) -> tuple[bool, Any]:
    """Whether data[start:end] is an int64 that prints back as the same text, and if so its value.

    So "007" and "-0" are not: as numbers they would merge with other ids. With `points`, ".0", ".00" and so on may
    follow.
    """
    negative = start < end and data[np.uint64(start)] == MINUS
    first_digit = start + negative  # This skips the sign without a branch.
    at = first_digit
    magnitude = np.uint64(0)
    while at < end and ZERO <= data[np.uint64(at)] <= NINE:
        magnitude = magnitude * np.uint64(10) + np.uint64(data[np.uint64(at)] - ZERO)
        at += 1
    digits = at - first_digit
    if points and at + 1 < end and data[at] == POINT:
        at += 1
        while at < end and data[at] == ZERO:
            at += 1

    largest = np.uint64(INT64_MAX) + np.uint64(negative)  # The range of int64 goes one further below zero.
    if at < end or not 0 < digits <= INT64_DIGITS or magnitude > largest:
        return False, 0
    if data[np.uint64(first_digit)] == ZERO and (digits > 1 or negative):
        return False, 0
    return True, -np.int64(magnitude) if negative else np.int64(magnitude)


@subroutine
def _parse_scientific(data: np.ndarray, start: int, end: int) -> int:
    """The value of a whole number that is written like 1.5e+03, as by NumPy and R; or ROUNDED, or NOT_A_NUMBER."""
    e_at = end - EXPONENT_BYTES
    if e_at <= start or (data[e_at] != SMALL_E and data[e_at] != CAPITAL_E) or data[e_at + 1] != PLUS:
        return NOT_A_NUMBER
    for at in range(start, end):
        is_digit = ZERO <= data[at] <= NINE
        is_point = at == start + 1 and data[at] == POINT
        if not is_digit and not is_point and not e_at <= at <= e_at + 1:
            return NOT_A_NUMBER

    exponent = 10 * (data[end - 2] - ZERO) + data[end - 1] - ZERO
    whole_digits = exponent + 1
    value = 0
    written_digits = 0
    for at in range(start, e_at):
        if data[at] != POINT:
            written_digits += 1
            if written_digits <= min(whole_digits, EXACT_FLOAT_DIGITS):
                value = 10 * value + data[at] - ZERO
            elif written_digits > whole_digits and data[at] != ZERO:
                return NOT_A_NUMBER  # It has a fraction.

    if whole_digits > EXACT_FLOAT_DIGITS:
        return ROUNDED
    # R leaves out only zeros, and writes a small e. Spreadsheets, which write E, and printf leave out any digits.
    if written_digits < whole_digits and (data[e_at] == CAPITAL_E or written_digits >= PRINTF_DIGITS):
        return ROUNDED
    return value * 10 ** max(whole_digits - written_digits, 0)


@kernel
def integer_ends(data: np.ndarray, fields: np.ndarray, keep: np.ndarray, points: bool) -> tuple[np.ndarray, int, int]:
    """Parse the source and target of each line that `keep` flags. `points` allows whole numbers written as floats.

    Returns (ends, -1, 0), where `ends` has the sources and targets in turn. If some id is no integer, it returns no
    ends, the first such line, and NOT_A_NUMBER or ROUNDED.
    """
    ends = np.empty(2 * len(fields), np.int64)
    size = 0
    for line in range(len(fields)):
        if keep[line]:
            for slot in range(SOURCE, TARGET + 1):
                start = np.int64(fields[line, slot, START])
                end = np.int64(fields[line, slot, END])
                is_integer, value = _parse_integer(data, start, end, points)
                if not is_integer:
                    value = _parse_scientific(data, start, end) if points else NOT_A_NUMBER
                    if value < 0:
                        return ends[:0], line, value
                ends[size] = value
                size += 1
    return ends[:size], -1, 0
