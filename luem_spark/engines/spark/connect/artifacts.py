"""Files that a session takes to its executors: this package where they lack it, and values too large for a plan."""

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
NEEDED = ("numpy", "numba", "pyarrow", "pandas", "psutil")  # by the tasks of every graph


def _inspectors() -> tuple[Callable[[], dict[str, bytes]], Callable[[Any], Iterator[pa.RecordBatch]]]:
    """Local functions are pickled with their code, so these run without the package, and import none of it."""

    def sources() -> dict[str, bytes]:
        import importlib.util

        spec = importlib.util.find_spec(PACKAGE)
        if not spec or not spec.origin:
            return {}
        folder: Any = Path(spec.origin).parent
        if not folder.is_dir():
            folder = zipfile.Path(folder.parent, f"{PACKAGE}/")
        found, waiting = {}, [(PACKAGE, folder)]
        while waiting:
            name, entry = waiting.pop()
            if entry.is_dir():
                waiting += [(f"{name}/{child.name}", child) for child in entry.iterdir()]
            elif name.endswith(".py"):
                found[name] = entry.read_bytes()
        return dict(sorted(found.items()))

    def report(batches: Any) -> Iterator[pa.RecordBatch]:
        import importlib.util

        list(batches)
        missing = [name for name in NEEDED if not importlib.util.find_spec(name)]
        digest = hashlib.sha256(repr(sources()).encode()).hexdigest()
        yield pa.record_batch([[json.dumps([missing, digest])]], ["found"])

    return sources, report


def equip(session: Any) -> None:
    """See that tasks will run this very code. Its dependencies are built for a platform, so they cannot be sent."""
    read_sources, report = _inspectors()
    schema = StructType([StructField("found", StringType())])
    with explained("The executors' Python"), without_pandas_warning():
        (row,) = session.range(0, 1, 1, 1).mapInArrow(report, schema).collect()
    (missing, theirs), sources = json.loads(row[0]), read_sources()
    if missing:
        wanted = " ".join(f"{name}=={version(name)}" for name in missing)
        raise InputError(f"The server's Python lacks {', '.join(missing)}. On every executor: pip install {wanted}")
    if theirs == (ours := hashlib.sha256(repr(sources).encode()).hexdigest()):
        return
    log.info("Sending luem-spark to the server. Installed there, it would not compile its kernels in every session")
    with tempfile.TemporaryDirectory(prefix="luem-") as folder:
        with zipfile.ZipFile(path := f"{folder}/{PACKAGE}-{ours[:16]}.zip", "w") as archive:
            for name, source in sources.items():
                archive.writestr(zipfile.ZipInfo(name), source, zipfile.ZIP_DEFLATED)
        remedy = f"Install luem-spark {VERSION}, from this same wheel, in the executors' Python."
        _add(session, path, "this package", remedy, pyfile=True)


class _InArtifact:
    """Is unpickled, in a task, as the value that was sent."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return _opened, (self._name,)


def _opened(name: str) -> Any:
    from pyspark import SparkFiles

    return open_file(SparkFiles.get(name))


def sent(session: Any, packet: Packet, earlier: set[str]) -> object:
    """An artifact stays until its session ends, so equal values share one."""
    name = f"luem-{packet.digest()}"
    if name not in earlier:
        with tempfile.TemporaryDirectory(prefix="luem-") as folder:
            with open(path := Path(folder, name), "wb") as file:
                packet.write(file)
            remedy = "Use a session that takes artifacts, or a classic one."
            _add(session, str(path), f"{packet.size >> 20} MB that the tasks need", remedy, file=True)
        earlier.add(name)
    return _InArtifact(name)


def _add(session: Any, path: str, what: str, remedy: str, **kind: bool) -> None:
    import grpc

    try:
        session.addArtifacts(path, **kind)
    except (PySparkException, grpc.RpcError) as error:
        cause = error.details() if isinstance(error, grpc.RpcError) else cause_of(error)
        raise InputError(f"The server did not take {what} as an artifact ({cause}). {remedy}") from None
