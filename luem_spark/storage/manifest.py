"""The JSON files that this package stores, and the manifest that marks a folder as its own.

Every such file has a "format" version, so that an earlier release can refuse what it would misread.
"""

import json
from typing import Any, TypedDict, cast

from ..errors import InputError
from ..formats.files import Files
from ..records import FORMAT

MANIFEST = "_luem.json"


class Manifest(TypedDict):
    """What kind of output a folder holds, and the paths of its files, relative to the folder."""

    format: int
    kind: str
    files: list[str]


def to_json(value: object, indent: int | None = 2) -> str:
    """Return the text of a JSON file. NaN and infinity are refused, as they are not JSON."""
    return json.dumps(value, indent=indent, allow_nan=False) + "\n"


def read_json(files: Files, path: str) -> dict[str, Any]:
    """Return the object in one of this package's JSON files. Raises InputError unless this release knows its format."""
    try:
        content = json.loads(files.read(path))
        version = int(content["format"])
    except PermissionError as error:
        raise InputError(f"Cannot read {files.absolute(path)}: {error}. Check its permissions.") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise missing_or_damaged(files.absolute(path)) from None
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, from a newer release. Upgrade luem-spark to read it.")
    return dict(content)


def missing_or_damaged(path: str) -> InputError:
    return InputError(f"{path} is missing or damaged. Write it again with the command that made it.")


def manifest_text(kind: str, names: list[str]) -> str:
    return to_json(Manifest(format=FORMAT, kind=kind, files=names))


def read_manifest(files: Files, folder: str) -> Manifest | None:
    """Return the manifest of a folder, or None if it has none."""
    path = f"{folder}/{MANIFEST}"
    if not files.stat(path):
        return None
    return cast(Manifest, read_json(files, path))
