"""Parses JSON into Python's values, for a line of JSON Lines and for a whole document alike."""

import json
from typing import Any

from ...checks import shallow

# MongoDB exports a value of a type that JSON lacks as an object with one of these keys, as in {"$date": "2024-03-01"}.
_TYPE_KEYS = {"$date", "$oid", "$uuid", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"}


def parse_json(text: str, path: str) -> Any:
    """Raises a ValueError if the text is not JSON, and an InputError if it is nested too deeply."""
    return json.loads(shallow(path, text), object_hook=_unwrapped if '"$' in text else None)


def _unwrapped(record: dict[str, Any]) -> Any:
    if len(record) == 1 and record.keys() <= _TYPE_KEYS:
        return next(iter(record.values()))
    return record


def is_nested(value: object) -> bool:
    return isinstance(value, (list, dict))
