"""Replacing files so that a reader never takes half of an output for the whole, even if the writer is killed.

A single file is written elsewhere and then renamed. A folder needs more, because a store such as S3 moves only one file
at a time, and may fail at any of them. So its files are replaced under a rollback journal:

1. The journal is written. It lists the old files and the new.
2. `_SUCCESS` is removed.
3. The old files are moved into a backup folder.
4. The new files are moved in from a staging folder.
5. `_SUCCESS` is written. This is the commit.

A journal without `_SUCCESS` therefore means that the old files must be put back, which `recover` does. The folder
itself is never replaced, so it keeps its permissions.
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..errors import Unavailable
from ..formats.files import Access, Files
from ..records import FORMAT
from . import leases
from .leases import Lease

SUCCESS = "_SUCCESS"
_SUCCESS_CHECKSUM = f".{SUCCESS}.crc"  # Hadoop writes this beside it on a local disk.

# Whatever has a name that starts like this is this package's own, and no part of the output.
SCRATCH_PREFIX = ".luem-"
BACKUP = f"{SCRATCH_PREFIX}previous"
JOURNAL = f"{BACKUP}/{SCRATCH_PREFIX}journal.json"

_OWNER_ONLY = Access(0o700, None)


def contents(files: Files, folder: str, prefix: str = "") -> Iterator[str]:
    """Yield the path of every file below `folder`, relative to it and after `prefix`. Scratch files are left out."""
    for entry in files.children(folder):
        if entry.name.startswith(SCRATCH_PREFIX):
            continue
        if entry.folder:
            yield from contents(files, entry.path, f"{prefix}{entry.name}/")
        else:
            yield prefix + entry.name


def new_scratch_path(folder: str) -> str:
    """Return a path in `folder` that no other run will use."""
    return f"{folder}/{SCRATCH_PREFIX}{uuid.uuid4().hex}"


def make_private_folder(files: Files, path: str) -> None:
    """Make a folder that only its owner can open, so that a file in transit is never more open than in its place."""
    if not files.is_object_store(path):  # Such a store has neither folders nor modes.
        files.make_folder(path)
        files.set_access(path, _OWNER_ONLY)


@contextmanager
def draft_of(files: Files, path: str) -> Iterator[str]:
    """Yield a path to write, which then becomes `path` in one step, with the mode and the group of what was there."""
    if files.is_object_store(path):  # There, a file appears whole or not at all.
        yield path
        return
    folder, _, name = files.absolute(path).rpartition("/")
    scratch = new_scratch_path(folder)
    draft = f"{scratch}/{name}"
    try:
        make_private_folder(files, scratch)
        yield draft
        if files.stat(path):
            _copy_access(files, path, draft)
        files.rename(draft, path)
    finally:
        with suppress(OSError, Unavailable):
            files.delete(scratch)


def write_atomically(files: Files, path: str, content: bytes) -> None:
    """Write a small file, whole or not at all."""
    with draft_of(files, path) as draft:
        files.write(draft, content)


def replace_files(files: Files, folder: str, staging: str, new: list[str], lease: Lease) -> None:
    """Replace all files of `folder` by those named `new` in `staging`. The last of those must be the manifest.

    The caller must call `recover` afterwards, whether or not this succeeds.
    """
    present = list(contents(files, folder))
    old = [name for name in present if name not in (SUCCESS, _SUCCESS_CHECKSUM)]
    _match_access(files, folder, staging, old, new)

    lease.check()
    make_private_folder(files, f"{folder}/{BACKUP}")
    journal = {"format": FORMAT, "old": old, "new": new, "whole": SUCCESS in present}
    files.write(f"{folder}/{JOURNAL}", json.dumps(journal).encode())

    lease.check()
    files.delete(f"{folder}/{SUCCESS}")
    _move_files(files, old, lease, source=folder, target=f"{folder}/{BACKUP}")
    _move_files(files, new, lease, source=staging, target=folder)

    lease.check()
    files.write(f"{folder}/{SUCCESS}", b"")
    if old:
        manifest = new[-1]
        _copy_access(files, f"{folder}/{manifest}", f"{folder}/{SUCCESS}")


def recover(files: Files, folder: str, lease: Lease) -> None:
    """Roll back a replacement that did not finish, and remove the scratch files that any run has left.

    This too may be killed at any point, and the next call finishes the job.
    """
    names = [entry.name for entry in files.children(folder)]
    if BACKUP in names and SUCCESS not in names:
        _roll_back(files, folder, lease)
    for name in names:
        if name.startswith(SCRATCH_PREFIX) and not name.startswith(leases.PREFIX):
            lease.check()
            files.delete(f"{folder}/{name}")


def recover_for_reading(files: Files, folder: str) -> None:
    """Wait for a replacement that is under way, or roll back one that failed. Otherwise nothing is written."""
    if files.stat(f"{folder}/{JOURNAL}") and not files.stat(f"{folder}/{SUCCESS}"):
        with Lease(files, folder) as lease:
            recover(files, folder, lease)


def _roll_back(files: Files, folder: str, lease: Lease) -> None:
    try:
        journal = json.loads(files.read(f"{folder}/{JOURNAL}"))
    except (FileNotFoundError, ValueError):
        return  # No file is moved before the journal is whole, so there is nothing to undo.

    # A file with one of the old names may still be the old file. If it is the new one, its backup replaces it below.
    for name in journal["new"]:
        if name not in journal["old"]:
            lease.check()
            files.delete(f"{folder}/{name}")
    backup = f"{folder}/{BACKUP}"
    _move_files(files, list(contents(files, backup)), lease, source=backup, target=folder)
    for subfolder in _subfolders(journal["new"]):
        files.delete_if_empty(f"{folder}/{subfolder}")

    if journal["whole"]:
        lease.check()
        files.write(f"{folder}/{SUCCESS}", b"")


def _move_files(files: Files, names: list[str], lease: Lease, *, source: str, target: str) -> None:
    for name in names:
        lease.check()
        files.rename(f"{source}/{name}", f"{target}/{name}")


def _subfolders(names: list[str]) -> set[str]:
    """Return the folders that these relative paths lie in, apart from the top one."""
    return {name.rpartition("/")[0] for name in names} - {""}


def _match_access(files: Files, folder: str, staging: str, old: list[str], new: list[str]) -> None:
    """Give the staged files the mode and the group that they shall have in `folder`.

    A file is as open as the one that it replaces, or else as the old manifest. If there is neither, it gets the
    folder's group, and is no more open than the folder.
    """
    folder_access = files.access(folder)
    if folder_access is None:  # The store has no modes.
        return
    for subfolder in _subfolders(new):
        if not files.stat(f"{folder}/{subfolder}"):
            files.make_folder(f"{folder}/{subfolder}")
            files.set_access(f"{folder}/{subfolder}", folder_access)

    manifest = new[-1]
    for name in new:
        staged = f"{staging}/{name}"
        if name in old:
            _copy_access(files, f"{folder}/{name}", staged)
        elif manifest in old:
            _copy_access(files, f"{folder}/{manifest}", staged)
        else:
            _limit_access(files, staged, folder_access)


def _copy_access(files: Files, source: str, target: str) -> None:
    access = files.access(source)
    if access:
        files.set_access(target, access)


def _limit_access(files: Files, path: str, limit: Access) -> None:
    """Give a file the group of `limit`, and take away the rights that `limit` lacks."""
    access = files.access(path)
    if access:
        files.set_access(path, Access(access.mode & limit.mode, limit.group))
