"""Reads a column of times into microseconds since 1970. A time without an offset or a zone is in UTC.

A column has one format. `read_in_all_formats` reads some cells in every format that fits any of them, and each cell is
a vote for the formats that fit it. `best_format` then picks the one with most votes. Votes can be added up, so a large
log is read in batches and still gets the format that its whole column has.
"""

import datetime
import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError, excerpt
from .cells import cast_or_none, contiguous, holds_numbers, holds_text, matches, plain_column, typed_cells
from .days import DAY_FORMATS, ISO, NO_TIME, Timestamps

SECOND = 10**6
DAY = 86_400 * SECOND
# A count below this, which is about three years of seconds, is more likely from the start of a log than from 1970.
SMALL_COUNT = 10**8
_LARGE_COUNT = 10**10  # As seconds, this is in the year 2286.

COUNT = "counts since 1970"  # The size of each tells its unit.
SPREADSHEET = "spreadsheet"
_SECONDS_PER_UNIT = {"seconds": 1, "milliseconds": 0.001}

# Dates that are written as one number, such as 20240301, by how many digits they have.
_DIGIT_FORMATS = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_ISO_DIGIT_FORMATS = ("%Y%m%d", "%Y%m%d%H%M%S")
# Numbers in these formats could as well be counts, so a note tells the user how they were read.
GUESSED_FORMATS = [*(codes for codes in _DIGIT_FORMATS.values() if codes not in _ISO_DIGIT_FORMATS), SPREADSHEET]
# Of two formats with equal votes, the earlier one wins.
FORMATS = [*GUESSED_FORMATS, COUNT, *DAY_FORMATS]

# A bare number is taken for a date only within these years.
_FIRST_YEAR = 1900
_LAST_YEAR = 2100
# Spreadsheets count days from the end of 1899. Unasked, numbers are taken for such days only from 1970 to 2060.
_SPREADSHEET_1970 = 25_569
_SPREADSHEET_2060 = 58_441
_SPREADSHEET_10000 = 2_958_466

_NAIVE = pa.timestamp("us")
_UTC = pa.timestamp("us", "UTC")
_OFFSET_OF_NO_ZONE = r":\d\d-(1[3-9]|2\d):\d\d$"
_CELLS_CHECKED_FOR_RANGES = 1000
_PANDAS_PERIOD = b"pandas.period"
# C's strptime has these short forms, and Python's lacks them.
_SHORT_CODES = {"%F": "%Y-%m-%d", "%D": "%m/%d/%y", "%T": "%H:%M:%S", "%R": "%H:%M", "%e": "%d", "%h": "%b"}


class Readings(NamedTuple):
    """Some cells of a column, read in every format that fits any of them."""

    times: dict[str, np.ndarray]  # By the format. A cell that it does not fit has NO_TIME.
    votes: Counter[str]  # By the format.
    doubtful_zones: set[str]  # The names of zones that were taken for one of the several that they stand for.


def checked_time_format(name: object) -> str:
    """Returns a format that the user has given in its normal form, or raises an InputError."""
    if name == "%s":
        return "seconds"
    if isinstance(name, str) and name.lower() in (SPREADSHEET, *_SECONDS_PER_UNIT):
        return name.lower()
    if isinstance(name, str):
        codes = re.sub(r"%-?(.)", lambda code: _SHORT_CODES.get(f"%{code[1]}", f"%{code[1]}"), name)
        if "%M" in codes and not re.search("%[HI]", codes):
            raise InputError(f"In --time-format {excerpt(name)}, %M is the minute. The month is %m.")
        if _reads_what_it_writes(codes):
            return codes
    raise InputError(
        f"--time-format must be strptime's codes with a year, such as %d/%m/%Y or '%m/%d/%y %I:%M %p', or "
        f"spreadsheet, seconds or milliseconds, not {excerpt(name)}."
    )


def _reads_what_it_writes(codes: str) -> bool:
    if not re.search("%[YyGcx]", codes):
        return False
    try:
        datetime.datetime.strptime(datetime.datetime(2024, 3, 1, tzinfo=datetime.timezone.utc).strftime(codes), codes)
    except (ValueError, re.error):
        return False
    return True


def holds_times(data_type: pa.DataType) -> bool:
    """Whether a column of this type can be read as times."""
    return _is_typed_time(data_type) or holds_numbers(data_type) or holds_text(data_type) or pa.types.is_null(data_type)


def _is_typed_time(data_type: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(data_type) or pa.types.is_date(data_type) or pa.types.is_duration(data_type))


def best_format(votes: Mapping[str, int], favourite: str | None = None) -> str | None:
    """Returns the format with most votes, or None if there are none. The `favourite` wins a tie."""
    candidates = [name for name in (favourite, *FORMATS) if name and votes.get(name)]
    return max(candidates, key=votes.__getitem__, default=None)


def read_in_all_formats(column: pa.Array, small_counts: bool = False) -> Readings:
    """With `small_counts`, a number below SMALL_COUNT is known to be a count of seconds, and never a date."""
    column = plain_column(column)
    if holds_text(column.type):
        column = _with_a_type_if_plain(column.cast(pa.large_string()))
    if _is_typed_time(column.type):
        times = _from_typed(column)
        return Readings({ISO: times}, Counter({ISO: _count(times)}), set())
    if not holds_text(column.type):
        return _from_numbers(_as_floats(column), small_counts)

    timestamps = Timestamps(column)
    numbers = timestamps.numbers()
    readings = Readings({}, Counter(), set()) if numbers is None else _from_numbers(numbers, small_counts)
    for name, times in timestamps.in_usual_formats().items():
        readings.votes[name] += _count(times)
        # No cell is both a number and a date in text, so the maximum is whichever time it has.
        readings.times[name] = np.maximum(times, readings.times.get(name, NO_TIME))
    return readings._replace(doubtful_zones=timestamps.doubtful_zones())


def read_in_format(column: pa.Array, name: str) -> np.ndarray:
    """Returns the times in a format from `checked_time_format`. It does not apply to cells that are typed dates."""
    column = contiguous(column)
    if _is_typed_time(column.type):
        return _from_typed(column)
    cells = plain_column(column)
    if name in (SPREADSHEET, *_SECONDS_PER_UNIT, *_DIGIT_FORMATS.values()):
        times = _numbers_in_format(_numbers_among(cells), name)
    else:
        times = Timestamps(cells.cast(pa.large_string())).in_format(name)
    is_typed = typed_cells(column)
    if is_typed.any():
        dates = Timestamps(pc.if_else(is_typed, cells, None)).in_usual_formats().get(ISO, NO_TIME)
        times = np.where(dates == NO_TIME, times, dates)
    return times


def _with_a_type_if_plain(text: pa.Array) -> pa.Array:
    """Programs write all cells as numbers, or all in one spelling of ISO 8601. Arrow reads those fastest."""
    # Arrow would take the end of a range, as in 14:00-15:00, for an offset. A column of ranges shows that early.
    if matches(text.slice(0, _CELLS_CHECKED_FOR_RANGES), _OFFSET_OF_NO_ZONE).any():
        return text
    for data_type in (pa.float64(), _NAIVE, _UTC):
        typed = cast_or_none(text, data_type)
        if typed is not None:
            return typed
    return text


def _count(times: np.ndarray) -> int:
    return int(np.count_nonzero(times != NO_TIME))


def _from_typed(column: pa.Array) -> np.ndarray:
    """A duration counts from the start of the log, just as a small count does."""
    if pa.types.is_date(column.type):
        column = column.cast(_NAIVE, safe=False)
    counts = column.cast(pa.int64()).fill_null(NO_TIME).to_numpy()
    if column.type.unit == "us":
        return counts
    # A cast would round towards 1970, and so move an earlier time up across the end of a window.
    times = counts // 1000 if column.type.unit == "ns" else counts * (SECOND if column.type.unit == "s" else 1000)
    return np.where(counts == NO_TIME, NO_TIME, times)


def _as_floats(column: pa.Array) -> np.ndarray:
    floats: np.ndarray = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return floats


def _numbers_among(cells: pa.Array) -> np.ndarray:
    """Returns the cells as floats, with NaN for those that are no numbers."""
    if not holds_text(cells.type):
        return _as_floats(cells)
    text = cells.cast(pa.large_string())
    plain = cast_or_none(text, pa.float64())
    if plain is not None:
        return _as_floats(plain)
    numbers = Timestamps(text).numbers()
    return np.full(len(text), np.nan) if numbers is None else numbers


def _numbers_in_format(numbers: np.ndarray, name: str) -> np.ndarray:
    if name == SPREADSHEET:
        return _from_spreadsheet(numbers, 1, _SPREADSHEET_10000)
    if name in _SECONDS_PER_UNIT:
        return _whole_microseconds(numbers * (_SECONDS_PER_UNIT[name] * SECOND))
    digits = next(digits for digits, codes in _DIGIT_FORMATS.items() if codes == name)
    return _from_digits(numbers, digits, 1000, 9999)


def _from_numbers(numbers: np.ndarray, small_counts: bool) -> Readings:
    """Any number can be a count since 1970, so that format would win every vote unless it is held back.

    It gets no vote from a number that spells a month or a day, such as 20240115. So one slip, such as 20240230, does
    not turn a column of dates into counts. It does get a vote from 2024 or 45352, which are weak signs of a year and of
    a spreadsheet's day. Those two formats then win only if they fit every number.
    """
    counts = _from_counts(numbers)
    may_be_dates = np.where(numbers < SMALL_COUNT, np.nan, numbers) if small_counts else numbers
    times = {
        codes: _from_digits(may_be_dates, digits, _FIRST_YEAR, _LAST_YEAR)
        for digits, codes in _DIGIT_FORMATS.items()
        if _in_years(may_be_dates, digits, _FIRST_YEAR, _LAST_YEAR).any()
    }
    spelled_dates = sum(_count(dates) for codes, dates in times.items() if codes != "%Y")
    if (may_be_dates < _SPREADSHEET_2060).any():
        times[SPREADSHEET] = _from_spreadsheet(may_be_dates, _SPREADSHEET_1970, _SPREADSHEET_2060)

    # A count of a usual size cannot be mistaken, so it may stand among ISO dates, as in a log from two programs.
    times[ISO] = np.where((counts >= SMALL_COUNT * SECOND) & (counts < _LARGE_COUNT * SECOND), counts, NO_TIME)
    for codes in times.keys() & _ISO_DIGIT_FORMATS:
        dates = times.pop(codes)
        times[ISO] = np.where(dates == NO_TIME, times[ISO], dates)
    times[COUNT] = counts

    votes = Counter({name: _count(its_times) for name, its_times in times.items()})
    votes[COUNT] -= spelled_dates
    return Readings(times, votes, set())


def _from_counts(counts: np.ndarray) -> np.ndarray:
    """The size of each count tells its unit: as seconds, 10^11 would be in the year 5138."""
    magnitude = np.abs(counts)
    # The units are seconds, milliseconds, microseconds, and otherwise nanoseconds.
    microseconds_per_unit = np.select([magnitude < 1e11, magnitude < 1e14, magnitude < 1e17], [1e6, 1e3, 1], 1e-3)
    return _whole_microseconds(np.where(magnitude < 2.0**63, counts * microseconds_per_unit, np.nan))


def _whole_microseconds(times: np.ndarray) -> np.ndarray:
    """A NaN fails the comparison, as does a time that is too large for 64 bits."""
    return np.where(np.abs(times) < 2.0**63, np.rint(times), NO_TIME).astype(np.int64)


def _from_spreadsheet(days: np.ndarray, first_day: int, end_day: int) -> np.ndarray:
    """A fraction of a day is seldom exact, so it is rounded to the millisecond, as spreadsheets do."""
    milliseconds = np.rint((days - _SPREADSHEET_1970) * (DAY / 1000))
    return _whole_microseconds(np.where((days >= first_day) & (days < end_day), 1000 * milliseconds, np.nan))


def _in_years(numbers: np.ndarray, digits: int, first_year: int, last_year: int) -> np.ndarray:
    """A mask of the numbers that have so many digits, and start with one of these years."""
    scale = 10 ** (digits - 4)
    return (numbers >= first_year * scale) & (numbers < (last_year + 1) * scale)


def _from_digits(numbers: np.ndarray, digits: int, first_year: int, last_year: int) -> np.ndarray:
    """Reads numbers of so many digits as the start of yyyymmddhhmmss."""
    fits = _in_years(numbers, digits, first_year, last_year) & (numbers == np.floor(numbers))
    scale = 10 ** (14 - digits)
    first_of_january = 1_01_00_00_00 % scale  # This fills in the parts that a short number lacks.
    rest = np.where(fits, numbers, 0).astype(np.int64) * scale + first_of_january
    rest, second = np.divmod(rest, 100)
    rest, minute = np.divmod(rest, 100)
    rest, hour = np.divmod(rest, 100)
    rest, day = np.divmod(rest, 100)
    year, month = np.divmod(rest, 100)

    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    fits &= (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    fits &= (hour < 24) & (minute < 60) & (second < 60)
    return np.where(fits, days.astype(np.int64) * DAY + (3600 * hour + 60 * minute + second) * SECOND, NO_TIME)


def period_frequency(field: pa.Field) -> str | None:
    """Returns the frequency of a column of pandas' Periods, such as "M", or None for any other column.

    Arrow holds such a column as counts of periods. It knows the type only if pandas has been imported.
    """
    if getattr(field.type, "extension_name", "").encode() == _PANDAS_PERIOD:
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == _PANDAS_PERIOD:
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def with_periods_as_times(column: Any, field: pa.Field) -> Any:
    """Returns the time at which each Period starts, if the column holds those, and otherwise the column itself."""
    frequency = period_frequency(field)
    if frequency is None:
        return column
    import pandas

    column = contiguous(column)
    ordinals = getattr(column, "storage", column).fill_null(NO_TIME).to_numpy()  # That is pandas' NaT, too.
    periods = pandas.arrays.PeriodArray(ordinals, dtype=pandas.PeriodDtype(frequency))
    return pa.array(periods.to_timestamp().to_numpy(), from_pandas=True)
