"""The members of a result that was stored. A job may replace its folder at any time, so small ones are read at once."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from ..engines.protocol import Engine
from ..errors import InputChanged, InputError
from ..formats.files import Files
from ..records import ResultRecord
from .folders import Writer, manifest_of, read_json
from .members import sent_whole

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

EAGER_BYTES = 64 << 20


class StoredMembers:
    def __init__(self, files: Files, folder: str, record: ResultRecord) -> None:
        self._files, self._folder, self._record = files, files.absolute(folder), record
        manifest = manifest_of(files, folder)
        self._names = sorted(name for name in (manifest["files"] if manifest else ()) if name.endswith(".parquet"))
        self._held: dict[str, bytes] = {}
        entries = [files.stat(f"{folder}/{name}") for name in self._names]
        if all(entries) and sum(entry.size for entry in entries if entry) <= EAGER_BYTES:
            self._held = {name: self._content(name) for name in self._names}

    def tables(self) -> Iterator[pa.Table]:
        rows = 0
        for table in self._parts("members"):
            rows += len(table)
            yield table
        if rows != sum(seed["group_size"] for seed in self._record["seeds"]):
            raise self._damaged("members")

    def table(self) -> pa.Table:
        """By seed, in the list's order, however executors have shared them out."""
        table = pa.concat_tables(self.tables())
        seeds = pa.array([seed["node"] for seed in self._record["seeds"]], table["seed"].type)
        return table.take(pc.sort_indices(pc.index_in(table["seed"], seeds)))

    def frame(self, engine: Engine) -> "DataFrame":
        return sent_whole(engine, self)

    def uncounted(self) -> pa.Table | None:
        return next(self._parts("uncounted"), None)

    def written_by_executors(self, writer: Writer, name: str) -> bool:
        return False

    def _parts(self, folder: str) -> Iterator[pa.Table]:
        from pyarrow import parquet

        for name in (name for name in self._names if name.startswith(f"{folder}/")):
            try:
                table = parquet.read_table(pa.BufferReader(self._held.get(name) or self._content(name)))
            except (OSError, pa.ArrowException):
                raise self._damaged(name) from None
            kinds = [pa.large_string() if kind == pa.string() else kind for kind in table.schema.types]
            yield table.cast(pa.schema(zip(table.column_names, kinds, strict=True)))

    def _content(self, name: str) -> bytes:
        try:
            content = self._files.read(f"{self._folder}/{name}")
        except FileNotFoundError:
            content = b""
        except OSError as error:
            raise InputError(f"Cannot read {self._folder}/{name}: {error}. Check its permissions.") from None
        if read_json(self._files, f"{self._folder}/result.json") != self._record:
            raise InputChanged(f"{self._folder} has been replaced since it was opened. Open it again.")
        return content

    def _damaged(self, name: str) -> InputError:
        return InputError(f"{self._folder}/{name} is missing or damaged. Write it again with the command that made it.")
