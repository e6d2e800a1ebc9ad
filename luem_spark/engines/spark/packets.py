"""Python objects as bytes: in files that can be mapped, and in the rows of a DataFrame.

A packet is a pickle with its arrays laid out behind it, so opening one copies nothing. In a DataFrame it is cut into
small rows, so that no batch fills a heap and no record comes near 2 GB.
"""

import hashlib
import mmap
import pickle
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyspark.sql.types import BinaryType, IntegerType, LongType, StructField, StructType

ALIGNMENT = 64
RESULT_ROW_BYTES = 1 << 20  # rows that go straight to the driver never form batches
BATCH_BYTES = 4 << 20
_COLUMNS = ["address", "packet", "size", "start", "data"]
SCHEMA = StructType(list(map(StructField, _COLUMNS, [IntegerType(), *[LongType()] * 3, BinaryType()])))


def row_bytes(spark_version: str, batch_rows: int) -> int:
    """Larger rows are quicker, but before 4.1 Spark limits an Arrow batch only by its number of rows."""
    if tuple(map(int, spark_version.split(".")[:2])) >= (4, 1):
        return 64 << 10
    return min(max(256, (40 << 20) // batch_rows), 64 << 10) if batch_rows > 0 else 4096


class Packet:
    """Begins with the number of its parts and their sizes. The first part is the pickle."""

    def __init__(self, item: object) -> None:
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(item, 5, buffer_callback=buffers.append)
        self._arrays = [buffer.raw() for buffer in buffers]
        parts = [memoryview(pickled), *self._arrays]
        header = np.array([len(parts), *map(len, parts)], "<i8").tobytes()
        self._pieces: list[Any] = [
            piece for part in (header, *parts) for piece in (part, bytes(-len(part) % ALIGNMENT))
        ]
        self.size = sum(map(len, self._pieces))

    @staticmethod
    def of_bytes(joined: np.ndarray) -> "Packet":
        packet = Packet(None)
        packet._pieces, packet.size = [joined.data], len(joined)
        return packet

    def checksum(self, start: int) -> int:
        """Of the arrays. Equal objects may have different pickles."""
        for array in self._arrays:
            start = zlib.crc32(array, start)
        return start

    def digest(self) -> str:
        hashed = hashlib.sha256()
        for piece in self._pieces:
            hashed.update(piece)
        return hashed.hexdigest()[:32]

    def write(self, file: IO[bytes]) -> None:
        file.writelines(self._pieces)

    def joined(self) -> np.ndarray:
        return np.concatenate([np.frombuffer(piece, np.uint8) for piece in self._pieces])

    def slices(self, most: int) -> Iterator[tuple[int, np.ndarray]]:
        """(start, bytes), of at most so many bytes each."""
        start = 0
        for piece in [self.joined()] if self.size <= most else self._pieces:
            whole = np.frombuffer(piece, np.uint8)
            yield from ((start + at, whole[at : at + most]) for at in range(0, len(whole), most))
            start += len(whole)


def opened(data: np.ndarray) -> Iterator[Any]:
    """The item of each packet in `data`."""
    at = 0
    while at < len(data):
        count = int(data[at : at + 8].view("<i8")[0])
        parts = []
        for size in [8 + 8 * count, *data[at + 8 : at + 8 + 8 * count].view("<i8").tolist()]:
            parts.append(data[at : at + size].data)
            at += size + -size % ALIGNMENT
        yield pickle.loads(parts[1], buffers=parts[2:])


def mapped(path: str, access: int = mmap.ACCESS_COPY) -> np.ndarray:
    """By default the array may be written to, but the file never is."""
    with open(path, "rb") as file:
        empty = not file.seek(0, 2)
        return np.frombuffer(b"" if empty else mmap.mmap(file.fileno(), 0, access=access), np.uint8)


def open_file(path: str) -> Any:
    return next(opened(mapped(path)))


class InFile:
    """Is unpickled as the item in a file, which the reader must be able to reach."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return open_file, (self._path,)


def as_rows(packets: Iterable[tuple[int, Packet]], sender: int, row_bytes: int) -> Iterator[pa.RecordBatch]:
    """From (address, packet). The sender's number keeps its packets apart from those of other tasks."""
    for number, (address, packet) in enumerate(packets):
        for start, data in packet.slices(BATCH_BYTES):
            cuts = np.append(np.arange(0, len(data), row_bytes), len(data))
            rows, buffers = len(cuts) - 1, [None, pa.py_buffer(cuts.astype(np.int32)), pa.py_buffer(data)]
            labels = [np.full(rows, label, np.int64) for label in (sender << 32 | number, packet.size)]
            content = pa.Array.from_buffers(pa.binary(), rows, buffers)
            yield pa.record_batch([np.full(rows, address, np.int32), *labels, start + cuts[:-1], content], _COLUMNS)


def assembled(runs: Iterable[tuple[int, int, int, int, Any]]) -> Iterator[tuple[int, Any]]:
    """(address, item) for each packet, as soon as all of its bytes have come, in whatever order."""
    unfinished: dict[int, tuple[np.ndarray, int]] = {}
    for address, packet, size, start, data in runs:
        whole, missing = unfinished.pop(packet) if packet in unfinished else (np.empty(size, np.uint8), size)
        whole[start : start + len(data)] = np.frombuffer(data, np.uint8)
        if missing > len(data):
            unfinished[packet] = whole, missing - len(data)
        else:
            yield address, next(opened(whole))
    if unfinished:
        raise RuntimeError("Spark delivered only part of a packet.")


def runs_of(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, int, int, int, np.ndarray]]:
    """Rows, joined wherever one goes on from the last."""
    for batch in filter(len, batches):
        address, packet, size, start = (batch.column(name).to_numpy() for name in _COLUMNS[:-1])
        column = batch.column("data").cast(pa.large_binary())
        offsets = np.frombuffer(column.buffers()[1], np.int64)[column.offset : column.offset + len(column) + 1]
        data = np.frombuffer(column.buffers()[2], np.uint8)
        apart = (np.diff(packet) != 0) | (np.diff(start) != np.diff(offsets)[:-1])
        firsts = [0, *(np.flatnonzero(apart) + 1).tolist()]
        for first, end in zip(firsts, [*firsts[1:], len(batch)], strict=True):
            labels = int(address[first]), int(packet[first]), int(size[first]), int(start[first])
            yield *labels, data[offsets[first] : offsets[end]]
