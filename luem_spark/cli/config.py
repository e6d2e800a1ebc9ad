"""The job file: a TOML file with options under their flags' names at the top, and Spark's settings under [spark].

Which keys exist, and the form of each value, come from the declarations in options/.
"""

import codecs
import datetime
import difflib
import re
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..checks import DEEPEST, shallow, too_deep
from ..errors import InputError, excerpt
from ..options import options_of
from ..options.commands import EVERY_COMMAND
from ..options.declaration import Kind, Option

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_FILE_BYTES = 16 << 20

_STRING_OR_COMMENT = re.compile(r"\"[^\"\n]*\"|'[^'\n]*'|#.*")
_POSSIBLE_KEY = re.compile(r"(?m)(?:^|[{,])[^=\n{,]*")  # At the start of a line, or inside an inline table.


class JobFile(NamedTuple):
    """What a job file says to one command."""

    options: dict[str, Any]  # By their names in Python, with values as argparse would give them.
    spark: dict[str, str]  # Each key starts with "spark.".


class _Form(NamedTuple):
    """The TOML types that a kind of option accepts, and what a message calls them."""

    types: tuple[type, ...]
    description: str


_TEXT = _Form((str, int), "text")  # An id or a column may be written as a bare number.
_OTHER_FORMS = {
    Kind.INTEGER: _Form((int,), "a whole number"),
    Kind.NUMBER: _Form((int, float), "a number"),
    Kind.SWITCH: _Form((bool,), "true or false"),
}


def read_config(path: str, command: str) -> JobFile:
    """Read and check a job file. Keys of other commands are passed over, so that one file can serve several."""
    content = _parse_toml(path)
    spark_table = content.pop("spark", {})
    if not isinstance(spark_table, dict):
        raise InputError(f"In {path}, spark must be a table of settings: write [spark] above them.")

    known_names = {option.name for other in EVERY_COMMAND for option in options_of(other)} - {"config"}
    taken = {option.name: option for option in options_of(command)}
    values = {}
    for key, value in content.items():
        name = key.replace("-", "_")
        if name not in known_names:
            raise _unknown_key(path, key, known_names)
        if name in taken:
            values[name] = _as_from_a_flag(value, taken[name], f"In {path}, {key}")

    # In TOML, every key after a table's heading belongs to that table. Only "master" is a setting of Spark's too.
    for key, _ in _flattened(spark_table):
        if key != "master" and key.replace("-", "_") in known_names:
            raise InputError(f"In {path}, {key} stands under [spark]. Move it above that line.")
    return JobFile(values, _spark_settings(spark_table))


def salvage(path: str) -> dict[str, Any]:
    """Return what can be read of a job file that may be wrong: the keys whose values are text, and `spark`."""
    try:
        content = _parse_toml(path)
    except InputError:
        return {}
    texts = {key: value for key, value in content.items() if isinstance(value, str)}
    spark_table = content.get("spark")
    settings = _spark_settings(spark_table) if isinstance(spark_table, dict) else {}
    return texts | {"spark": settings}


def did_you_mean(word: str, choices: list[str], cutoff: float = 0.6) -> str:
    """Return a sentence, with a space before it, that names the closest choice; or "" if none is within `cutoff`."""
    matches = difflib.get_close_matches(word, choices, n=1, cutoff=cutoff)
    return f" Did you mean {matches[0]!r}?" if matches else ""


def _unknown_key(path: str, key: str, known_names: set[str]) -> InputError:
    known_keys = [name.replace("_", "-") for name in [*known_names, "spark"]]
    hint = did_you_mean(key.lower(), known_keys, cutoff=0)
    return InputError(f"{path} has an unknown key {excerpt(key)}.{hint}")


def _parse_toml(path: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_read_text(path))
    except InputError:  # It is a ValueError too, but already has its message.
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path given to --config.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from None


def _read_text(path: str) -> str:
    """Return the file's text, unless it is too large or nests too deep to be parsed safely."""
    with open(path, "rb") as file:
        raw = file.read(MAX_FILE_BYTES + 1)
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of 16 MB for a job file. Put long lists in files of their own.")
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")

    # A dotted key nests as brackets do, and costs the parser the square of its length.
    keys = _POSSIBLE_KEY.finditer(_STRING_OR_COMMENT.sub("", text))
    if any(key.group().count(".") > DEEPEST for key in keys):
        raise too_deep(path)
    return shallow(path, text)


def _spark_settings(table: dict[str, Any]) -> dict[str, str]:
    """Return the table [spark] as Spark's own settings, whether or not its keys were written with "spark."."""
    return {"spark." + key.removeprefix("spark."): value for key, value in _flattened(table)}


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each dotted key with its value as text. TOML reads `driver.memory` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, bool):
            yield prefix + key, str(value).lower()
        else:
            yield prefix + key, str(value)


def _as_from_a_flag(value: Any, option: Option, where: str) -> Any:
    """Return a TOML value as argparse would give it for the option's flag. `where` opens a message about it."""
    if option.kind is Kind.QUOTA:
        return value  # Its own check takes a number, words or a table.
    if not option.takes_a_list:
        return _single_value(value, option, where)
    items = value if isinstance(value, list) else [value]
    return [_single_value(item, option, where) for item in items]


def _single_value(value: Any, option: Option, where: str) -> Any:
    if option.kind is Kind.YES_OR_NO and isinstance(value, bool):
        value = "yes" if value else "no"
    if option.kind is Kind.FIGURE and isinstance(value, (datetime.date, float)):
        value = str(value)

    form = _OTHER_FORMS.get(option.kind, _TEXT)
    if type(value) not in form.types:  # With isinstance, true would pass as a whole number.
        raise InputError(f"{where} must be {form.description}, not {excerpt(value)}.")
    if option.choices and value not in option.choices:
        raise InputError(f"{where} must be one of {', '.join(option.choices)}, not {excerpt(value)}.")
    return str(value) if form is _TEXT else value
