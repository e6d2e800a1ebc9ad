"""Reads a column of values or prices into fixed-point numbers.

All amounts of a column become whole multiples of one unit, so that sums of them are exact and do not depend on the
order in which they are added.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import InputError, excerpt
from ...records import Amount
from .cells import holds_numbers, mixed_column, plain_column
from .numbers import COMMA, NO_DECIMALS, POINT, WrittenNumbers

MISSING = -1  # Stands in `Amounts.units` for a missing amount.
EXACT_TOTAL = 10**15  # A double holds and prints this many units without error.
LARGEST_TOTAL = 10**18  # Sums up to this fit a 64-bit integer.
MOST_DECIMALS = 22  # 10^22 is the largest power of ten that a double holds exactly.
_FIRST_INEXACT_INTEGER = 2**53  # From here on, a double may have rounded a whole number.

# This returns the words that open a message about the row with this index, such as "In the column 'fee', Ann has".
RowSubject = Callable[[int], str]


class Amounts(NamedTuple):
    """A column of amounts. That of row i is `units[i] * unit`, unless `units[i]` is MISSING."""

    units: np.ndarray
    unit: Fraction
    notes: list[str]  # They tell the user what was guessed or rounded.

    def number(self, units: int) -> Amount:
        """Returns what so many units amount to, as a number for JSON."""
        return as_number(int(units) * self.unit)

    def spell(self, units: int) -> str:
        """Returns what so many units amount to, as text for a message."""
        if self.unit.denominator == 1:
            return f"{self.number(units):,}"
        return f"{self.number(units):,.2f}"


def as_number(amount: Fraction) -> Amount:
    """Returns the amount as a number for JSON. A float of 15 digits or fewer prints as the exact decimal."""
    return int(amount) if amount.denominator == 1 else float(amount)


def read_amount(value: object, title: str) -> tuple[Fraction, list[str]]:
    """Returns a single amount, such as a budget, and notes on how it was read. `title` names it in messages."""
    text, notes = _as_plain_text(mixed_column([value]), title, lambda _: f"{title} is", prefers_comma=False)
    amount = Decimal(text[0].as_py() or "NaN")
    if not amount.is_finite() or not 0 <= amount <= LARGEST_TOTAL:
        raise InputError(f"{title} must be a number from 0 to 10^18, such as 2500 or 12.50, not {excerpt(value)}.")
    return Fraction(amount), notes


def read_amounts(cells: pa.Array, title: str, whose: RowSubject, prefers_comma: bool = False) -> Amounts:
    """Returns a column of numbers or text as amounts, in the largest unit that divides them all.

    `title` names the column in messages, and `whose` names a row. With `prefers_comma`, the comma in an ambiguous
    figure such as 1,234 is taken for a decimal comma, unless other rows or a currency show that it is not.
    """
    notes: list[str] = []
    if not holds_numbers(cells.type):
        cells, notes = _as_plain_text(cells, title, whose, prefers_comma)
    elif not pa.types.is_integer(cells.type) and not pa.types.is_float64(cells.type):
        # By way of text, a float32 gets its shortest spelling: 0.1, and not 0.10000000149.
        cells = cells.cast(pa.large_string())

    figures = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    missing = np.isnan(figures)
    figures = np.where(missing, 0, figures)
    _check_range(figures, cells, title, whose)

    units, decimals, is_exact = _to_fixed_point(figures)
    if not is_exact:
        notes.append(f"{title} is rounded to {decimals} decimals, so that its sums have 15 digits and are exact.")
    # A column with such large figures has no decimals, so their own digits can be copied from the cells.
    for row in np.flatnonzero(figures >= _FIRST_INEXACT_INTEGER).tolist():
        units[row] = int(Decimal(str(cells[row].as_py())))

    divisor = max(1, int(np.gcd.reduce(units)))
    return Amounts(np.where(missing, MISSING, units // divisor), Fraction(divisor, 10**decimals), notes)


def _check_range(figures: np.ndarray, cells: pa.Array, title: str, whose: RowSubject) -> None:
    """Raises an InputError if a figure is negative, or if a figure or the total is too large."""
    bad_rows = np.flatnonzero((figures < 0) | (figures > LARGEST_TOTAL))
    if len(bad_rows):
        row = int(bad_rows[0])
        fault = "negative. Use 0 or more" if figures[row] < 0 else "over the limit of 10^18. Use a larger unit"
        raise InputError(f"{whose(row)} {excerpt(cells[row].as_py())}, which is {fault}.")
    total = float(figures.sum())
    if total > LARGEST_TOTAL:
        raise InputError(f"{title} adds up to {total:.3g}, over the limit of 10^18. Use a larger unit.")


def _to_fixed_point(figures: np.ndarray) -> tuple[np.ndarray, int, bool]:
    """Returns the figures times 10^decimals as integers, the decimals, and whether nothing was rounded.

    It takes the fewest decimals that are exact, but never so many that the total grows past EXACT_TOTAL units.
    """
    total = float(figures.sum())
    if total < EXACT_TOTAL / 10**MOST_DECIMALS:
        most_decimals = MOST_DECIMALS
    else:
        most_decimals = max(0, math.floor(math.log10(EXACT_TOTAL / total)))
    for decimals in range(most_decimals + 1):
        units = np.rint(figures * 10.0**decimals)
        if np.array_equal(units / 10.0**decimals, figures):
            return units.astype(np.int64), decimals, True
    return units.astype(np.int64), most_decimals, False


def _as_plain_text(cells: pa.Array, title: str, whose: RowSubject, prefers_comma: bool) -> tuple[pa.Array, list[str]]:
    """Returns the cells with decimal points and without currencies or thousands marks, and notes on any guess."""
    numbers = WrittenNumbers(cells)
    if len(numbers.currencies) > 1:
        first, second = map(excerpt, numbers.currencies[:2])
        raise InputError(f"{title} has both {first} and {second}. Convert it to one currency.")
    if numbers.unreadable.any():
        row = int(numbers.unreadable.argmax())
        cell = excerpt(plain_column(cells)[row].as_py())
        raise InputError(f"{whose(row)} {cell}, which is not a number. Write it as in 1250, 12.50 or 12,50.")
    if not numbers.ambiguous.any():
        return numbers.as_plain_text(POINT), []

    row = int(numbers.ambiguous.argmax())
    example = numbers.figures[row].as_py()
    if numbers.shows_point.any() and numbers.shows_comma.any():
        raise InputError(
            f"{whose(row)} {excerpt(example)}, among figures with decimal points and with decimal "
            "commas, so it may mean either. Write them all one way."
        )
    if numbers.shows_point.any():
        return numbers.as_plain_text(POINT), []
    if numbers.shows_comma.any():
        return numbers.as_plain_text(COMMA), []
    usual_mark = COMMA if prefers_comma else POINT
    decimal_mark = NO_DECIMALS if numbers.have_at_most_two_decimals else usual_mark
    return numbers.as_plain_text(decimal_mark), [_note_on_guess(title, example, decimal_mark)]


def _note_on_guess(title: str, example: str, decimal_mark: str) -> str:
    """`example` is an ambiguous figure. Its reading is spelled out, so that it cannot be misread in the same way."""
    whole = example[:-4]
    last_digits = example[-3:]
    as_thousands = whole + last_digits
    as_decimals = f"{whole}.{last_digits}0"  # With four decimals, it is not ambiguous.
    if decimal_mark and decimal_mark in example:
        reading = f"{whole} and {int(last_digits)} thousandths"
        return f"{title}: {example} is read as {reading}. If it means {as_thousands}, write it that way."
    return f"{title}: {example} is read as {as_thousands}. If it has decimals, write it as {as_decimals}."
