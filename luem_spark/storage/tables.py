"""A result as two tables of Spark's catalog, under the rules of an output folder. See docs/files.md.

Both are written under other names first. Then the old seeds go aside, the old members go aside, the new members come
in, and the new seeds. So seeds that are aside, with none in their place, mean: put the old tables back.
"""

import json
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import pyarrow as pa

from ..engines.protocol import Engine
from ..errors import InputError, Unavailable
from ..formats.files import TABLE_PREFIX
from ..records import FORMAT, NodeId, ResultRecord
from .members import MemberRows
from .results import seed_rows
from .table_lock import TableLock

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

SEEDS, MEMBERS = "_seeds", "_members"
ASIDE = "__luem_old"
DRAFT_SECONDS = 24 * 3600  # after which a draft is that of a killed run
_DRAFT = re.compile(r"__luem_(\d+)_[0-9a-f]{8}")
_IDS = ("node", "seed", "backup")


def with_ids_as_loaded(frame: "DataFrame", record: ResultRecord) -> "DataFrame":
    kind = record["input"].get("id_type")
    return frame.select(*(frame[at].cast(kind).alias(at) if kind and at in _IDS else at for at in frame.columns))


def _draft() -> str:
    return f"__luem_{int(time.time())}_{uuid.uuid4().hex[:8]}"


class ResultTables:
    def __init__(self, engine: Engine, name: str) -> None:
        if engine.name != "spark":
            raise InputError(f"{name} is in Spark's catalog. Use the Spark engine, or give luem.open a session.")
        from ..engines.spark.catalog import Catalog

        self._engine, self._catalog = engine, Catalog(engine.session, name.removeprefix(TABLE_PREFIX))

    def __str__(self) -> str:
        return f"the tables {self._catalog.shown(SEEDS)} and {self._catalog.shown(MEMBERS)}"

    def check_lasting(self) -> None:
        if self._catalog.ends_with_us:
            raise InputError(
                "This session's catalog is in memory, so its tables would go when the run ends. Set "
                "spark.sql.catalogImplementation to hive, name a table of another catalog, or give a folder."
            )

    def check(self, overwrite: bool) -> None:
        """Before the work starts. Taking the lock shows that tables can be made, renamed and dropped."""
        with self._alone():
            self._check(overwrite)

    def seeds(self) -> list[NodeId] | None:
        """In their order. None if there is no such result."""
        found = self._catalog.listed()
        if SEEDS not in found and SEEDS + ASIDE in found:
            with self._alone():
                found = self._catalog.listed()
        if SEEDS not in found or not self._ours(SEEDS):
            return None
        rows = self._catalog.read(SEEDS).orderBy("rank").select("node").collect()
        return [bytes(node) if isinstance(node, bytearray) else node for (node,) in rows]  # type: ignore[misc]

    def write(self, record: ResultRecord, members: MemberRows, overwrite: bool) -> None:
        from ..engines.spark.frames import frame_of

        catalog, draft = self._catalog, _draft()
        self.check(overwrite)
        said: dict[str, object] = {key: own for key, own in record.items() if isinstance(own, (int, float))}
        said |= {key: record["parameters"].get(key) for key in ("k", "r", "b")}
        properties = {f"luem.{key}": json.dumps(value) for key, value in said.items()} | {"luem.run": draft[-8:]}
        frames = {MEMBERS: members.frame(self._engine), SEEDS: frame_of(catalog.jobs, _seed_table(record)).coalesce(1)}
        try:
            for table, frame in frames.items():
                catalog.create(table + draft, with_ids_as_loaded(frame, record), properties)
            with self._alone() as lock:
                old = self._check(overwrite)
                try:
                    for table in old:
                        self._rename(table, table + ASIDE, lock)
                    for table in frames:
                        self._rename(table + draft, table, lock)
                finally:
                    with suppress(InputError, Unavailable):  # the next run does the same
                        self._settle(lock)
        finally:
            for table in frames:
                with suppress(InputError, Unavailable):
                    catalog.drop(table + draft)

    def _check(self, overwrite: bool) -> list[str]:
        """Those of the two that exist, the seeds first."""
        listed = self._catalog.listed()
        found = [table for table in (SEEDS, MEMBERS) if table in listed]
        for table in found:
            if not self._ours(table):
                raise InputError(
                    f"{self._catalog.shown(table)} exists and was not written by luem. Choose another name."
                )
        if SEEDS in found and not overwrite:
            raise InputError(
                f"{self._catalog.shown(SEEDS)} already holds output. Pass --overwrite to replace it, or choose another."
            )
        return found

    def _ours(self, table: str) -> bool:
        version = self._catalog.properties(table).get("luem.format", "")
        if version.isdecimal() and int(version) > FORMAT:
            raise InputError(f"{self._catalog.shown(table)} has format {version}. Upgrade luem-spark to use it.")
        return version.isdecimal()

    def _settle(self, lock: TableLock) -> None:
        """Undo a replacement that did not finish, and remove what any run has left. This too may stop anywhere."""
        catalog, found = self._catalog, self._catalog.listed()
        for table in (MEMBERS, SEEDS):
            if table + ASIDE in found and SEEDS in found:
                self._drop(table + ASIDE, lock)
            elif table + ASIDE in found and (table not in found or self._ours(table)):
                self._drop(table, lock)
                self._rename(table + ASIDE, table, lock)
        for table in found:
            draft = _DRAFT.fullmatch(table.removeprefix(SEEDS).removeprefix(MEMBERS))
            if draft and time.time() - int(draft[1]) > DRAFT_SECONDS:
                catalog.drop(table)

    def _rename(self, old: str, new: str, lock: TableLock) -> None:
        lock.check()
        self._catalog.rename(old, new)

    def _drop(self, table: str, lock: TableLock) -> None:
        lock.check()
        self._catalog.drop(table)

    @contextmanager
    def _alone(self) -> Iterator[TableLock]:
        with TableLock(self._catalog, _draft(), str(self)) as lock:
            self._settle(lock)
            yield lock


def _seed_table(record: ResultRecord) -> pa.Table:
    """Its types do not depend on its values, so that one run's table is like the next."""
    header, rows = seed_rows(record, lambda node: node)
    ids = pa.int64() if record["input"]["ids"] == "integer" else pa.string()
    kinds = [ids if name in _IDS else pa.float64() if re.search("value|cost", name) else pa.int64() for name in header]
    columns = [pa.array([row[at] for row in rows]).cast(kind, safe=False) for at, kind in enumerate(kinds)]
    return pa.table(columns, header)
