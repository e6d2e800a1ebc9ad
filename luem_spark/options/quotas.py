"""The value of --min-per-segment or --max-per-segment: one number for all segments, or numbers for named ones."""

import numbers
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

from ..checks import whole_number
from ..errors import InputError, excerpt

Quota = int | Mapping[str, int] | Mapping[int, int] | str | Sequence[str]
NormalQuota = int | dict[str, int]

OTHERS = "*"  # Beside named segments, this name stands for all the others.

_WORD = re.compile(r"(?:(?P<name>.+)=)?\s*(?P<count>[+-]?[0-9]{1,30})\s*", re.DOTALL)


def normal_quota(flag: str, value: object) -> NormalQuota:
    """Return a number, or a dict by the segments' names. It takes those, or words such as "2" and "sales=3"."""
    counts: dict[str, int] = {}
    for name, count in _entries(flag, value):
        number = whole_number(flag if name == OTHERS else f"{flag} for {excerpt(name)}", count, low=0)
        if counts.setdefault(name, number) != number:
            whom = "all segments" if name == OTHERS else excerpt(name)
            raise InputError(f"{flag} gives both {counts[name]:,} and {number:,} for {whom}. Give one number.")
    return counts[OTHERS] if list(counts) == [OTHERS] else counts


def by_name(quota: object) -> dict[str, int]:
    """Return what `normal_quota` has made as a dict. It is empty for a quota that was not given."""
    if isinstance(quota, int):
        return {OTHERS: quota}
    return dict(quota) if isinstance(quota, dict) else {}


def _entries(flag: str, value: object) -> Iterator[tuple[str, object]]:
    if hasattr(value, "items"):  # It is a dict, or a Series of pandas.
        for name, count in value.items():
            yield normal_segment(str(name).strip()), count
    elif isinstance(value, (list, tuple)):
        for word in value:
            yield from _entries(flag, word)
    elif isinstance(value, str):
        yield from _entries_of_word(flag, value)
    elif isinstance(value, numbers.Number):
        yield OTHERS, value
    else:
        raise _malformed(flag, value)


def _entries_of_word(flag: str, word: str) -> Iterator[tuple[str, object]]:
    """A word may hold several entries with commas between them, but a name may hold a comma too."""
    parts = word.split(",")
    holds_several = "=" in word and all(map(_WORD.fullmatch, parts))
    for part in parts if holds_several else [word]:
        match = _WORD.fullmatch(part)
        if match is None:
            raise _malformed(flag, word)
        yield normal_segment((match["name"] or OTHERS).strip()), int(match["count"])


def normal_segment(name: str) -> str:
    """Return a segment's name as quotas and the table of people are matched. Unicode can spell é in two ways."""
    return unicodedata.normalize("NFC", name)


def _malformed(flag: str, value: object) -> InputError:
    return InputError(
        f"{flag} must be a whole number for all segments, or NAME=N for some, not {excerpt(value)}. "
        "Put a name with blanks in quotes."
    )
