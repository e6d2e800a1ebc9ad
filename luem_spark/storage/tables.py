"""A result as two tables of Spark's catalog, NAME_seeds and NAME_members. docs/files.md has the rules.

A catalog has no transaction over two tables, so they are replaced much as `commit.py` replaces a folder, with the table
of seeds in the role of `_SUCCESS`. Both are first written as drafts under other names. Then, under a `TableLock`:

1. The old seeds are renamed to a backup, and then the old members.
2. The new members take their name, and then the new seeds. This is the commit.

A backup of the seeds with no seeds in their place therefore means that the old tables must be put back.

As everywhere in `Catalog`, a table is named by the suffix that follows the result's name.
"""

import json
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import pyarrow as pa

from ..engines.protocol import TableWriter
from ..errors import InputError, Unavailable
from ..formats.files import TABLE_PREFIX
from ..records import FORMAT, NodeId, ResultRecord
from .members import MemberRows
from .results import seed_columns
from .table_lock import TableLock

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

SEEDS = "_seeds"
MEMBERS = "_members"
BACKUP = "__luem_old"

# Drafts are written without the lock, so one may belong to a live run. One that is older than this does not.
DRAFT_SECONDS = 24 * 3600
_DRAFT_SUFFIX = re.compile(r"__luem_(?P<made_at>\d+)_[0-9a-f]{8}")

_ID_COLUMNS = ("node", "seed", "backup")
_TEXT_COLUMNS = ("label", "segment", "backup_label")


class ResultTables:
    """The two tables that "table:NAME" stands for. They need not exist, and only those that luem wrote are changed."""

    def __init__(self, engine: TableWriter, name: str) -> None:
        if engine.name != "spark":
            raise InputError(f"{name} is in Spark's catalog. Use the Spark engine, or give luem.open a session.")
        from ..engines.spark.catalog import Catalog

        self._engine = engine
        self._catalog = Catalog(engine.session, name.removeprefix(TABLE_PREFIX))

    def __str__(self) -> str:
        return f"the tables {self._catalog.shown(SEEDS)} and {self._catalog.shown(MEMBERS)}"

    def check_lasting(self) -> None:
        """Refuse a catalog that would forget the tables when the run ends."""
        if self._catalog.is_temporary:
            raise InputError(
                "This session's catalog is in memory, so its tables would go when the run ends. Set "
                "spark.sql.catalogImplementation to hive, name a table of another catalog, or give a folder."
            )

    def check(self, overwrite: bool) -> None:
        """Refuse a bad destination before the work starts.

        Taking the lock also shows that this user can create, rename and drop tables.
        """
        with self._locked():
            self._replaceable_tables(overwrite)

    def seeds(self) -> list[NodeId] | None:
        """Return the stored seeds in their order, or None if there is no such result."""
        existing = self._catalog.listed()
        if SEEDS not in existing and SEEDS + BACKUP in existing:
            # A replacement is under way or has failed. Taking the lock waits for the one, and rolls back the other.
            with self._locked():
                existing = self._catalog.listed()
        if SEEDS not in existing or not self._is_ours(SEEDS):
            return None
        rows = self._catalog.read(SEEDS).orderBy("rank").select("node").collect()
        return [bytes(node) if isinstance(node, bytearray) else node for (node,) in rows]  # type: ignore[misc]

    def write(self, record: ResultRecord, members: MemberRows, overwrite: bool) -> None:
        """Write both tables. If that fails, the old ones are kept."""
        from ..engines.spark.frames import frame_of

        draft, run_id = _new_draft_suffix()
        self.check(overwrite)
        properties = _table_properties(record, run_id)
        frames = {
            MEMBERS: members.frame(self._engine),
            SEEDS: frame_of(self._catalog.jobs, _seed_table(record)).coalesce(1),
        }
        try:
            for table, frame in frames.items():
                self._catalog.create(table + draft, with_ids_as_loaded(frame, record), properties)
            self._commit(draft, overwrite)
        finally:
            for table in frames:
                with suppress(InputError, Unavailable):
                    self._catalog.drop(table + draft)

    def _commit(self, draft: str, overwrite: bool) -> None:
        """Put the tables with the suffix `draft` in the place of the old ones."""
        with self._locked() as lock:
            old_tables = self._replaceable_tables(overwrite)
            try:
                for table in old_tables:
                    self._rename(table, table + BACKUP, lock)
                self._rename(MEMBERS + draft, MEMBERS, lock)
                self._rename(SEEDS + draft, SEEDS, lock)
            finally:
                with suppress(InputError, Unavailable):  # If this fails, the next run recovers the tables.
                    self._recover(lock)

    def _replaceable_tables(self, overwrite: bool) -> list[str]:
        """Return those of the two tables that exist, the seeds first. Raises InputError if they must stay."""
        existing = self._catalog.listed()
        tables = [table for table in (SEEDS, MEMBERS) if table in existing]
        for table in tables:
            if not self._is_ours(table):
                raise InputError(
                    f"{self._catalog.shown(table)} exists and was not written by luem. Choose another name."
                )
        if SEEDS in tables and not overwrite:
            raise InputError(
                f"{self._catalog.shown(SEEDS)} already holds output. Pass --overwrite to replace it, or choose another."
            )
        return tables

    def _is_ours(self, table: str) -> bool:
        """Whether this package wrote the table. Raises InputError if a release with a newer format did."""
        version = self._catalog.properties(table).get("luem.format", "")
        if not version.isdecimal():
            return False
        if int(version) > FORMAT:
            raise InputError(f"{self._catalog.shown(table)} has format {version}. Upgrade luem-spark to use it.")
        return True

    @contextmanager
    def _locked(self) -> Iterator[TableLock]:
        """Hold the lock, with the work of any killed run undone."""
        # The lock starts out as a draft too, so that it is cleared away if this run is killed while it waits.
        holder, _ = _new_draft_suffix()
        with TableLock(self._catalog, holder, str(self)) as lock:
            self._recover(lock)
            yield lock

    def _recover(self, lock: TableLock) -> None:
        """Roll back a replacement that did not finish, and drop the backups and drafts that any run has left.

        This too may be killed at any point. The seeds are put back last, so the next call finishes the job.
        """
        existing = self._catalog.listed()
        committed = SEEDS in existing
        for table in (MEMBERS, SEEDS):
            if table + BACKUP not in existing:
                continue
            if committed:
                self._drop(table + BACKUP, lock)
            elif table not in existing or self._is_ours(table):
                self._drop(table, lock)
                self._rename(table + BACKUP, table, lock)
        for table in existing:
            if _is_abandoned_draft(table):
                self._catalog.drop(table)

    def _rename(self, old: str, new: str, lock: TableLock) -> None:
        lock.check()
        self._catalog.rename(old, new)

    def _drop(self, table: str, lock: TableLock) -> None:
        lock.check()
        self._catalog.drop(table)


def with_ids_as_loaded(frame: "DataFrame", record: ResultRecord) -> "DataFrame":
    """Return `frame` with its ids cast to the type that they had in the DataFrame or the table of the input, if any."""
    id_type = record["input"].get("id_type")
    columns = [
        frame[name].cast(id_type).alias(name) if id_type and name in _ID_COLUMNS else name for name in frame.columns
    ]
    return frame.select(*columns)


def _new_draft_suffix() -> tuple[str, str]:
    """Return a suffix that no other run uses, and its random part. The suffix holds the time, which tells its age."""
    run_id = uuid.uuid4().hex[:8]
    return f"__luem_{int(time.time())}_{run_id}", run_id


def _is_abandoned_draft(table: str) -> bool:
    draft = _DRAFT_SUFFIX.fullmatch(table.removeprefix(SEEDS).removeprefix(MEMBERS))
    return draft is not None and time.time() - int(draft["made_at"]) > DRAFT_SECONDS


def _table_properties(record: ResultRecord, run_id: str) -> dict[str, str]:
    """Return the properties of both tables: the record's numbers, such as its format, and the question's k, r and b."""
    figures: dict[str, object] = {key: value for key, value in record.items() if isinstance(value, (int, float))}
    for key in ("k", "r", "b"):
        figures[key] = record["parameters"].get(key)
    properties = {f"luem.{key}": json.dumps(value) for key, value in figures.items()}
    properties["luem.run"] = run_id
    return properties


def _seed_table(record: ResultRecord) -> pa.Table:
    """Return the columns of seeds.csv. Their types do not depend on the values, so one run's table is like the next."""
    id_type = pa.int64() if record["input"]["ids"] == "integer" else pa.string()

    def typed(node: NodeId) -> NodeId | None:
        """A seed that is not in the graph may have an id that the column cannot hold."""
        return None if id_type == pa.int64() and isinstance(node, str) else node

    columns = {}
    for name, cells in seed_columns(record, spell_id=typed, spell_name=str).items():
        if name in _ID_COLUMNS:
            column_type = id_type
        elif name in _TEXT_COLUMNS:
            column_type = pa.string()
        elif "value" in name or "cost" in name:
            column_type = pa.float64()
        else:
            column_type = pa.int64()
        columns[name] = pa.array(cells).cast(column_type, safe=False)
    return pa.table(columns)
