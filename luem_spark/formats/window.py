"""The window of time that records must lie in, and how the user's --since and --until are read.

Times are in microseconds since 1970.
"""

import datetime
import numbers
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import InputError, excerpt
from ..records import Input
from .values.days import NO_TIME
from .values.times import COUNT, DAY, SECOND, SMALL_COUNT, best_format, read_in_all_formats, read_in_format

Time = str | int | float | datetime.date
FORMS = "2024-03-01, 2024-03-01T09:30:00+01:00, or seconds or milliseconds since 1970"

# Python's datetime, by which a window is printed, holds the years 1 to 9999.
_START_OF_YEAR_1 = -62_135_596_800 * SECOND
END_OF_TIME = 253_402_300_800 * SECOND
# A time before this, which is early in 1973, is likely to be a count of seconds from the start of a log.
NEAR_EPOCH = SMALL_COUNT * SECOND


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
    # Whether the user gave an end as a small count of seconds. The log's small numbers are then such counts too.
    small_counts: bool = False

    @property
    def ends(self) -> list[int]:
        """Those that are not open."""
        return [end for end in (self.since, self.until) if end is not None]

    def reaching_back(self, length: int) -> "Window":
        """Returns the window without what lies more than `length` before its `until`, which must be set."""
        assert self.until is not None
        earliest = _START_OF_YEAR_1 if self.since is None else self.since
        return self._replace(since=max(earliest, self.until - length))

    def distance_to(self, span: Span) -> int:
        """Returns how far the ends lie outside the span, added up."""
        return sum(max(0, span.oldest - end, end - span.newest) for end in self.ends)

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


def windows_of(since: Time | None, until: Time | None, time_format: str | None) -> list[Window]:
    """Returns each window that the user's times may stand for, with the likeliest first.

    There is one, unless an end is a bare number. 2024 and 20240301 are dates, but in a log that counts seconds from
    its start they are such counts. Only the log's own times can settle that.
    """
    start = _read_end("--since", since, time_format)
    end = _read_end("--until", until, time_format)
    windows = [
        Window(start.as_date, end.as_date),
        Window(start.in_logs_unit, end.in_logs_unit),
        Window(start.as_count, end.as_count, small_counts=start.is_small_count or end.is_small_count),
    ]
    windows = [window for window in windows if NO_TIME not in (window.since, window.until)]
    in_order = [window for window in windows if _is_in_order(window)]
    if not in_order:
        first = windows[0].describe()
        raise InputError(f"--since ({first['since']}) must be earlier than --until ({first['until']}).")
    # Of the readings that give the same ends, one is enough.
    return list({(window.since, window.until): window for window in in_order}.values())


def _is_in_order(window: Window) -> bool:
    return window.since is None or window.until is None or window.since < window.until


class _End(NamedTuple):
    """The readings of one end of a window. One that does not apply is NO_TIME, and an open end has None for all."""

    as_date: int | None
    in_logs_unit: int | None  # This is by --time-format.
    as_count: int | None  # An end that can only be a date is that here too, as the other end may be a count.
    is_small_count: bool = False


def _read_end(flag: str, value: Time | None, time_format: str | None) -> _End:
    if value is None:
        return _End(None, None, None)
    is_readable_type = isinstance(value, (str, numbers.Real, datetime.date, np.datetime64))
    cell = pa.array([str(value) if is_readable_type else ""], pa.large_string())
    times, votes, _ = read_in_all_formats(cell)
    readings = {name: int(column[0]) for name, column in times.items() if _START_OF_YEAR_1 <= column[0] < END_OF_TIME}
    by_format = int(read_in_format(cell, time_format)[0]) if time_format else NO_TIME
    if not _START_OF_YEAR_1 <= by_format < END_OF_TIME:
        by_format = NO_TIME

    count = readings.get(COUNT)
    if count is not None:
        is_small = 0 < abs(count) < NEAR_EPOCH
        likeliest = best_format(votes) or COUNT
        date = NO_TIME if likeliest == COUNT and is_small else readings[likeliest]
        return _End(date, by_format, count, is_small)

    dates = set(readings.values()) if by_format == NO_TIME else {by_format}
    if len(dates) > 1:
        raise InputError(f"{flag} {excerpt(value)} may have the day or the month first. Write it as in 2024-03-01.")
    if not dates:
        raise InputError(f"{flag} must be a time such as {FORMS}, not {excerpt(value)}.")
    date = dates.pop()
    return _End(date, date if time_format else NO_TIME, date)
