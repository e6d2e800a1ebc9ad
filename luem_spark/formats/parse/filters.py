"""The filters that judge each record on its own: its time, and then its weight.

They run inside the readers, so a dropped record is never numbered or sent anywhere. --min-count and --mutual need all
the records of a pair, and are applied when the graph is built.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import excerpt
from ..chunks import BadLine
from ..dialect import UNUSED, Dialect
from ..values.cells import NULL_MARKERS, plain_column
from ..values.ids import spelled
from ..window import Span, span_of
from .measures import Measures, read_times, read_weights

# Gives the record in a row of a batch as the user wrote it, for a message.
ShowRecord = Callable[[int], bytes | str]

_REMEDIES = {
    "time": "Correct it, or check that --time names the right column and --time-format its format.",
    "weight": "Write it like 1200 or 1.2, without a unit or an ambiguous comma, or see --weight.",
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
        times = read_times(columns[-1], valid, dialect, counts)
        if dialect.needs_times:
            records.reject_unreadable(times, columns[-1], "time")
        span = span_of(times.values[records.mask & ~times.unreadable])
        if window.since is not None:
            records.drop(times.values < window.since, "early")
        if window.until is not None:
            records.drop(times.values >= window.until, "late")

    drops_zeros = dialect.zero_is_no_edge and dialect.columns.weight != UNUSED
    if options.min_weight is not None or drops_zeros:
        weights = read_weights(columns[0], valid, dialect, counts)
        if drops_zeros:
            records.drop(weights.values == 0, "zero")
        if options.min_weight is not None:
            records.reject_unreadable(weights, columns[0], "weight")
            # The threshold is rounded as the weights were, or 0.7 stored in 32 bits would be less than 0.7.
            with np.errstate(over="ignore"):
                threshold = weights.values.dtype.type(options.min_weight)
            records.drop(weights.values < threshold, "light")

    kept_times = times.values[records.mask] if times is not None and dialect.keeps_times else None
    return Filtered(records.mask, span, kept_times)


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

    def reject_unreadable(self, measures: Measures, column: pa.Array, role: str) -> None:
        """Raises for the first record whose time or weight is unreadable, or with --skip-bad-lines takes all out."""
        bad = self.mask & measures.unreadable
        surely_bad = bad if measures.is_final else bad & ~measures.misfits
        if surely_bad.any() and not self._skip_bad_lines:
            raise self._bad_line(int(surely_bad.argmax()), measures, column, role)
        self._counts["skipped"] += int(bad.sum())
        self.mask = self.mask & ~bad

    def _bad_line(self, row: int, measures: Measures, column: pa.Array, role: str) -> BadLine:
        column = plain_column(column)
        (cell,) = spelled(column[row : row + 1])
        if cell in ("", *NULL_MARKERS):
            return BadLine(self._show(row), f"has no {role}")
        if role == "time" and measures.misfits[row]:
            examples = spelled(column.take(np.flatnonzero(~measures.unreadable)[:1]))
            others = f"the others, such as {excerpt(examples[0])}" if examples else "the others"
            cause = f"has the time {excerpt(cell)}, which is not a date in the format of {others}"
            return BadLine(self._show(row), cause, _REMEDIES[role])
        return BadLine(self._show(row), f"has a {role} that cannot be read, {excerpt(cell)}", _REMEDIES[role])
