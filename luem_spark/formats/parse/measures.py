"""Reads the time and the weight of each record, so that all batches of an input end up reading them in one way.

No task sees a whole column, and a sample may mislead: 01/02/2024 shows nothing until a row with 25/03/2024 comes. So
each batch reads its cells as they themselves suggest, and counts the evidence. The driver adds up those counts, and
`settle` gives the reading of the whole column. Only if some batch has used another is the input read again.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ..chunks import Retry
from ..dialect import Dialect
from ..values.cells import as_mask, contiguous, holds_text, plain_column
from ..values.currencies import distinct_currencies
from ..values.days import DAY_FIRST, DOUBTFUL_ZONES, ISO, MONTH_FIRST, NO_TIME
from ..values.numbers import COMMA, NO_DECIMALS, POINT, WrittenNumbers
from ..values.times import (
    COUNT,
    DAY,
    FORMATS,
    GUESSED_FORMATS,
    SPREADSHEET,
    best_format,
    holds_times,
    read_in_all_formats,
    read_in_format,
)
from ..window import NEAR_EPOCH, Span, Window, iso

# The keys under which the evidence is counted. The first three are followed by the name of a format or a zone.
_FITS = "time fits "
_READ_AS = "time read as "
_ZONE = "time in "
_MISFITS = "time fits only another format"
_HAS_CLOCKS = "time is not midnight"
_SHOWS_POINT = "weight shows a decimal point"
_SHOWS_COMMA = "weight shows a decimal comma"
_IS_MONEY = "weight is money"
_CURRENCY = "weight in "  # The currency follows.
_AMBIGUOUS_POINT = "weight like 1.250"
_AMBIGUOUS_COMMA = "weight like 1,250"

# A dialect's decimal mark is None until all rows have been seen. It is then POINT, COMMA, NO_DECIMALS, or this if the
# whole column does not show one.
_UNKNOWN_MARK = "?"
_YEAR_2200 = 84_006 * DAY


class Measures(NamedTuple):
    """The times or the weights of a batch."""

    values: np.ndarray
    unreadable: np.ndarray  # A mask of the rows that have no value.
    misfits: np.ndarray  # A mask of those among them that would have one if the column were written in another way.
    is_final: bool  # If not, the misfits are no error yet. They are left out, and the input will be read again.


def read_times(column: pa.Array, records: np.ndarray, dialect: Dialect, counts: Counter[str]) -> Measures:
    """The times of the rows in the mask `records`. The evidence on their format is added to `counts`."""
    column = contiguous(column)
    no_rows = np.zeros(len(column), bool)
    if not holds_times(column.type):
        if dialect.needs_times:
            raise InputError(f"The time column holds {column.type}, not times. Choose another with --time.")
        return Measures(np.full(len(column), NO_TIME), ~no_rows, no_rows, is_final=True)
    column = _only(column, records)
    if dialect.options.time_format:
        times = read_in_format(column, dialect.options.time_format)
        measures = Measures(times, times == NO_TIME, no_rows, is_final=True)
    else:
        measures = _read_in_best_format(column, dialect, counts)
    counts[_HAS_CLOCKS] += bool((measures.values[~measures.unreadable] % DAY).any())
    return measures


def _read_in_best_format(column: pa.Array, dialect: Dialect, counts: Counter[str]) -> Measures:
    window = dialect.options.window
    readings = read_in_all_formats(column, small_counts=bool(window and window.small_counts))
    chosen = dialect.time_format if dialect.time_is_settled else best_format(readings.votes, dialect.time_format)
    if chosen in MONTH_FIRST and dialect.time_format not in MONTH_FIRST:
        # Other batches, in which both orders fit, are being read with the day first. All of those would have to be
        # read again, so starting over now wastes least.
        raise Retry(time_format=chosen)
    times = readings.times[chosen] if chosen in readings.times else np.full(len(column), NO_TIME)
    unreadable = times == NO_TIME
    misfits = np.zeros(len(column), bool)
    if unreadable.any():
        for other_times in readings.times.values():
            misfits = misfits | (unreadable & (other_times != NO_TIME))

    counts.update({_FITS + name: votes for name, votes in readings.votes.items()})
    counts.update(_ZONE + zone for zone in readings.doubtful_zones)
    if chosen:
        counts[_READ_AS + chosen] += 1
    is_final = dialect.time_is_settled or dialect.options.skip_bad_lines or not dialect.needs_times
    if not is_final:
        counts[_MISFITS] += int(misfits.sum())
    return Measures(times, unreadable, misfits, is_final)


def read_weights(column: pa.Array, records: np.ndarray, dialect: Dialect, counts: Counter[str]) -> Measures:
    """As `read_times`. A column of floats keeps its width."""
    column = contiguous(column)
    misfits = np.zeros(len(column), bool)
    if holds_text(column.type):
        numbers = WrittenNumbers(_only(column, records))
        counts[_SHOWS_POINT] += int(numbers.shows_point.sum())
        counts[_SHOWS_COMMA] += int(numbers.shows_comma.sum())
        counts[_IS_MONEY] += numbers.have_at_most_two_decimals
        counts.update(_CURRENCY + currency for currency in numbers.currencies)
        ambiguous_commas = np.zeros(len(column), bool)
        if numbers.ambiguous.any():
            ambiguous_commas = numbers.ambiguous & as_mask(pc.match_substring(numbers.figures, COMMA))
        counts[_AMBIGUOUS_COMMA] += int(ambiguous_commas.sum())
        counts[_AMBIGUOUS_POINT] += int((numbers.ambiguous & ~ambiguous_commas).sum())
        if dialect.decimal_mark is None or dialect.decimal_mark == _UNKNOWN_MARK:
            # Programs write 1.250 all the time, so that needs no evidence. 1,250 does.
            column = numbers.as_plain_text(POINT)
            misfits = ambiguous_commas
        else:
            column = numbers.as_plain_text(dialect.decimal_mark)
    elif pa.types.is_decimal(column.type):
        column = column.cast(pa.large_string())  # Arrow's direct cast does not always give the nearest float.

    try:
        floats = column if pa.types.is_floating(column.type) else column.cast(pa.float64(), safe=False)
    except pa.ArrowException:
        raise InputError(f"The weight column holds {column.type}, not numbers. Choose another with --weight.") from None
    weights = floats.to_numpy(zero_copy_only=False)
    return Measures(weights, np.isnan(weights) | misfits, misfits, is_final=dialect.decimal_mark is not None)


def _only(column: pa.Array, records: np.ndarray) -> pa.Array:
    """Returns the column with null in the other rows, so that a header or a comment is no evidence."""
    if records.all() or not holds_text(plain_column(column).type):
        return column
    return column.take(pa.array(np.arange(len(column)), mask=~records))


# The functions below run on the driver. `tally` is the sum of the counts of all batches.


def settle(tally: Counter[str], dialect: Dialect, name: str) -> dict[str, Any]:
    """Returns the changes with which the input must be read again, if any. `name` is what messages call the input."""
    changes: dict[str, Any] = {}
    time_format = _time_format(tally)
    formats_used = {candidate for candidate in FORMATS if tally[_READ_AS + candidate]}
    if not dialect.time_is_settled and (formats_used - {time_format} or tally[_MISFITS]):
        changes |= {"time_format": time_format, "time_is_settled": True}
    elif dialect.needs_times and fits_either_order(tally):
        raise InputError(f"The dates of {name} fit both day first and month first. {_choice_of_order(tally)}")

    decimal_mark = _decimal_mark(tally)
    was_misread = tally[_AMBIGUOUS_COMMA] or (tally[_AMBIGUOUS_POINT] and decimal_mark in (COMMA, NO_DECIMALS))
    if dialect.decimal_mark is None and was_misread:
        changes["decimal_mark"] = decimal_mark
    return changes


def _time_format(tally: Counter[str]) -> str | None:
    return best_format({name: tally[_FITS + name] for name in FORMATS})


def _decimal_mark(tally: Counter[str]) -> str:
    shown = [mark for mark, key in ((POINT, _SHOWS_POINT), (COMMA, _SHOWS_COMMA)) if tally[key]]
    if len(shown) == 1:
        return shown[0]
    return NO_DECIMALS if tally[_IS_MONEY] and not shown else _UNKNOWN_MARK


def fits_either_order(tally: Counter[str]) -> bool:
    """Whether the column's dates fit month first as well as they fit day first, so that its times are unknown."""
    time_format = _time_format(tally)
    return time_format in DAY_FIRST and tally[_FITS + _month_first(time_format)] == tally[_FITS + time_format]


def _month_first(day_first: str) -> str:
    return MONTH_FIRST[DAY_FIRST.index(day_first)]


def _choice_of_order(tally: Counter[str]) -> str:
    day_first = _time_format(tally)
    assert day_first is not None
    return f"Say which with --time-format {day_first} or --time-format {_month_first(day_first)}."


def notes_on_weights(tally: Counter[str]) -> Iterator[str]:
    """Yields a note if the reading of the weights rests on a guess."""
    currencies = distinct_currencies(key.removeprefix(_CURRENCY) for key in tally if key.startswith(_CURRENCY))
    if len(currencies) > 1:
        yield f"The weights are in both {currencies[0]} and {currencies[1]}, and were compared without converting."
    decimal_mark = _decimal_mark(tally)
    if tally[_AMBIGUOUS_POINT] and decimal_mark == _UNKNOWN_MARK:
        yield "In weights such as 1.250, the point was read as a decimal point. If it sets off thousands, leave it out."
    elif (tally[_AMBIGUOUS_POINT] or tally[_AMBIGUOUS_COMMA]) and decimal_mark == NO_DECIMALS:
        yield "The weights are money, so one such as 1.250 or 1,250 was read as 1250."


def notes_on_times(tally: Counter[str], dialect: Dialect, span: Span | None) -> Iterator[str]:
    """Yields a note for each guess that the reading of the times rests on."""
    if fits_either_order(tally):
        yield f"The summary leaves out the dates, which fit both day first and month first. {_choice_of_order(tally)}"
    window = dialect.options.window
    if not window or not span:
        return
    yield from _notes_on_format(tally, window, span)
    for zone, place in DOUBTFUL_ZONES.items():
        if tally[_ZONE + zone]:
            yield f"The zone {zone} was taken for that of {place}. If it is another, write the times with offsets."
    if not tally[_HAS_CLOCKS] and any(end % DAY for end in window.ends):
        yield (
            "The times have no clock, so each record counts as of midnight. If another column holds the clock, join "
            "the two into one."
        )


def _notes_on_format(tally: Counter[str], window: Window, span: Span) -> Iterator[str]:
    time_format = _time_format(tally) or ""
    outcome = f"which puts them from {iso(span.oldest)} to {iso(span.newest)}"
    if time_format == SPREADSHEET:
        yield f"The times were read as a spreadsheet's days, {outcome}. If that is wrong, use --time-format seconds."
    elif time_format in GUESSED_FORMATS or "%y" in time_format:
        yield f"The times were read as {time_format}, {outcome}. If that is wrong, use --time-format."
    elif time_format == COUNT:
        is_expected = window.small_counts or window.since == 0  # The user knows that the log counts from its start.
        usual_counts = tally[_FITS + ISO]  # Counts of a usual size fit that format too.
        day_numbers = tally[_FITS + SPREADSHEET]
        if span.newest > _YEAR_2200 or (span.newest < NEAR_EPOCH and not is_expected):
            yield f"The times were read as {COUNT}, {outcome}. If they are dates, use --time-format."
        elif usual_counts and day_numbers and usual_counts + day_numbers == tally[_FITS + COUNT]:
            yield f"Some times look like a spreadsheet's days, but all were read as {COUNT}, {outcome}. Check those."
    elif span.newest > _YEAR_2200:
        yield f"The newest time is {iso(span.newest)}. Without --until, --last counts back from there."
