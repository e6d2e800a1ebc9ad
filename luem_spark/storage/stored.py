"""Reading the members of a result back from its folder.

Another job may replace the folder at any time, and the members of one result must never be shown with the seeds of
another. So small members are read at once, and every read checks that the folder still holds the same result.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from ..engines.protocol import SessionHolder
from ..errors import InputChanged, InputError
from ..formats.files import Files
from ..records import ResultRecord
from .folders import Writer
from .manifest import missing_or_damaged, read_json, read_manifest
from .members import frame_from_driver
from .results import MEMBERS_FOLDER, RESULT_FILE, UNCOUNTED_FOLDER

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# Files up to this size in all are read when the result is opened. Larger ones are read when they are asked for.
EAGER_BYTES = 64 << 20


class StoredMembers:
    """The `MemberRows` of a result in a folder. They are those of `record`, or reading them raises InputChanged."""

    def __init__(self, files: Files, folder: str, record: ResultRecord) -> None:
        self._files = files
        self._folder = files.absolute(folder)
        self._record = record
        manifest = read_manifest(files, folder)
        all_names = manifest["files"] if manifest else []
        self._names = sorted(name for name in all_names if name.endswith(".parquet"))

        self._preloaded: dict[str, bytes] = {}
        entries = [files.stat(f"{folder}/{name}") for name in self._names]
        total_bytes = sum(entry.size for entry in entries if entry)
        if all(entries) and total_bytes <= EAGER_BYTES:
            self._preloaded = {name: self._read_file(name) for name in self._names}

    def tables(self) -> Iterator[pa.Table]:
        row_count = 0
        for table in self._read_tables(MEMBERS_FOLDER):
            row_count += len(table)
            yield table
        if row_count != sum(seed["group_size"] for seed in self._record["seeds"]):
            raise missing_or_damaged(f"{self._folder}/{MEMBERS_FOLDER}")

    def table(self) -> pa.Table:
        # Files that executors wrote are in no particular order, so the rows are sorted by their seed's rank.
        table = pa.concat_tables(self.tables())
        with_members = [seed["node"] for seed in self._record["seeds"] if seed["group_size"]]
        seeds = pa.array(with_members, table["seed"].type)
        ranks = pc.index_in(table["seed"], seeds)
        return table.take(pc.sort_indices(ranks))

    def frame(self, engine: SessionHolder) -> "DataFrame":
        return frame_from_driver(engine, self)

    def uncounted(self) -> pa.Table | None:
        return next(self._read_tables(UNCOUNTED_FOLDER), None)

    def write(self, writer: Writer, subfolder: str) -> None:
        writer.parquet(subfolder, self.tables())

    def _read_tables(self, subfolder: str) -> Iterator[pa.Table]:
        from pyarrow import parquet

        for name in self._names:
            if not name.startswith(f"{subfolder}/"):
                continue
            try:
                content = self._preloaded.get(name) or self._read_file(name)
                table = parquet.read_table(pa.BufferReader(content))
            except (OSError, pa.ArrowException):
                raise missing_or_damaged(f"{self._folder}/{name}") from None
            yield _with_large_strings(table)

    def _read_file(self, name: str) -> bytes:
        """Return the bytes of a file. A missing file has none, and is then reported like a damaged one."""
        try:
            content = self._files.read(f"{self._folder}/{name}")
        except FileNotFoundError:
            content = b""
        except OSError as error:
            raise InputError(f"Cannot read {self._folder}/{name}: {error}. Check its permissions.") from None
        # This check follows the read, so that it also notices a replacement during the read.
        if read_json(self._files, f"{self._folder}/{RESULT_FILE}") != self._record:
            raise InputChanged(f"{self._folder} has been replaced since it was opened. Open it again.")
        return content


def _with_large_strings(table: pa.Table) -> pa.Table:
    """Give text ids the type that they have in a fresh result, whether the driver or Spark wrote the file."""
    types = [pa.large_string() if column_type == pa.string() else column_type for column_type in table.schema.types]
    return table.cast(pa.schema(zip(table.column_names, types, strict=True)))
