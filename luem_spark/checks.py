"""The values that arguments may take, and the checks for them.

Each check returns the value in its normal form, or raises an InputError that says what would be accepted.
"""

import datetime
import itertools
import math
import numbers
import re

from .errors import InputError, excerpt

ENGINES = ("spark", "local")
PLACEMENTS = ("auto", "replicated", "partitioned")
BACKENDS = ("native", "graphframes")

LINE_FORMATS = ("edgelist", "mtx", "jsonl")
TABLE_FORMATS = ("parquet", "orc")
DOCUMENT_FORMATS = ("gml", "graphml", "gexf", "pajek", "metis", "adjlist", "xlsx", "json")
FORMATS = (*LINE_FORMATS, *TABLE_FORMATS, *DOCUMENT_FORMATS)

BASELINES = ("degree", "alpha", "coreness", "clustering", "betweenness", "closeness", "harmonic", "influence")
ALGORITHMS = ("era", "ba", "fca", "optimal", *BASELINES)

MAX_COUNT = 2**31 - 1  # The largest signed 32-bit integer.
DEEPEST = 100  # The most levels of nesting in an input. It is well below Python's limit on recursion.

# `real_number` includes its lower limit and excludes its upper one. These two exclude 0 and include 1.
JUST_ABOVE_ZERO = math.ulp(0)
JUST_ABOVE_ONE = math.nextafter(1, 2)

_LENGTH = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+) *([hdw])")
_SECONDS_IN = {"h": 3600, "d": 86_400, "w": 604_800}
_SHORTEST_SECONDS = 60
_LONGEST_SECONDS = 36_525 * _SECONDS_IN["d"]

# A quoted string, whose brackets do not nest, or a run of anything else that is not a bracket.
_NOT_A_BRACKET = re.compile(r'"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|[^][{}"]+')


def whole_number(name: str, value: object, low: int = 1, high: int = MAX_COUNT) -> int:
    """Return the value as an int from `low` to `high`, both included. True and False are not numbers here."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise InputError(f"{name} must be a whole number, {low} or more, not {excerpt(value)}.")
    if int(value) > high:
        raise InputError(f"{name} must be at most {high:,}, not {value}.")
    return int(value)


def real_number(name: str, value: object, wanted: str, low: float = -math.inf, high: float = math.inf) -> float:
    """Return the value as a float from `low` to below `high`. `wanted` describes that range in the message."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= float(value) < high:
        raise InputError(f"{name} must be {wanted}, not {excerpt(value)}.")
    return float(value)


def one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"Unknown {name} {excerpt(value)}. Choose from: {', '.join(choices)}.")
    return str(value)


def length_of_time(name: str, value: object) -> datetime.timedelta:
    """Return a timedelta, or text such as "12h", "90d" or "2w", as a timedelta from a minute to a century."""
    match = _LENGTH.fullmatch(value.strip().lower()) if isinstance(value, str) else None
    if match:
        seconds = float(match[1]) * _SECONDS_IN[match[2]]
    elif isinstance(value, datetime.timedelta):
        seconds = value.total_seconds()
    else:
        raise InputError(
            f"{name} must be a number with h, d or w for hours, days or weeks, such as 90d, not {excerpt(value)}."
        )
    if not _SHORTEST_SECONDS <= seconds <= _LONGEST_SECONDS:
        raise InputError(f"{name} must be from a minute to 100 years long, not {excerpt(str(value))}.")
    return datetime.timedelta(seconds=seconds)


def length_text(length: datetime.timedelta) -> str:
    """Spell a length as results record it: in days if they are whole, and otherwise in hours."""
    days, rest = divmod(length, datetime.timedelta(days=1))
    return f"{length / datetime.timedelta(hours=1):.12g}h" if rest else f"{days}d"


def column_name_or_number(name: str, value: object) -> object:
    """Check only the type. Whether the column exists is known once the table has been opened."""
    if type(value) not in (str, int):
        raise InputError(f"{name} must be a column's name or its number from 1, not {excerpt(value)}.")
    return value


def shallow(where: str, text: str) -> str:
    """Return the text, unless its brackets nest too deep. Parsers of JSON, TOML and GML recurse for each level."""
    if text.count("[") + text.count("{") <= DEEPEST:
        return text
    brackets = _NOT_A_BRACKET.sub("", text)
    depths = itertools.accumulate(1 if bracket in "[{" else -1 for bracket in brackets)
    if any(depth > DEEPEST for depth in depths):
        raise too_deep(where)
    return text


def too_deep(where: str) -> InputError:
    return InputError(f"{where} is nested deeper than the limit of {DEEPEST} levels. Flatten it, or check the file.")
