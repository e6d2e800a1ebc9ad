"""Parsing the fields that `text` has cut out as 64-bit integer ids, in such a way that no two ids become one."""

from typing import Any

import numpy as np

from .jit import inlined, kernel, subroutine
from .text import END, SOURCE, START, TARGET

PLUS = ord("+")
MINUS = ord("-")
POINT = ord(".")
ZERO = ord("0")
NINE = ord("9")
CAPITAL_E = ord("E")
SMALL_E = ord("e")

# Why a field is no integer id.
NOT_A_NUMBER = -1
ROUNDED = -2  # It is a number in scientific notation that may have lost digits.

INT64_MAX = 2**63 - 1
INT64_DIGITS = 19
EXACT_FLOAT_DIGITS = 15  # A 64-bit float holds every integer of so many digits.
PRINTF_DIGITS = 6  # By default, printf's %g rounds to so many.
EXPONENT_BYTES = len("e+03")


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
