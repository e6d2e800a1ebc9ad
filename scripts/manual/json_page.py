"""The reference of the JSON keys, from the types in records.py and the `#:` comments on their keys."""

import ast
import inspect
import re
import types
from collections.abc import Iterator
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

from markup import link_to_heading, prose, table
from sphinx.pycode import ModuleAnalyzer

from luem_spark import records
from luem_spark.options import options_of
from luem_spark.options.commands import PURPOSES

SOURCE = "luem_spark/records.py"

# tests/docs/test_reference.py sets these beside what the commands really print.
ANSWERS = {
    "select": records.ResultRecord,
    "score": records.ResultRecord,
    "info": records.InfoRecord,
    "prepare": records.About,
    "group": records.GroupRecord,
    "anv": records.AnvRecord,
    "compare": records.ComparisonRecord,
    "backtest": records.BacktestRecord,
    "report": records.ReportRecord,
    "diff": records.DiffRecord,
    "generate": records.GeneratedRecord,
    "status": records.StatusRecord,
}
JSON_TYPES = {int: "integer", float: "number", str: "text", bool: "boolean", types.NoneType: "null"}

INTRODUCTION = """\
With `--json`, a command prints one object. `result.json` holds the same object, and `to_dict()` returns it in Python.
A later release may add keys, but it removes none and changes the meaning of none.

A key that is marked *optional* is there only where it applies. An id is an integer or text, as in the graph."""

# Python keeps neither comments nor the bases of a TypedDict, so both are read from the source.
_COMMENTS = ModuleAnalyzer.for_module(records.__name__).find_attr_docs()
_CLASSES = {node.name: node for node in ast.parse(inspect.getsource(records)).body if isinstance(node, ast.ClassDef)}

# If several commands have an option of one name, that of the first command describes it.
_OPTIONS = {option.name: option for command in reversed(PURPOSES) for option in options_of(command)}


def blocks() -> Iterator[str]:
    yield "# JSON keys"
    yield INTRODUCTION
    yield table(["command", "prints"], [(f"`{command}`", _described(ANSWERS[command])) for command in PURPOSES])

    # Each object is followed by those inside it.
    for record in dict.fromkeys(inner for answer in ANSWERS.values() for inner in _records_in(answer)):
        yield f"## {_title(record)}"
        yield prose(inspect.getdoc(record))
        yield table(["key", "type", "meaning"], _keys(record))


def _records_in(annotation: Any) -> Iterator[type]:
    """Yield every record that a value of this type is or holds."""
    if is_typeddict(annotation):
        yield annotation
    parts = get_type_hints(annotation).values() if is_typeddict(annotation) else get_args(annotation)
    for part in parts:
        yield from _records_in(part)


def _title(record: type) -> str:
    """Return "Comparison row" for ComparisonRow, and "Result" for ResultRecord."""
    words = re.findall("[A-Z][a-z]*", record.__name__.removesuffix("Record"))
    return " ".join(words).capitalize()


def _keys(record: Any) -> Iterator[tuple[str, str, str]]:
    """Yield a row for each key. Those that are always there come first."""
    annotations = get_type_hints(record)
    for key in sorted(annotations, key=lambda key: key in record.__optional_keys__):
        optional = ", *optional*" if key in record.__optional_keys__ else ""
        yield f"`{key}`", _described(annotations[key]) + optional, prose(_meaning(record, key))


def _meaning(record: type, key: str) -> str:
    for name in _with_bases(record.__name__):
        if (name, key) in _COMMENTS:
            return " ".join(_COMMENTS[name, key]).strip()
    if record is records.Parameters and key in _OPTIONS:
        return f"{_OPTIONS[key].flag}: {_OPTIONS[key].description}"
    raise SystemExit(f"In {SOURCE}, the key {key} of {record.__name__} needs a comment that starts with #:.")


def _with_bases(name: str) -> Iterator[str]:
    """Yield a class's name and those of its bases."""
    yield name
    for base in map(ast.unparse, _CLASSES[name].bases):
        if base in _CLASSES:
            yield from _with_bases(base)


def _described(annotation: Any) -> str:
    """Return a type in JSON's words."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if is_typeddict(annotation):
        return link_to_heading(_title(annotation), _title(annotation))
    if origin is Literal:
        return ", ".join(f"`{word}`" for word in arguments)
    if origin in (Union, types.UnionType):
        # A whole number is a number too, so there is no need to name both.
        return " or ".join(_described(each) for each in arguments if not (each is int and float in arguments))
    if origin is list:
        return f"list of {_described(arguments[0])}"
    if origin is dict:
        return f"map from name to {_described(arguments[1])}"
    return JSON_TYPES[annotation]
