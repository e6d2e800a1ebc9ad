"""Values and prices as people write them, turned into whole numbers of one unit so that sums are exact."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError, excerpt
from ..records import Amount

NONE = -1  # in place of a figure that is missing
EXACT_TOTAL = 10**15  # of units, that a double holds and prints without error
LARGEST_TOTAL = 10**18
MOST_DECIMALS = 22  # the largest power of ten that a double holds

_BLANK = r"[\s\x{a0}\x{2009}\x{202f}]"
_MISSING = r"(?i)^(|na|n/a|#n/a|nan|null|none|<na>|\\N|-)$"
_CURRENCY = r"(?:[A-Z]{0,3}\p{Sc}|[A-Z]{3}|kr\.?|zł|Kč)"
_WITH_CURRENCY = rf"^(?P<sign>-?)(?P<before>{_CURRENCY})?{_BLANK}*(?P<number>.*?){_BLANK}*(?P<after>{_CURRENCY})?$"
_AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def _spelling(point: str, thousands: str) -> str:
    mark = rf"(?:[{thousands}'’]|{_BLANK})"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}})"  # the last as in India
    return rf"^[-+]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d{{1,3}})?$"


class Amounts(NamedTuple):
    units: np.ndarray
    unit: Fraction
    notes: list[str]

    def number(self, units: int) -> Amount:
        return as_number(int(units) * self.unit)

    def spell(self, units: int) -> str:
        return f"{self.number(units):,}" if self.unit.denominator == 1 else f"{self.number(units):,.2f}"


def as_number(amount: Fraction) -> Amount:
    """For JSON. A float of 15 digits or fewer prints as the exact decimal."""
    return int(amount) if amount.denominator == 1 else float(amount)


def one_amount(given: object, title: str) -> tuple[Fraction, list[str]]:
    text, notes = _plain_text(pa.array([str(given)]), title, lambda _: f"{title} is", False)
    notes = notes if isinstance(given, str) else []  # a number is no guess
    amount = Decimal(text[0].as_py() or "NaN")
    if not amount.is_finite() or not 0 <= amount <= LARGEST_TOTAL:
        raise InputError(f"{title} must be a number from 0 to 10^18, such as 2500 or 12.50, not {excerpt(given)}.")
    return Fraction(amount), notes


def read_amounts(cells: pa.Array, title: str, whose: Callable[[int], str], commas: bool = False) -> Amounts:
    """`whose` opens a message about a row. With `commas`, 1,234 is below 2 unless the column shows otherwise."""
    notes: list[str] = []
    if not pa.types.is_integer(cells.type) and not pa.types.is_float64(cells.type):
        typed = pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type)
        cells = cells.cast(pa.large_string())  # a float32 by its shortest spelling: 0.1, and not 0.10000000149
        cells, notes = (cells, []) if typed else _plain_text(cells, title, whose, commas)
    figures = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    missing = np.isnan(figures)
    figures = np.where(missing, 0, figures)
    if len(wrong := np.flatnonzero((figures < 0) | (figures > LARGEST_TOTAL))):
        limit = "negative. Use 0 or more" if figures[wrong[0]] < 0 else "over the limit of 10^18. Use a larger unit"
        raise InputError(f"{whose(int(wrong[0]))} {excerpt(cells[wrong[0]].as_py())}, which is {limit}.")
    if (total := float(figures.sum())) > LARGEST_TOTAL:
        raise InputError(f"{title} adds up to {total:.3g}, over the limit of 10^18. Use a larger unit.")
    most = MOST_DECIMALS if total < 1e-7 else max(0, math.floor(math.log10(EXACT_TOTAL / total)))
    for decimals in range(most + 1):
        units = np.rint(figures * 10.0**decimals)
        if np.array_equal(units / 10.0**decimals, figures):
            break
    else:
        notes.append(f"{title} is rounded to {most} decimals, so that its sums have 15 digits and are exact.")
    units = units.astype(np.int64)
    for at in np.flatnonzero(figures >= 2**53).tolist():
        units[at] = int(Decimal(str(cells[at].as_py())))
    step = max(1, int(np.gcd.reduce(units)))
    return Amounts(np.where(missing, NONE, units // step), Fraction(step, 10**decimals), notes)


def _flags(text: pa.Array, pattern: str) -> np.ndarray:
    flags: np.ndarray = pc.match_substring_regex(text, pattern).fill_null(False).to_numpy(zero_copy_only=False)
    return flags


def _plain_text(cells: pa.Array, title: str, whose: Callable[[int], str], commas: bool) -> tuple[pa.Array, list[str]]:
    """With a decimal point and nothing between the digits, or null."""
    text = pc.utf8_trim_whitespace(cells)
    text = pc.if_else(_flags(text, _MISSING), None, text)
    if not _flags(text, r"[^0-9.]|^[1-9]\d{0,2}\.\d{3}$|\..*\.|^\.$").any():
        return text, []
    text = _without_currency(text, title)
    by_point, by_comma = _flags(text, _spelling(".", ",")), _flags(text, _spelling(",", "."))
    if len(wrong := np.flatnonzero(text.is_valid().to_numpy(zero_copy_only=False) & ~by_point & ~by_comma)):
        raise InputError(
            f"{whose(int(wrong[0]))} {excerpt(cells[wrong[0]].as_py())}, which is not a number. "
            "Write it as in 1250, 12.50 or 12,50."
        )
    points_seen, commas_seen, notes = (by_point & ~by_comma).any(), (by_comma & ~by_point).any(), []
    commas = commas_seen or (commas and not points_seen)
    if len(doubtful := np.flatnonzero(_flags(text, _AMBIGUOUS))) and points_seen == commas_seen:
        example = text[doubtful[0]].as_py()
        if points_seen:
            raise InputError(
                f"{whose(int(doubtful[0]))} {excerpt(example)}, among figures with decimal points and with decimal "
                "commas, so it may mean either. Write them all one way."
            )
        meant = example.replace(".", "").replace(",", ".") if commas else example.replace(",", "")
        notes.append(f"{title}: {example} is read as {meant}, with a decimal {'comma' if commas else 'point'}.")
    swapped = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    text = pc.if_else(by_comma & (commas | ~by_point), swapped, text)
    return pc.replace_substring_regex(text, r"^\+|[^-+0-9.eE]", ""), notes


def _without_currency(text: pa.Array, title: str) -> pa.Array:
    if not _flags(text, _CURRENCY).any():
        return text
    sign, before, number, after = pc.extract_regex(text, f"(?s){_WITH_CURRENCY}").flatten()
    priced = _flags(number, r"^[-+.,]?\d")
    currencies = set(pc.unique(pa.concat_arrays([before.filter(priced), after.filter(priced)])).to_pylist()) - {""}
    if len(currencies) > 1:
        one, other = map(excerpt, sorted(currencies)[:2])
        raise InputError(f"{title} has both {one} and {other}. Convert it to one currency.")
    return pc.if_else(priced, pc.binary_join_element_wise(sign, number, pa.scalar("", sign.type)), text)
