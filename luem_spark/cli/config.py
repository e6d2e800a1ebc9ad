"""Options from a TOML file: the flags' own names at the top, and Spark's settings under [spark]."""

import argparse
import datetime
import difflib
import re
import sys
from collections.abc import Iterator
from typing import Any

from ..checks import DEEPEST, shallow, too_deep
from ..errors import InputError, excerpt

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

LARGEST_FILE = 16 << 20


def did_you_mean(word: str, choices: list[str], cutoff: float = 0.6) -> str:
    return "".join(f" Did you mean {match!r}?" for match in difflib.get_close_matches(word, choices, 1, cutoff))


def read_config(
    path: str, parser: argparse.ArgumentParser, all_parsers: list[argparse.ArgumentParser]
) -> tuple[dict[str, Any], dict[str, str]]:
    """This command's options, and Spark's settings. Keys that belong to other commands are passed over."""
    try:
        content = tomllib.loads(_text(path))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path given to --config.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from None
    known = {action.dest for each in all_parsers for action in each._actions} - {"help", "config"}
    own = {action.dest: action for action in parser._actions}
    spark = content.pop("spark", {})
    if not isinstance(spark, dict):
        raise InputError(f"In {path}, spark must be a table of settings: write [spark] above them.")
    options = {}
    for key, value in content.items():
        name = key.replace("-", "_")
        if name not in known:
            names = [name.replace("_", "-") for name in [*known, "spark"]]
            raise InputError(f"{path} has an unknown key {excerpt(key)}.{did_you_mean(key.lower(), names, 0)}")
        if name in own:
            options[name] = _checked(value, own[name], f"In {path}, {key}")
    settings = dict(_flattened(spark))
    if misplaced := [key for key in settings if key.replace("-", "_") in known - {"master"}]:
        raise InputError(f"In {path}, {misplaced[0]} stands under [spark]. Move it above that line.")
    return options, _prefixed(settings)


def salvage(path: str) -> dict[str, Any]:
    """What can be read of a job file that may be wrong: its texts, and Spark's settings."""
    try:
        content = tomllib.loads(_text(path))
    except (OSError, ValueError):
        return {}
    spark = _prefixed(dict(_flattened(content["spark"]))) if isinstance(content.get("spark"), dict) else {}
    return {key: value for key, value in content.items() if isinstance(value, str)} | {"spark": spark}


def _prefixed(settings: dict[str, str]) -> dict[str, str]:
    return {key if key.startswith("spark.") else f"spark.{key}": value for key, value in settings.items()}


def _text(path: str) -> str:
    with open(path, "rb") as file:
        raw = file.read(LARGEST_FILE + 1)
    if len(raw) > LARGEST_FILE:
        raise InputError(f"{path} is over the limit of 16 MB for a job file. Put long lists in files of their own.")
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    # A dotted key nests too, and costs the parser the square of its length.
    keys = re.finditer(r"(?m)(?:^|[{,])[^=\n{,]*", re.sub(r"\"[^\"\n]*\"|'[^'\n]*'|#.*", "", text))
    if any(key[0].count(".") > DEEPEST for key in keys):
        raise too_deep(path)
    return shallow(path, text)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, str(value).lower() if isinstance(value, bool) else str(value)


def _checked(value: Any, action: argparse.Action, where: str) -> Any:
    if action.nargs == "+":
        return [_one(item, action, where) for item in (value if isinstance(value, list) else [value])]
    return _one(value, action, where)


def _one(value: Any, action: argparse.Action, where: str) -> Any:
    if action.dest == "header" and isinstance(value, bool):
        value = "yes" if value else "no"
    if action.dest in ("since", "until", "budget") and isinstance(value, (datetime.date, float)):
        value = str(value)
    kinds: dict[Any, tuple[str, tuple[type, ...]]] = {
        int: ("a whole number", (int,)),
        float: ("a number", (int, float)),
    }
    wanted, types = ("true or false", (bool,)) if action.nargs == 0 else kinds.get(action.type, ("text", (str, int)))
    if type(value) not in types:
        raise InputError(f"{where} must be {wanted}, not {excerpt(value)}.")
    if action.choices and value not in action.choices:
        raise InputError(f"{where} must be one of {', '.join(action.choices)}, not {excerpt(value)}.")
    return str(value) if wanted == "text" else value
