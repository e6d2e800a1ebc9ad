"""Tables in a session's catalog, for `storage.tables`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from pyspark.sql import DataFrame, SparkSession

from ...errors import InputError, Unavailable, excerpt
from .failures import FAILURES, cause_of
from .jobs import Jobs
from .reading import quoted
from .session import started

OWN_CATALOG = "spark_catalog"
_PART = r"\w+|`(?:[^`]|``)+`"
_MISTAKES = re.compile(r"Analysis|Parse|NoSuch|AlreadyExists|Unsupported|AccessControl|AccessDenied|ermission|Mkdirs")


class Taken(InputError):
    """A table of that name exists."""


class Catalog:
    """The tables whose names start with one that the user gave. Each is called by the rest of its name."""

    def __init__(self, session: SparkSession, name: str) -> None:
        if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", name):
            raise InputError(f"{excerpt(name)} is not a table's name. Write it like table:campaigns.june.")
        parts = [part[1:-1].replace("``", "`") if part[0] == "`" else part for part in re.findall(_PART, name)]
        *self._namespace, self._stem = parts
        self.jobs = Jobs(session)
        self._plugin = parts[0] if self._namespace and self.jobs.setting(f"spark.sql.catalog.{parts[0]}") else None

    def shown(self, rest: str) -> str:
        return ".".join([*self._namespace, self._stem + rest])

    @property
    def ends_with_us(self) -> bool:
        """Spark's own catalog forgets its tables with a session that this package has started."""
        session, in_memory = self.jobs.session, self.jobs.setting("spark.sql.catalogImplementation") != "hive"
        return session in started and in_memory and (self._plugin or session.catalog.currentCatalog()) == OWN_CATALOG

    def listed(self) -> set[str]:
        """Temporary views too, where they would hide a table."""
        within = f" IN {'.'.join(map(quoted, self._namespace))}" * bool(self._namespace)
        with self._asking(""):
            rows = self.jobs.session.sql(f"SHOW TABLES{within}").collect()
        names, stem = [row[1].lower() for row in rows if not (row[2] and within)], self._stem.lower()
        return {name.removeprefix(stem) for name in names if name.startswith(stem)}

    def properties(self, rest: str) -> dict[str, str]:
        with self._asking(rest):
            return {row[0]: row[1] for row in self.jobs.session.sql(f"SHOW TBLPROPERTIES {self._full(rest)}").collect()}

    def set_property(self, rest: str, key: str, value: str) -> None:
        """The key and the value are this package's own, and need no escaping."""
        with self._asking(rest):
            self.jobs.session.sql(f"ALTER TABLE {self._full(rest)} SET TBLPROPERTIES ('{key}' = '{value}')")

    def read(self, rest: str) -> DataFrame:
        return self.jobs.session.table(self._full(rest))

    def create(self, rest: str, frame: DataFrame, properties: Mapping[str, str]) -> None:
        writer = frame.writeTo(self._full(rest)).using(self.jobs.setting("spark.sql.sources.default") or "parquet")
        for key, value in properties.items():
            writer = writer.tableProperty(key, value)
        with self._asking(rest):
            writer.create()

    def rename(self, old: str, new: str) -> None:
        """A plugged-in catalog would take its own name in the target for a database's."""
        target = ".".join(map(quoted, [*self._namespace[bool(self._plugin) :], self._stem + new]))
        with self._asking(new):
            self.jobs.session.sql(f"ALTER TABLE {self._full(old)} RENAME TO {target}")

    def drop(self, rest: str) -> None:
        with self._asking(rest):
            self.jobs.session.sql(f"DROP TABLE IF EXISTS {self._full(rest)}")

    def _full(self, rest: str) -> str:
        return ".".join(map(quoted, [*self._namespace, self._stem + rest]))

    @contextmanager
    def _asking(self, rest: str) -> Iterator[None]:
        try:
            with self.jobs.described("work on the result's tables"):
                yield
        except FAILURES as error:
            failed, story = f"The catalog failed at {self.shown(rest)} ({cause_of(error)}).", str(error)[:1000]
            if "TABLE_OR_VIEW_ALREADY_EXISTS" in story:
                raise Taken(f"{failed} Choose another name.") from None
            if _MISTAKES.search(f"{type(error).__name__} {story}") or "LOCATION_ALREADY_EXISTS" in story:
                raise InputError(f"{failed} Choose a database where you may create, rename and drop tables.") from None
            raise Unavailable(f"{failed} Run again once it is well.") from None
