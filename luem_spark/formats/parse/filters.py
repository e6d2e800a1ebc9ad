"""The filters that judge each record on its own: its time, and then its weight.

They run inside the readers, so a dropped record is never numbered or sent anywhere. --min-count and --mutual need all
the records of a pair, and are applied when the graph is built.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ..chunks import BadLine
from ..dialect import NULL_MARKERS, Dialect
from ..times import FORMS, NO_TIME, Span, Window, parse_times, span_of
from .cells import holds_text, without_dictionary

# Gives the record in a row of a batch as the user wrote it, for a message.
ShowRecord = Callable[[int], bytes | str]

_WEIGHT_FORMS = "1200 or 1.2, without a unit or an ambiguous comma"
# A number with at most one mark, which is a decimal point or a decimal comma.
_SIMPLE_NUMBER = r"^[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?$"
_LEADING_GROUP = r"[-+]?[1-9]\d{0,2}"
# 1,200 is 1200 in some countries and 1.2 in others.
_AMBIGUOUS_COMMA = rf"^{_LEADING_GROUP},\d{{3}}$"
_SPACING_MARK = "[ '\xa0\u202f]"
# For each thousands mark, the numbers in which it can be nothing else. A comma or a point must either come before
# the other one, or stand more than once.
_THOUSANDS_MARKS = {
    ",": rf"^{_LEADING_GROUP}((,\d{{3}})+\.\d+|(,\d{{3}}){{2,}})$",
    r"\.": rf"^{_LEADING_GROUP}((\.\d{{3}})+,\d+|(\.\d{{3}}){{2,}})$",
    _SPACING_MARK: rf"^{_LEADING_GROUP}({_SPACING_MARK}\d{{3}})+([.,]\d+)?$",
}


class Filtered(NamedTuple):
    """What the filters leave of a batch. The other two fields are as in `Piece`."""

    mask: np.ndarray
    span: Span | None
    times: np.ndarray | None


def filter_records(
    valid: np.ndarray, columns: Sequence[pa.Array], dialect: Dialect, counts: Counter[str], show: ShowRecord
) -> Filtered:
    """The `valid` records that pass the filters. The others are added to `counts`, by their cause.

    `columns` has the weights if those are filtered, and then the times if the user has named them.
    """
    options = dialect.options
    records = _RemainingRecords(valid, counts, show, options.skip_bad_lines)

    window = options.window
    span = None
    times = None
    if window:
        column = without_dictionary(columns[-1])
        times = _read_times(column, window, dialect)
        if dialect.needs_times:
            records.reject_unreadable(times == NO_TIME, column, "time", FORMS)
        span = span_of(times[records.mask & (times != NO_TIME)])
        if window.since is not None:
            records.drop(times < window.since, "early")
        if window.until is not None:
            records.drop(times >= window.until, "late")

    if options.min_weight is not None:
        column = without_dictionary(columns[0])
        weights = _parse_weights(column)
        records.reject_unreadable(np.isnan(weights), column, "weight", _WEIGHT_FORMS)
        # The threshold is rounded as the weights were, or 0.7 stored in 32 bits would be less than 0.7.
        with np.errstate(over="ignore"):
            threshold = weights.dtype.type(options.min_weight)
        records.drop(weights < threshold, "light")

    kept_times = times[records.mask] if times is not None and dialect.keeps_times else None
    return Filtered(records.mask, span, kept_times)


def _read_times(column: pa.Array, window: Window, dialect: Dialect) -> np.ndarray:
    try:
        return parse_times(column, window.calendar)
    except InputError:
        if dialect.needs_times:
            raise
        return np.full(len(column), NO_TIME)


class _RemainingRecords:
    """The records of a batch that are still in. Each one that leaves is counted once, under the first cause."""

    def __init__(self, mask: np.ndarray, counts: Counter[str], show: ShowRecord, skip_bad_lines: bool) -> None:
        self.mask = mask
        self._counts = counts
        self._show = show
        self._skip_bad_lines = skip_bad_lines

    def drop(self, failing: np.ndarray, cause: str) -> None:
        """Takes out the records that fail a filter."""
        count = int((self.mask & failing).sum())
        self._counts[cause] += count
        self._counts["filtered"] += count
        self.mask = self.mask & ~failing

    def reject_unreadable(self, unreadable: np.ndarray, column: pa.Array, role: str, forms: str) -> None:
        """Raises for the first record whose time or weight is unreadable, or with --skip-bad-lines takes all out."""
        bad = self.mask & unreadable
        if bad.any() and not self._skip_bad_lines:
            row = int(bad.argmax())
            record = self._show(row)
            if not holds_text(column.type) or column[row].as_py() in (None, "", *NULL_MARKERS):
                raise BadLine(record, f"has no {role}")
            raise BadLine(record, f"has a {role} that cannot be read", f"Write it like {forms}, or see --{role}.")
        self._counts["skipped"] += int(bad.sum())
        self.mask = self.mask & ~unreadable


def _parse_weights(column: pa.Array) -> np.ndarray:
    """The weights as floats, with NaN where there is no number. A column of floats keeps its width."""
    if holds_text(column.type) or pa.types.is_decimal(column.type):
        column = _normalise_numbers(pc.utf8_trim_whitespace(column.cast(pa.large_string())))
    float_type = column.type if pa.types.is_floating(column.type) else pa.float64()
    try:
        return column.cast(float_type, safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException:
        raise InputError(f"The weight column holds {column.type}, not numbers. Choose another with --weight.") from None


def _normalise_numbers(text: pa.Array) -> pa.Array:
    """Each number with a decimal point and no thousands marks. What is no number, or is ambiguous, becomes null."""
    simple = pc.match_substring_regex(text, _SIMPLE_NUMBER)
    ambiguous = pc.match_substring_regex(text, _AMBIGUOUS_COMMA)
    numbers = pc.if_else(pc.and_not(simple, ambiguous), text, None)
    some_left_over = numbers.null_count > text.null_count
    if some_left_over:
        for mark, pattern in _THOUSANDS_MARKS.items():
            unmarked = pc.replace_substring_regex(text, mark, "")
            numbers = pc.if_else(pc.match_substring_regex(text, pattern), unmarked, numbers)
    return pc.replace_substring(numbers, ",", ".")
