"""Reads dates in text, such as 2024-03-01, 1.3.2024 or "Fri, 1 Mar 2024", in every format that fits them.

The dates are parsed by the standard library's strptime. That is far too slow for every row of a log, and so is Arrow's
once a format has names or an offset. So a kernel first cuts the clock out of each cell. What is left takes few distinct
values, and each of those is parsed once and cached.
"""

import datetime
import functools
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...graph.ids import text_buffers
from ...kernels import clocks

NO_TIME = -(2**63)  # Stands for a time that is missing or cannot be read. It is below every real time.

# These two formats take several spellings, as none of those can be mistaken for another date. ISO stands for every
# date that starts with a year of four digits, and not only for those of ISO 8601.
ISO = "year first"
NAMED_MONTH = "with the month's name"
# The others are named by their strptime codes. A year of two digits could also be the day, so it is never a spelling of
# the two above.
NAMED_MONTH_SHORT_YEAR = ["%d %b %y", "%b %d %y"]
DAY_FIRST = [f"%d{mark}%m{mark}{year}" for year in ("%Y", "%y") for mark in "/.-"]
MONTH_FIRST = [f"%m{mark}%d{mark}{year}" for year in ("%Y", "%y") for mark in "/.-"]
DAY_FORMATS = [ISO, NAMED_MONTH, *NAMED_MONTH_SHORT_YEAR, *DAY_FIRST, *MONTH_FIRST]

_ISO_PATTERNS = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y年%m月%d日", "%Y-%m", "%Y/%m", "%Y-%m-%d %H"]
_NAMED_MONTH_PATTERNS = ["%d %b %Y", "%b %d %Y", "%Y %b %d", "%b %Y"]

# The hours by which a zone is ahead of UTC. The American ones are those of the standard for mail, RFC 5322.
ZONE_HOURS: dict[str, float] = {
    **{"": 0, "Z": 0, "UT": 0, "UTC": 0, "GMT": 0},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"HST": -10, "AKST": -9, "AKDT": -8, "ADT": -3, "BRT": -3},
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"MSK": 3, "SAST": 2, "PKT": 5, "IST": 5.5, "WIB": 7, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9},
    **{"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
# These also name other zones, such as China's and Ireland's.
DOUBTFUL_ZONES = {"CST": "Chicago", "IST": "India", "BST": "London"}

_LOCAL_CLOCK = chr(clocks.LOCAL_CLOCK)
_ANY_CLOCK = re.compile(f"[{_LOCAL_CLOCK}{chr(clocks.UTC_CLOCK)}]")
_SPECIAL_ZONE = rf"{_LOCAL_CLOCK}[\s(\[]*({'|'.join(DOUBTFUL_ZONES)}|[A-Za-z]+/)"
_BEFORE_CLOCK = re.compile(r"((?<=\d)[Tt]|\s+at|[\s,:_-])*$")
# As in "CET", "Z[UTC]", "(PDT)", the German "Uhr", and "PDT 2024" from the date command.
_AFTER_CLOCK = re.compile(
    r"\s*(Uhr\b)?\s*(?P<zone>[A-Za-z][\w/-]*|)\s*([\[(](?P<in_brackets>.*)[\])])?\s*(?P<year>\d{4}|)\s*"
)
_OFFSET = re.compile(r"(GMT|UTC)?\s*(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*", re.I)
_MONTH_NAME = re.compile(
    r"january|february|march|april|june|july|august|sept(ember)?|october|november|december"
    r"|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
    re.I,
)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
# The codes of a clock that the kernel reads, with what sets it off from the date.
_CLOCK_CODES = re.compile(
    r"((T|\s+at\s+|[\s,:_-]*)%[HI][:.]%M([:.]%S)?|T%H%M(%S)?)([.,:]%f)?( ?%p)?( ?%z)?( ?%Z|Z)?[\s,]*"
)
_NUMBER = r"^\s*[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?\s*$"

_LONGEST_DATE = 100
_CACHED_DATES = 1 << 16
_EPOCH = datetime.datetime(1970, 1, 1)
_MICROSECOND = datetime.timedelta(microseconds=1)


class _Day(NamedTuple):
    """What is left of a timestamp without its clock."""

    text: str
    zone: str  # It is empty if the clock is in UTC or had an offset.


class Timestamps:
    """A column of text. Each cell is cut into its clock, which is the time of day, and the *rest*.

    Only the distinct rests are parsed. Times are in microseconds since 1970, or NO_TIME.
    """

    def __init__(self, text: pa.Array) -> None:
        self._text = text
        data, offsets = text_buffers(text.fill_null(""))
        rest_bytes = np.empty(offsets[-1] - offsets[0], np.uint8)
        rest_offsets = np.empty_like(offsets)
        self._clocks = clocks.cut_clocks(data, offsets, rest_bytes, rest_offsets)
        buffers = [None, pa.py_buffer(rest_offsets), pa.py_buffer(rest_bytes)]
        encoded = pa.Array.from_buffers(pa.large_string(), len(text), buffers).dictionary_encode()
        self._rests = encoded.dictionary
        self._rest_of_row = encoded.indices.to_numpy()
        self._is_number = pc.match_substring_regex(self._rests, _NUMBER)

    def numbers(self) -> np.ndarray | None:
        """Returns the cells that are bare numbers as floats, with NaN for the others. None if there are none."""
        if not pc.any(self._is_number).as_py():
            return None
        text = pc.utf8_trim_whitespace(pc.if_else(self._is_number, self._rests, None))
        numbers = pc.replace_substring(text, ",", ".").cast(pa.float64())
        by_row: np.ndarray = numbers.to_numpy(zero_copy_only=False)[self._rest_of_row]
        return by_row

    def in_usual_formats(self) -> dict[str, np.ndarray]:
        """Returns the times by each of DAY_FORMATS that fits any cell."""
        rests = pc.if_else(self._is_number, "", self._rests).to_pylist()
        midnights = np.frombuffer(b"".join(map(_usual_midnights, rests)), np.int64).reshape(-1, len(DAY_FORMATS))
        fitting = np.flatnonzero((midnights != NO_TIME).any(axis=0))
        return {DAY_FORMATS[index]: self._with_clocks(midnights[:, index]) for index in fitting}

    def in_format(self, codes: str) -> np.ndarray:
        """Returns the times by the user's strptime codes. A cell may lack their clock, or have one that they lack."""
        day_codes = _CLOCK_CODES.sub(" ", codes).strip()
        times = np.full(len(self._text), NO_TIME)
        if not re.search("%[HIXc]", day_codes):
            midnights = [_midnight(rest, day_codes) for rest in self._rests.to_pylist()]
            times = self._with_clocks(np.array(midnights, np.int64))

        # Any spelling that the kernel does not know is parsed whole, which is slow.
        rows = np.flatnonzero(times == NO_TIME)
        encoded = pc.utf8_trim_whitespace(self._text.take(rows)).fill_null("").dictionary_encode()
        parsed = np.array([_strptime(cell, codes) for cell in encoded.dictionary.to_pylist()], np.int64)
        times[rows] = parsed[encoded.indices.to_numpy()]
        return times

    def doubtful_zones(self) -> set[str]:
        """Returns those of DOUBTFUL_ZONES that were used."""
        return self._special_zones.keys() & DOUBTFUL_ZONES

    @functools.cached_property
    def _special_zones(self) -> dict[str, list[int]]:
        """The doubtful zones and those such as Europe/Paris, each with the indexes of the rests that have it."""
        zones: dict[str, list[int]] = {}
        for index in pc.indices_nonzero(pc.match_substring_regex(self._rests, _SPECIAL_ZONE)).to_pylist():
            day = _split_at_clock(self._rests[index].as_py())
            if day:
                zones.setdefault(day.zone, []).append(index)
        return zones

    def _with_clocks(self, midnights: np.ndarray) -> np.ndarray:
        """Returns the time of each row, given the midnight of each rest."""
        by_row = midnights[self._rest_of_row]
        times = np.where(by_row == NO_TIME, NO_TIME, by_row + self._clocks)
        # The offset of a zone such as Europe/Paris changes in the middle of some days.
        for zone, indexes in self._special_zones.items():
            if "/" in zone:
                rows = np.flatnonzero(np.isin(self._rest_of_row, indexes) & (times != NO_TIME))
                times[rows] = _from_local_time(times[rows], zone)
        return times


def _from_local_time(times: np.ndarray, zone: str) -> np.ndarray:
    try:
        zoned = pc.assume_timezone(
            pa.array(times, pa.timestamp("us")), zone, ambiguous="earliest", nonexistent="latest"
        )
    except pa.ArrowException:  # There is no such zone.
        return np.full(len(times), NO_TIME)
    return zoned.cast(pa.int64()).to_numpy()


@functools.lru_cache(_CACHED_DATES)
def _split_at_clock(rest: str) -> _Day | None:
    """Returns None if the text is too long for a date, or if what follows the clock makes no sense."""
    if len(rest) > _LONGEST_DATE:
        return None
    before, *others = _ANY_CLOCK.split(rest, maxsplit=1)
    before = _BEFORE_CLOCK.sub("", before).strip()
    after = others[0] if others else ""
    if not before:  # The clock came first.
        return _Day(after.strip(" ,"), "")
    match = _AFTER_CLOCK.fullmatch(after)
    if not match:
        return None
    # What stands in brackets is only a comment if an offset or a zone came before it.
    zone = match["zone"] or (match["in_brackets"] or "").strip()
    return _Day(f"{before} {match['year']}".rstrip(), zone if _LOCAL_CLOCK in rest else "")


@functools.lru_cache(_CACHED_DATES)
def _usual_midnights(rest: str) -> bytes:
    """Returns the start of the day by each of DAY_FORMATS, as the bytes of an array. Those are quick to join."""
    midnights = np.full(len(DAY_FORMATS), NO_TIME)
    day = _split_at_clock(rest)
    if day:
        text = _WEEKDAY.sub("", day.text)
        for name, spelling, codes in _formats_to_try(text):
            if midnights[DAY_FORMATS.index(name)] == NO_TIME:
                midnights[DAY_FORMATS.index(name)] = _in_zone(_strptime(spelling, codes), day.zone)
    return midnights.tobytes()


def _formats_to_try(text: str) -> list[tuple[str, str, str]]:
    """Returns for each way in which this may be a date: the format's name, the text to parse, and strptime's codes."""
    if _MONTH_NAME.search(text):
        text = _MONTH_NAME.sub(lambda month: f" {month[0][:3]} ", _ORDINAL.sub("", text))
        words = " ".join(re.sub(r"[,./-]", " ", text).split())
        with_full_year = [(NAMED_MONTH, words, codes) for codes in _NAMED_MONTH_PATTERNS]
        return with_full_year + [(codes, words, codes) for codes in NAMED_MONTH_SHORT_YEAR]
    text = text.replace(". ", ".").removesuffix(".")  # Some countries write 1. 3. 2024.
    if re.fullmatch(r"\d{8}", text):
        return [(ISO, text, "%Y%m%d")]
    if re.match(r"\d{4}\D", text):
        return [(ISO, text, codes) for codes in _ISO_PATTERNS]
    shape = re.fullmatch(r"\d\d?([/.-])\d\d?\1(\d{4}|\d\d)", text)
    if not shape:
        return []
    ending = shape[1] + ("%Y" if len(shape[2]) == 4 else "%y")
    return [(codes, text, codes) for codes in DAY_FIRST + MONTH_FIRST if codes.endswith(ending)]


@functools.lru_cache(_CACHED_DATES)
def _midnight(rest: str, day_codes: str) -> int:
    day = _split_at_clock(rest)
    return _in_zone(_strptime(day.text, day_codes), day.zone) if day else NO_TIME


def _in_zone(midnight: int, zone: str) -> int:
    """Returns a zone's midnight in UTC. A name such as Europe/Paris is left for `Timestamps`, which has the clocks."""
    if midnight == NO_TIME or "/" in zone:
        return midnight
    hours = ZONE_HOURS.get(zone.upper())
    if offset := _OFFSET.fullmatch(zone):
        hours = (int(offset["hours"]) + int(offset["minutes"] or 0) / 60) * (-1 if offset["sign"] == "-" else 1)
    return NO_TIME if hours is None else midnight - int(hours * clocks.HOUR)


def _strptime(text: str, codes: str) -> int:
    try:
        time = datetime.datetime.strptime(text, codes)
    except ValueError:
        return NO_TIME
    offset = time.utcoffset() or datetime.timedelta()
    return (time.replace(tzinfo=None) - _EPOCH - offset) // _MICROSECOND
