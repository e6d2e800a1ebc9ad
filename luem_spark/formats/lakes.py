"""Delta, Iceberg, Hudi and Hive ACID tables. Their files keep deleted rows, so they need their own readers."""

import importlib
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import pyarrow as pa

from ..errors import InputError

PACKAGES = {
    "Delta": "io.delta:delta-spark",
    "Iceberg": "org.apache.iceberg:iceberg-spark-runtime",
    "Hudi": "org.apache.hudi:hudi-spark-bundle",
}
MARKS = {"_delta_log": "Delta", ".hoodie": "Hudi", "_orc_acid_version": "Hive ACID"}
ICEBERG_VERSION = re.compile(r"v?(\d+)(-[-0-9a-f]+)?(\.gz)?\.metadata\.json(\.gz)?")
ACID_FOLDER = re.compile(r"(delete_)?delta_\d{7,}_\d{7,}.*")
Scan = Callable[[list[str], int | None], pa.Table]  # these columns; so many rows, or all
_LIBRARIES = {"Delta": "deltalake", "Iceberg": "pyiceberg.table"}


class Lake(InputError):
    """Raised on finding one. Whoever can read such a table catches it."""

    def __init__(self, kind: str, root: str, whole: bool) -> None:
        remedy = "Give that table's own folder" if not whole else "Pass it as a DataFrame"
        super().__init__(
            f"{root} is a table in the {kind} format, whose files may hold deleted rows and cannot be read as they "
            f"are. {remedy}, or export its rows."
        )
        self.kind, self.root, self.whole = kind, root, whole

    def unreadable(self, cause: object = None) -> InputError:
        ways = [f"run on Spark with its package ({PACKAGES[self.kind]})"] if self.kind in PACKAGES else []
        if self.kind in _LIBRARIES and cause is None:
            ways.append("for a folder on this machine, pip install '.[lakehouse]'")
        ways += ["give it as table:NAME or as a DataFrame", "or export its rows"]
        why = f"its reader failed ({str(cause).strip().splitlines()[0][:200]})" if cause else "no reader for it is here"
        return InputError(
            f"{self.root} is a table in the {self.kind} format, and {why}. To read it, {'; '.join(ways)}."
        )


def iceberg_version(lake: Lake, names: Iterable[str]) -> tuple[str, list[str]]:
    """The current one among the names of its metadata files, and a note if only a catalog could confirm that."""
    versions = {name: int(found[1]) for name in names if (found := ICEBERG_VERSION.fullmatch(name))}
    newest = max(versions.values())
    name, *rivals = (name for name in versions if versions[name] == newest)
    if rivals:
        raise lake.unreadable("only its catalog knows which version is current")
    doubt = f"The Iceberg table was read at its newest version, {name}. Give table:NAME to ask its catalog instead."
    return name, [] if name.startswith("v") else [doubt]  # a name such as v7 is itself the commit


def open_with_library(lake: Lake, location: str) -> tuple[pa.Schema, Scan]:
    """`location` is the local folder, or for Iceberg its metadata file."""
    try:
        library = importlib.import_module(_LIBRARIES[lake.kind])
    except (KeyError, ImportError):
        raise lake.unreadable() from None

    def scan(names: list[str], rows: int | None) -> pa.Table:
        with _explained(lake):
            if lake.kind == "Iceberg":
                return table.scan(selected_fields=tuple(names), limit=rows).to_arrow().select(names)
            reader, batches, size = pa.RecordBatchReader.from_stream(table.scan(names)), [], 0
            for batch in reader:
                batches.append(batch)
                if rows is not None and (size := size + len(batch)) >= rows:
                    break
            return pa.Table.from_batches(batches, reader.schema).select(names).slice(0, rows)

    with _explained(lake):
        if lake.kind == "Iceberg":
            table = library.StaticTable.from_metadata(location)
            return table.schema().as_arrow(), scan
        table = library.DeltaTable(location)
        return pa.schema(table.schema().to_arrow()), scan


@contextmanager
def _explained(lake: Lake) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each library has its own kinds
        raise lake.unreadable(error) from None
