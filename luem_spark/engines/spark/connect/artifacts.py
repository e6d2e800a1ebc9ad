"""Artifacts, which are files that a Connect session takes to its executors.

Two things are sent that way: this package, where the executors lack it, and values that are too large for a plan.
"""

import hashlib
import json
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql.types import StringType, StructField, StructType

from ....errors import InputError
from ....progress import log
from ....version import VERSION
from ..failures import cause_of, explained, without_pandas_warning
from ..packets import Packet, open_file

PACKAGE = __name__.partition(".")[0]
NEEDED = ("numpy", "numba", "pyarrow", "pandas", "psutil")  # The tasks of every graph import these.

Sources = dict[str, bytes]  # The package's Python files, by their names in an archive.


def ensure_package(session: Any) -> None:
    """See that tasks will run this very code, and send it if the executors have none or another version.

    Its dependencies are built for a platform, so they cannot be sent. Raises InputError if one is missing.
    """
    read_sources, digest_of, inspect_executor = _inspectors()
    schema = StructType([StructField("report", StringType())])
    with explained("The executors' Python"), without_pandas_warning():
        [row] = session.range(0, 1, 1, 1).mapInArrow(inspect_executor, schema).collect()
    missing, their_digest = json.loads(row[0])
    if missing:
        wanted = " ".join(f"{name}=={version(name)}" for name in missing)
        raise InputError(f"The server's Python lacks {', '.join(missing)}. On every executor: pip install {wanted}")
    sources = read_sources()
    our_digest = digest_of(sources)
    if their_digest != our_digest:
        _send_package(session, sources, our_digest)


def send_value(session: Any, packet: Packet, sent_names: set[str]) -> object:
    """Send a packet as an artifact, and return a stand-in that a task unpickles as its value.

    An artifact stays until its session ends, so equal values share one. `sent_names` records those that exist.
    """
    name = f"luem-{packet.digest()}"
    if name not in sent_names:
        with tempfile.TemporaryDirectory(prefix="luem-") as folder:
            path = Path(folder, name)
            with open(path, "wb") as file:
                packet.write(file)
            remedy = "Use a session that takes artifacts, or a classic one."
            _add_artifact(session, str(path), f"{packet.size >> 20} MB that the tasks need", remedy, file=True)
        sent_names.add(name)
    return _InArtifact(name)


def _inspectors() -> tuple[Callable[[], Sources], Callable[[Sources], str], Callable[[Any], Iterator[pa.RecordBatch]]]:
    """Return functions that read the package's sources, digest them, and report on an executor's Python.

    They are local because local functions are pickled with their code. So they run where the package is missing, and
    they must call nothing else of it.
    """

    def read_sources() -> Sources:
        import importlib.util

        spec = importlib.util.find_spec(PACKAGE)
        if not spec or not spec.origin:
            return {}
        folder: Any = Path(spec.origin).parent
        if not folder.is_dir():  # The package was imported from an archive.
            folder = zipfile.Path(folder.parent, f"{PACKAGE}/")
        sources = {}
        unvisited = [(PACKAGE, folder)]
        while unvisited:
            name, entry = unvisited.pop()
            if entry.is_dir():
                unvisited += [(f"{name}/{child.name}", child) for child in entry.iterdir()]
            elif name.endswith(".py"):
                sources[name] = entry.read_bytes()
        return dict(sorted(sources.items()))

    def digest_of(sources: Sources) -> str:
        return hashlib.sha256(repr(sources).encode()).hexdigest()

    def inspect_executor(batches: Any) -> Iterator[pa.RecordBatch]:
        import importlib.util

        list(batches)  # Spark kills a worker that leaves input unread.
        missing = [name for name in NEEDED if not importlib.util.find_spec(name)]
        yield pa.record_batch([[json.dumps([missing, digest_of(read_sources())])]], ["report"])

    return read_sources, digest_of, inspect_executor


def _send_package(session: Any, sources: Sources, digest: str) -> None:
    log.info("Sending luem-spark to the server")
    with tempfile.TemporaryDirectory(prefix="luem-") as folder:
        path = f"{folder}/{PACKAGE}-{digest[:16]}.zip"
        with zipfile.ZipFile(path, "w") as archive:
            for name, source in sources.items():
                # A bare ZipInfo has a fixed date, so the same sources always make the same archive.
                archive.writestr(zipfile.ZipInfo(name), source, zipfile.ZIP_DEFLATED)
        remedy = f"Install luem-spark {VERSION}, from this same wheel, in the executors' Python."
        _add_artifact(session, path, "this package", remedy, pyfile=True)


def _add_artifact(session: Any, path: str, what: str, remedy: str, **kind: bool) -> None:
    import grpc

    try:
        session.addArtifacts(path, **kind)
    except (PySparkException, grpc.RpcError) as error:
        cause = error.details() if isinstance(error, grpc.RpcError) else cause_of(error)
        raise InputError(f"The server did not take {what} as an artifact ({cause}). {remedy}") from None


class _InArtifact:
    """Stands for the value in an artifact, and is unpickled in a task as that value."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return _open_artifact, (self._name,)


def _open_artifact(name: str) -> Any:
    from pyspark import SparkFiles  # A client-only PySpark lacks it.

    return open_file(SparkFiles.get(name))
