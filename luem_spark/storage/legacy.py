"""Repairing what a killed run of an earlier release left behind.

Those releases replaced a folder NAME by renaming whole folders. They wrote the new output beside it, as
`.NAME.luem-` and 32 hexadecimal digits, and moved the old output to `.NAME.luem-old`. A killed run can leave either.
"""

import re
from contextlib import suppress

from ..formats.files import Files
from .commit import SUCCESS, contents
from .manifest import read_manifest

_GLOB_CHARACTER = re.compile(r"[*?[\]{}\\]")
_GLOB_FOR_A_UUID = "[0-9a-f]" * 32


def recover_renamed_folder(files: Files, folder: str) -> None:
    """Remove such leftovers beside `folder`. If the folder itself is not whole, first put the old output back."""
    parent, _, name = folder.rpartition("/")
    prefix = f"{parent}/.{name}.luem-"
    backup = f"{prefix}old"
    with suppress(PermissionError):  # Only the folder itself need be open to this user, and not its parent.
        if not _GLOB_CHARACTER.search(prefix):  # Otherwise the pattern could match somebody else's files.
            for staging in files.glob(prefix + _GLOB_FOR_A_UUID):
                files.delete(staging.path)
        if not files.stat(backup):
            return
        if not _is_whole(files, folder):
            _move_back(files, backup, folder)
        files.delete(backup)


def _is_whole(files: Files, folder: str) -> bool:
    manifest = read_manifest(files, folder)
    if not manifest:
        return False
    return all(files.stat(f"{folder}/{name}") for name in [*manifest["files"], SUCCESS])


def _move_back(files: Files, backup: str, folder: str) -> None:
    """`_SUCCESS` goes first and comes last, so that it never marks a part of the output."""
    files.delete(f"{folder}/{SUCCESS}")
    for name in sorted(contents(files, backup), key=lambda name: name == SUCCESS):
        files.rename(f"{backup}/{name}", f"{folder}/{name}")
