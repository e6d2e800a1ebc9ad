"""Reading the members and the roster of a result back from its folder.

Another job may replace the folder at any time, and the members of one result must never be shown with the seeds of
another. So small members are read at once, and every read checks that the folder still holds the same result.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import pyarrow as pa
import pyarrow.compute as pc

from ..engines.protocol import SessionHolder
from ..errors import InputChanged, InputError
from ..formats.files import Files
from ..records import Reasons, ResultRecord
from .folders import Writer
from .manifest import missing_or_damaged, read_json, read_manifest
from .members import frame_from_driver
from .results import MEMBERS_FOLDER, RESULT_FILE, UNCOUNTED_FOLDER
from .roster import ASSIGNMENT_FILE, LABELS_FOLDER, REASONS_FILE

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# Files up to this size in all are read when the result is opened. Larger ones are read when they are asked for.
EAGER_BYTES = 64 << 20


class StoredMembers:
    """The `MemberRows` and `RosterFiles` of a folder. They are those of `record`, or reading raises InputChanged."""

    def __init__(self, files: Files, folder: str, record: ResultRecord) -> None:
        self._files = files
        self._folder = files.absolute(folder)
        self._record = record
        manifest = read_manifest(files, folder)
        all_names = manifest["files"] if manifest else []
        self._names = sorted(name for name in all_names if name.endswith(".parquet") or _is_of_the_roster(name))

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

    def labels(self) -> pa.Table | None:
        """Return the columns `node` and `label`, for the members who have one. None without --label."""
        return next(self._read_tables(LABELS_FOLDER), None)

    def reasons(self) -> Reasons | None:
        """Return None for a folder from before version 0.3."""
        if REASONS_FILE not in self._names:
            return None
        return cast(Reasons, read_json(self._files, f"{self._folder}/{REASONS_FILE}"))

    def write_roster(self, writer: Writer) -> None:
        for name in filter(_is_of_the_roster, self._names):
            content = self._content(name)
            if not content:
                raise missing_or_damaged(f"{self._folder}/{name}")
            with writer.file(name) as local:
                local.write_bytes(content)

    def _content(self, name: str) -> bytes:
        return self._preloaded.get(name) or self._read_file(name)

    def _read_tables(self, subfolder: str) -> Iterator[pa.Table]:
        from pyarrow import parquet

        for name in self._names:
            if not name.startswith(f"{subfolder}/"):
                continue
            try:
                table = parquet.read_table(pa.BufferReader(self._content(name)))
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


def _is_of_the_roster(name: str) -> bool:
    return name in (REASONS_FILE, ASSIGNMENT_FILE) or name.startswith(f"{LABELS_FOLDER}/")


def _with_large_strings(table: pa.Table) -> pa.Table:
    """Give text ids the type that they have in a fresh result, whether the driver or Spark wrote the file."""
    types = [pa.large_string() if column_type == pa.string() else column_type for column_type in table.schema.types]
    return table.cast(pa.schema(zip(table.column_names, types, strict=True)))
