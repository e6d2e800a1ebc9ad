"""Lakehouse tables: Delta, Iceberg, Hudi and Hive ACID.

Such a table is a folder of Parquet or ORC files, but its files keep rows that have been deleted, and only its metadata
says which rows are current. So it is never read as a plain folder. The Spark engine reads it through the format's Spark
package, and this module reads a local Delta or Iceberg table through the format's Python library.
"""

import importlib
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyarrow as pa

from ..errors import InputError

# The Spark package, and the Python module, that reads each format.
PACKAGES = {
    "Delta": "io.delta:delta-spark",
    "Iceberg": "org.apache.iceberg:iceberg-spark-runtime",
    "Hudi": "org.apache.hudi:hudi-spark-bundle",
}
_LIBRARIES = {"Delta": "deltalake", "Iceberg": "pyiceberg.table"}

# The names that mark a folder as a table. Iceberg's versions are in a folder called metadata.
MARKS = {"_delta_log": "Delta", ".hoodie": "Hudi", "_orc_acid_version": "Hive ACID"}
ICEBERG_VERSION = re.compile(r"v?(\d+)(-[-0-9a-f]+)?(\.gz)?\.metadata\.json(\.gz)?")
ACID_FOLDER = re.compile(r"(delete_)?delta_\d{7,}_\d{7,}.*")

# Returns the named columns of so many of a table's first rows, or of all rows for None.
Scan = Callable[[list[str], int | None], pa.Table]


class Lake(InputError):
    """Raised on finding a lakehouse table. A caller that can read it catches this, and for any other it is a refusal.

    It holds the table's format as `kind`, and its folder as `root`. `whole` says that the user gave just that folder,
    and not a part of it or a folder above it.
    """

    def __init__(self, kind: str, root: str, whole: bool) -> None:
        remedy = "Pass it as a DataFrame" if whole else "Give that table's own folder"
        super().__init__(
            f"{root} is a table in the {kind} format, whose files may hold deleted rows and cannot be read as they "
            f"are. {remedy}, or export its rows."
        )
        self.kind = kind
        self.root = root
        self.whole = whole

    def unreadable(self, cause: object = None) -> InputError:
        """Returns the error for a table whose reader failed with `cause`, or, without a cause, is not installed."""
        remedies = []
        if self.kind in PACKAGES:
            remedies.append(f"run on Spark with its package ({PACKAGES[self.kind]})")
        if self.kind in _LIBRARIES and cause is None:
            remedies.append("for a folder on this machine, pip install '.[lakehouse]'")
        remedies += ["give it as table:NAME or as a DataFrame", "or export its rows"]
        if cause:
            first_line = str(cause).strip().splitlines()[0]
            reason = f"its reader failed ({first_line[:200]})"
        else:
            reason = "no reader for it is here"
        return InputError(
            f"{self.root} is a table in the {self.kind} format, and {reason}. To read it, {'; '.join(remedies)}."
        )


def iceberg_version(lake: Lake, names: Iterable[str]) -> tuple[str, list[str]]:
    """Returns the newest among the names of an Iceberg table's metadata files, and a note if it may not be current."""
    versions = {}
    for name in names:
        match = ICEBERG_VERSION.fullmatch(name)
        if match:
            versions[name] = int(match[1])
    highest = max(versions.values())
    newest, *tied = (name for name, version in versions.items() if version == highest)
    if tied:
        raise lake.unreadable("only its catalog knows which version is current")
    # A file with a name such as v7 is itself the commit. With any other name, the commit is made in a catalog.
    if newest.startswith("v"):
        return newest, []
    note = f"The Iceberg table was read at its newest version, {newest}. Give table:NAME to ask its catalog instead."
    return newest, [note]


def open_with_library(lake: Lake, location: str) -> tuple[pa.Schema, Scan]:
    """Returns a local table's schema and a function that reads it.

    `location` is the table's folder, or for Iceberg its metadata file.
    """
    try:
        library = importlib.import_module(_LIBRARIES[lake.kind])
    except (KeyError, ImportError):
        raise lake.unreadable() from None
    with _failures_as_input_errors(lake):
        if lake.kind == "Iceberg":
            table = library.StaticTable.from_metadata(location)
            return table.schema().as_arrow(), partial(_scan_iceberg, lake, table)
        table = library.DeltaTable(location)
        return pa.schema(table.schema().to_arrow()), partial(_scan_delta, lake, table)


def _scan_iceberg(lake: Lake, table: Any, names: list[str], limit: int | None) -> pa.Table:
    with _failures_as_input_errors(lake):
        return table.scan(selected_fields=tuple(names), limit=limit).to_arrow().select(names)


def _scan_delta(lake: Lake, table: Any, names: list[str], limit: int | None) -> pa.Table:
    with _failures_as_input_errors(lake):
        reader = pa.RecordBatchReader.from_stream(table.scan(names))
        batches = []
        row_count = 0
        for batch in reader:
            batches.append(batch)
            row_count += len(batch)
            if limit is not None and row_count >= limit:
                break
        return pa.Table.from_batches(batches, reader.schema).select(names).slice(0, limit)


@contextmanager
def _failures_as_input_errors(lake: Lake) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each library has its own classes of errors.
        raise lake.unreadable(error) from None
