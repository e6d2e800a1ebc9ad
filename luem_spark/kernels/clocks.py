"""Cuts the time of day out of timestamps in text, so that only their dates are left for a library to parse.

Nearly every timestamp of a log is different, but they fall on few days. And a time of day is written in much the same
way everywhere: 9:05, 09:05:07.25, 9:05 PM or T090507, perhaps followed by an offset such as +01:00.

Positions are in `data`, the bytes of all cells. A cell ends before `end`.
"""

import numpy as np

from .jit import kernel, small_subroutine, subroutine

# One of these bytes takes the place of the clock in what is left of a cell.
LOCAL_CLOCK = 1  # The clock had no offset, so a zone's name may follow.
UTC_CLOCK = 2  # The clock had an offset, which has been taken off.

NONE = -1
SECOND = 10**6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE

ZERO = ord("0")
SPACE = ord(" ")
COLON = ord(":")
POINT = ord(".")
COMMA = ord(",")
PLUS = ord("+")
MINUS = ord("-")
CAPITAL_A, CAPITAL_T, CAPITAL_Z = b"ATZ"
A, C, G, M, P, T, U, Z = b"acgmptuz"  # These are in lower case, as `_byte` returns letters.
NARROW_SPACE = (0xE2, 0x80, 0xAF)  # Java and web browsers put U+202F before AM and PM.


@small_subroutine
def _byte(data: np.ndarray, at: int, end: int) -> int:
    """The byte at a position, with letters in lower case, or NONE past the cell's end."""
    if at >= end:
        return NONE
    byte = np.int64(data[np.uint64(at)])
    return int(byte + (A - CAPITAL_A) if CAPITAL_A <= byte <= CAPITAL_Z else byte)


@small_subroutine
def _digit(data: np.ndarray, at: int, end: int) -> int:
    if at >= end:
        return NONE
    digit = np.int64(data[np.uint64(at)]) - ZERO
    return int(digit) if 0 <= digit <= 9 else NONE


@small_subroutine
def _two_digits(data: np.ndarray, at: int, end: int) -> int:
    tens = _digit(data, at, end)
    ones = _digit(data, at + 1, end)
    return NONE if min(tens, ones) == NONE else 10 * tens + ones


@small_subroutine
def _after_blanks(data: np.ndarray, at: int, end: int) -> int:
    while True:
        if _byte(data, at, end) == SPACE:
            at += 1
        elif at + 3 <= end and (data[at], data[at + 1], data[at + 2]) == NARROW_SPACE:
            at += 3
        else:
            return at


@small_subroutine
def _find_usual_clock(data: np.ndarray, start: int, end: int) -> int:
    """The position of the hour's first digit, if the cell's first colon follows a blank and the hour. Or else NONE."""
    colon = start
    while colon < end and data[np.uint64(colon)] != COLON:
        colon += 1
    if colon < start + 3 or _digit(data, colon - 1, end) == NONE or _two_digits(data, colon + 1, end) == NONE:
        return NONE
    hour = colon - 1 - (_digit(data, colon - 2, end) != NONE)
    return hour if data[np.uint64(hour - 1)] == SPACE else NONE


@subroutine
def _find_any_clock(data: np.ndarray, start: int, end: int) -> int:
    """The position of the hour's first digit, or NONE. It looks at every run of digits in turn, which is slower."""
    previous_digits = 0  # The length of the run before this one.
    at = start
    while at < end:
        first = at
        while _digit(data, at, end) != NONE:
            at += 1
        digits = at - first
        if digits:
            before = data[first - 1] if first > start else SPACE
            after = _byte(data, at, end)
            has_minutes = digits <= 2 and _two_digits(data, at + 1, end) != NONE
            if has_minutes and after == COLON and before != PLUS:
                return first
            # 09.05 is a clock only after a date, as it may also be the start of one.
            has_points = has_minutes and after == POINT and _digit(data, at + 3, end) == NONE
            if has_points and previous_digits and before in (SPACE, MINUS):
                return first
            # A clock without any marks stands after a T, or after a date without any: 20240301_090507.
            touches_the_date = previous_digits > 0 and _digit(data, first - 2, end) != NONE
            if touches_the_date and (before == CAPITAL_T or (previous_digits == 8 and digits == 6)):
                return first
            previous_digits = digits
        at += 1
    return NONE


@small_subroutine
def _read_clock(data: np.ndarray, at: int, end: int) -> tuple[int, int]:
    """The microseconds since midnight, or NONE if no day has such a time, and the position after the clock."""
    hour = _two_digits(data, at, end)
    if hour == NONE:
        hour = _digit(data, at, end)
        at -= 1
    at += 2

    time = 0
    for unit in (MINUTE, SECOND):
        has_mark = _byte(data, at, end) == COLON or _byte(data, at, end) == POINT
        count = _two_digits(data, at + has_mark, end)
        if count == NONE:
            break
        if count > 59 + (unit == SECOND):  # There are leap seconds.
            return NONE, at
        time += count * unit
        at += has_mark + 2
        # SQL Server sets off the milliseconds with a colon.
        if unit == SECOND and _byte(data, at, end) in (POINT, COMMA, COLON) and _digit(data, at + 1, end) != NONE:
            at += 1
            place = SECOND
            while _digit(data, at, end) != NONE:
                place //= 10
                time += place * _digit(data, at, end)
                at += 1

    suffix = _after_blanks(data, at, end)
    half = _byte(data, suffix, end)
    has_points = _byte(data, suffix + 1, end) == POINT  # It may be written p.m., or in Spanish p. m.
    letter_m = _after_blanks(data, suffix + 2, end) if has_points else suffix + 1
    if half in (A, P) and _byte(data, letter_m, end) == M:
        after_suffix = letter_m + 1 + has_points
        if not A <= _byte(data, after_suffix, end) <= Z:  # A zone's name may start with these letters too.
            if hour > 12:
                return NONE, at
            hour = hour % 12 + 12 * (half == P)
            at = min(after_suffix, end)
    time += hour * HOUR
    return (time if time <= 24 * HOUR else NONE), at  # A day may be said to end at 24:00.


@small_subroutine
def _read_offset(data: np.ndarray, start: int, end: int) -> tuple[int, int]:
    """The microseconds by which the clock is ahead of UTC, and the position after that. If none, 0 and `start`."""
    at = _after_blanks(data, start, end)
    word = (_byte(data, at, end), _byte(data, at + 1, end), _byte(data, at + 2, end))
    if word == (G, M, T) or word == (U, T, C):
        at += 3
    sign = _byte(data, at, end)
    digits = 0
    while _digit(data, at + 1 + digits, end) != NONE:
        digits += 1
    if sign not in (PLUS, MINUS) or digits not in (1, 2, 4):
        return 0, start

    hours = _digit(data, at + 1, end) if digits == 1 else _two_digits(data, at + 1, end)
    at += 1 + min(digits, 2)
    has_colon = _byte(data, at, end) == COLON
    minutes = _two_digits(data, at + has_colon, end)
    if minutes != NONE:
        at += has_colon + 2
    # No zone is further from UTC. What looks like more is the end of a range, as in 14:00-15:00.
    if hours > (14 if sign == PLUS else 12) or minutes > 59:
        return 0, start
    offset = hours * HOUR + max(minutes, 0) * MINUTE
    return (offset if sign == PLUS else -offset), at


@small_subroutine
def _append(data: np.ndarray, start: int, end: int, rests: np.ndarray, size: int) -> int:
    """Copies data[start:end] to the end of rests[:size], and returns the new size."""
    for at in range(end - start):
        rests[np.uint64(size + at)] = data[np.uint64(start + at)]
    return size + end - start


@kernel
def cut_clocks(data: np.ndarray, offsets: np.ndarray, rests: np.ndarray, rest_offsets: np.ndarray) -> np.ndarray:
    """Returns the clock of each cell in microseconds, less its offset. A cell without a valid clock gets 0.

    Cell i is data[offsets[i]:offsets[i + 1]]. What is left of it is written to `rests` and `rest_offsets`, in the same
    form. Those need as much room as `data` and `offsets`.
    """
    clocks = np.zeros(len(offsets) - 1, np.int64)
    size = 0
    rest_offsets[0] = 0
    for cell in range(len(clocks)):
        start = offsets[cell]
        end = offsets[cell + 1]
        cut_start = _find_usual_clock(data, start, end)
        if cut_start == NONE:
            cut_start = _find_any_clock(data, start, end)
        cut_end = end
        mark = NONE
        if cut_start != NONE:
            clock, clock_end = _read_clock(data, cut_start, end)
            if clock != NONE:
                offset, cut_end = _read_offset(data, clock_end, end)
                clocks[cell] = clock - offset
                mark = UTC_CLOCK if cut_end > clock_end else LOCAL_CLOCK

        if mark == NONE:
            size = _append(data, start, end, rests, size)
        else:
            size = _append(data, start, cut_start, rests, size)
            rests[size] = mark
            size = _append(data, cut_end, end, rests, size + 1)
        rest_offsets[cell + 1] = size
    return clocks
