"""Reading sizes and times as Spark's settings spell them."""

import re

from ...errors import InputError

_SIZE_UNITS = "bkmgtp"  # Each is 1024 times the one before.
_SECONDS_IN_UNIT = {"s": 1, "m": 60, "min": 60}
_MILLISECOND = 0.001


def size_setting(text: str, unit: str = "b") -> int:
    """Return the bytes in a size such as "100m". `unit` is the unit of a bare number."""
    size = re.fullmatch(r"\s*(\d+)\s*(?:([bkmgtp])b?)?\s*", text.lower())
    if not size:
        raise InputError(f"{text!r} in Spark's settings is not a size. Write it like 100m or 2g.")
    power = _SIZE_UNITS.index(size[2] or unit)
    return int(size[1]) << (10 * power)


def seconds_setting(text: str | None, default: float) -> float:
    """Return the seconds in a time such as "3s". Any unit but seconds and minutes is taken for milliseconds."""
    time = re.fullmatch(r"(\d+)\s*(\w*)", (text or "").strip())
    if not time:
        return default
    return int(time[1]) * _SECONDS_IN_UNIT.get(time[2], _MILLISECOND)
