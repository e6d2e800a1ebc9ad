"""Reads times as people store them into microseconds since 1970, and holds the window that records must lie in.

A time may be a typed timestamp or date, ISO 8601 text or a near spelling of it, or a count since 1970 in any usual
unit. A time without an offset is in UTC. Whole columns are converted at once, as a log may have a time for every edge.
"""

import datetime
import numbers
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError, excerpt
from ..records import Input

Time = str | int | float | datetime.date
NO_TIME = -(2**63)  # Stands for a time that is missing or cannot be read. It is below every real time.
FORMS = "2024-03-01, 2024-03-01T09:30:00+01:00, or seconds or milliseconds since 1970"
DAY = 86_400 * 10**6

_NAIVE = pa.timestamp("us")
_UTC = pa.timestamp("us", "UTC")
# Python's datetime, by which a window is printed, holds the years 1 to 9999.
_START_OF_YEAR_1 = -62_135_596_800 * 10**6
END_OF_TIME = 253_402_300_800 * 10**6
# A bound within about three years of 1970 is more likely a count of seconds from the start of a log than a date.
_NEAR_EPOCH = 10**14
# Numbers between these may be days of the years 1900 to 2100, written as in 20240301.
_LOWEST_DAY_NUMBER = 19_000_000
_HIGHEST_DAY_NUMBER = 21_010_000

_NUMBER = r"^[-+]?\d+(\.\d*)?(E[-+]?\d+)?$"
_DAY = r"^\d{4}-\d\d-\d\d"
_CLOCK = r"[T ]\d\d(:\d\d(:\d\d(\.\d+)?)?)?"
_WITHOUT_OFFSET = f"{_DAY}({_CLOCK})?$"
_WITH_OFFSET = rf"{_DAY}{_CLOCK}(Z|[-+]\d\d(:?\d\d)?)$"
# Patterns and replacements that turn common spellings into those that Arrow reads. They are applied in this order.
_REWRITES = [
    (r"\s*(UTC|GMT)$", "Z"),
    (r"(:\d\d)[.,](\d{1,6})\d*", r"\1.\2"),  # A decimal comma, or digits beyond the microsecond.
    (r"\s+([-+][\d:]+|Z)$", r"\1"),  # A blank before the offset.
    (r"^(\d{4})/(\d\d)/(\d\d)", r"\1-\2-\3"),
    (r"^(\d{4}-\d\d)$", r"\1-01"),  # A month stands for its first day.
]


class Span(NamedTuple):
    """The times of the oldest and the newest of some records, in microseconds since 1970."""

    oldest: int
    newest: int


def span_of(times: np.ndarray) -> Span | None:
    return Span(int(times.min()), int(times.max())) if len(times) else None


def whole_span(spans: Iterable[Span | None]) -> Span | None:
    """Returns the span that covers all of these. None stands for no records."""
    known = [span for span in spans if span]
    if not known:
        return None
    return Span(min(span.oldest for span in known), max(span.newest for span in known))


class Window(NamedTuple):
    """The times t with since <= t < until, in microseconds since 1970. An end that is None is open."""

    since: int | None = None
    until: int | None = None
    # Whether a number such as 20240301 in the log is that day. The user's own dates tell, and without any this is None.
    calendar: bool | None = None

    @property
    def has_an_end(self) -> bool:
        return self.since is not None or self.until is not None

    def reaching_back(self, length: int) -> "Window":
        """Returns the window without what lies more than `length` before its `until`, which must be set."""
        assert self.until is not None
        earliest = _START_OF_YEAR_1 if self.since is None else self.since
        return self._replace(since=max(earliest, self.until - length))

    def describe(self) -> Input:
        """Returns the ends in the form in which they are stored and shown."""
        description: Input = {}
        if self.since is not None:
            description["since"] = iso(self.since)
        if self.until is not None:
            description["until"] = iso(self.until)
        return description


def iso(time: int) -> str:
    """Returns a time as results record it. One that no calendar holds becomes the nearest that does."""
    time = min(max(time, _START_OF_YEAR_1), END_OF_TIME - 1)
    return (datetime.datetime(1970, 1, 1) + datetime.timedelta(microseconds=time)).isoformat() + "Z"


def microseconds(length: datetime.timedelta) -> int:
    return length // datetime.timedelta(microseconds=1)


def midnight_before(time: int) -> int:
    """Returns the start of this time's day, in UTC."""
    return time - time % DAY


def midnight_after(time: int) -> int:
    return midnight_before(time) + DAY


def window_of(since: Time | None, until: Time | None) -> Window:
    """Returns the window between the user's times, either of which may be None."""
    start = _parse_bound("--since", since)
    end = _parse_bound("--until", until)
    if start is not None and end is not None and start >= end:
        raise InputError(f"--since ({iso(start)}) must be earlier than --until ({iso(end)}).")
    given = [time for time in (start, end) if time is not None]
    calendar = all(abs(time) >= _NEAR_EPOCH for time in given) if given else None
    return Window(start, end, calendar)


def _parse_bound(flag: str, value: Time | None) -> int | None:
    if value is None:
        return None
    time = NO_TIME
    if isinstance(value, (str, numbers.Real, datetime.date, np.datetime64)):
        time = int(parse_times(pa.array([str(value)], pa.string()), calendar=False)[0])
    if not _START_OF_YEAR_1 <= time < END_OF_TIME:
        raise InputError(f"{flag} must be a time such as {FORMS}, not {excerpt(value)}.")
    return time


def parse_times(values: pa.Array, calendar: bool | None) -> np.ndarray:
    """Returns each value in microseconds since 1970, or NO_TIME.

    With `calendar`, the number 20240301 is that day. If `calendar` is None, it is where most numbers are such days.
    """
    value_type = values.type
    if pa.types.is_timestamp(value_type) and value_type.unit == "ns":
        # A cast would round towards 1970, and so move an earlier time up across the end of a window.
        is_valid = values.is_valid().to_numpy(zero_copy_only=False)
        return np.where(is_valid, _as_integers(values) // 1000, NO_TIME)
    if pa.types.is_timestamp(value_type) or pa.types.is_date(value_type):
        has_zone = getattr(value_type, "tz", None)
        return _as_integers(values.cast(_UTC if has_zone else _NAIVE, safe=False))
    if pa.types.is_integer(value_type) or pa.types.is_floating(value_type) or pa.types.is_decimal(value_type):
        return _from_numbers(values, calendar)
    try:
        text = values.cast(pa.large_string())
    except pa.ArrowException:
        raise InputError(f"The time column holds {value_type}, not times. Choose another with --time.") from None
    return _from_text(text, calendar)


def _as_integers(timestamps: pa.Array) -> np.ndarray:
    """Returns the counts that the timestamps hold, in their own unit, with NO_TIME for a null."""
    return timestamps.cast(pa.int64()).fill_null(NO_TIME).to_numpy()


def _from_numbers(values: pa.Array, calendar: bool | None) -> np.ndarray:
    """Reads counts since 1970. The size of each tells its unit: as seconds, 10^11 would be in the year 5138."""
    counts = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    magnitude = np.abs(counts)
    # The units are seconds, milliseconds, microseconds, and otherwise nanoseconds.
    microseconds_per_unit = np.select([magnitude < 1e11, magnitude < 1e14, magnitude < 1e17], [1e6, 1e3, 1], 1e-3)
    # A NaN fails the comparison, as does a count that is too large for 64 bits.
    times = np.where(magnitude < 2.0**63, np.rint(counts * microseconds_per_unit), NO_TIME).astype(np.int64)
    if calendar is False:
        return times
    rows = np.flatnonzero((counts > _LOWEST_DAY_NUMBER) & (counts < _HIGHEST_DAY_NUMBER))
    if len(rows):
        digits = pa.array(counts[rows].astype(np.int64)).cast(pa.string())
        dates = _as_integers(pc.strptime(digits, "%Y%m%d", "us", error_is_null=True))
        most_are_days = 2 * np.count_nonzero(dates != NO_TIME) > np.count_nonzero(times != NO_TIME)
        if calendar or most_are_days:
            times[rows] = np.where(dates == NO_TIME, times[rows], dates)
    return times


def _from_text(text: pa.Array, calendar: bool | None) -> np.ndarray:
    """Most batches have one spelling throughout, which a single cast reads. Only the others take the slow way."""
    for target_type in (pa.float64(), _NAIVE, _UTC):
        with suppress(pa.ArrowInvalid):
            text.drop_null()[:1].cast(target_type)  # A cast is slow to fail, so it is tried on the first value alone.
            return parse_times(text.cast(target_type), calendar)
    return _from_mixed_text(text, calendar)


def _from_mixed_text(text: pa.Array, calendar: bool | None) -> np.ndarray:
    """Reads the numbers, the times without an offset and the times with one, each on their own, and merges them."""
    text = pc.utf8_upper(pc.utf8_trim_whitespace(text))
    times = _from_numbers(_only_matching(text, _NUMBER).cast(pa.float64()), calendar)
    for pattern, replacement in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    for pattern, target_type in ((_WITHOUT_OFFSET, _NAIVE), (_WITH_OFFSET, _UTC)):
        # A row matches at most one pattern and has NO_TIME from the others, so the maximum is its time.
        times = np.maximum(times, _cast_leniently(_only_matching(text, pattern), target_type))
    return times


def _only_matching(text: pa.Array, pattern: str) -> pa.Array:
    """Returns the text with a null in each row that does not match."""
    return pc.if_else(pc.match_substring_regex(text, pattern), text, None)


def _cast_leniently(text: pa.Array, target_type: pa.DataType) -> np.ndarray:
    """Returns the times, with NO_TIME for an impossible date. One fails a whole cast, so it is found by bisection."""
    try:
        return _as_integers(text.cast(target_type))
    except pa.ArrowInvalid:
        if len(text) <= 1:
            return np.array([NO_TIME])
        half = len(text) // 2
        return np.concatenate([_cast_leniently(text[:half], target_type), _cast_leniently(text[half:], target_type)])
