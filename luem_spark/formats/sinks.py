"""Folders that the file sink of Spark's Structured Streaming writes.

A batch that failed leaves its files in such a folder, so only the files in the sink's commit log are data. The log is
a folder with one file for each batch, named by its number. That file holds the line "v1", and then a line of JSON for
each data file. Every so often a batch's file is a compacted one, which also repeats all batches before it.
"""

import json
import re
from urllib.parse import unquote

from ..errors import InputError
from .files import Entry, Files

LOG = "_spark_metadata"
_BATCH_NAME = re.compile(r"(?P<number>[0-9]+)(?P<compact>\.compact)?")


def committed(files: Files, folder: str, entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """Returns the entries without the files below `folder` that its log lacks, and a note if there are any."""
    # Files are matched by name, because the names are unique and, unlike the paths, survive a move of the folder.
    logged_names = _logged_names(files, folder)
    uncommitted = {entry for entry in entries if entry.path.startswith(f"{folder}/") and entry.name not in logged_names}
    if not uncommitted:
        return entries, []
    example = min(uncommitted).name
    cause = f"the stream that writes {folder} has not committed {len(uncommitted):,} files, such as {example}"
    remedy = f"To read them all the same, give the pattern '{folder}/*'."
    if len(uncommitted) == len(entries):
        raise InputError(f"There are no edges to read: {cause}. {remedy}")
    note = f"Passed over, as Spark does: {cause}. {remedy}"
    return [entry for entry in entries if entry not in uncommitted], [note]


def _logged_names(files: Files, folder: str) -> set[str]:
    """Returns the names of all committed files. It reads the log backwards, as far as the last compacted batch."""
    batches = []
    for entry in files.children(f"{folder}/{LOG}"):
        match = _BATCH_NAME.fullmatch(entry.name)
        if match:
            batches.append((int(match["number"]), bool(match["compact"]), entry.path))
    names: set[str] = set()
    for _, is_compacted, path in sorted(batches, reverse=True):
        names |= _names_in_batch(files, path, folder)
        if is_compacted:
            break
    return names


def _names_in_batch(files: Files, path: str, folder: str) -> set[str]:
    try:
        version, *lines = files.read(path).splitlines()
        if version != b"v1":
            raise ValueError
        urls = (json.loads(line)["path"] for line in lines)
        return {unquote(url.rpartition("/")[2]) for url in urls}
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} should list what a Spark stream has written, and cannot be understood. Pass the folder as "
            f"a DataFrame, or give the pattern '{folder}/*' to read every file."
        ) from None
