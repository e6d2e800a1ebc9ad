"""The values that arguments may take. Each check returns the value, or says what would do."""

import math
import numbers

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

MAX_COUNT = 2**31 - 1


def whole_number(name: str, value: object, low: int = 1, high: int = MAX_COUNT) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise InputError(f"{name} must be a whole number, {low} or more, not {excerpt(value)}.")
    if int(value) > high:
        raise InputError(f"{name} must be at most {high:,}, not {value}.")
    return int(value)


def one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"Unknown {name} {excerpt(value)}. Choose from: {', '.join(choices)}.")
    return str(value)


def real_number(name: str, value: object, wanted: str, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= float(value) < high:
        raise InputError(f"{name} must be {wanted}, not {excerpt(value)}.")
    return float(value)
