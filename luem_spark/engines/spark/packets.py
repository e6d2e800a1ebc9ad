"""Python objects as bytes: in files that can be mapped into memory, and in the rows of a DataFrame.

A packet is a pickle with out-of-band buffers (protocol 5). Its arrays are laid out behind the pickle, so opening a
packet copies none of them. In a DataFrame a packet is cut into small rows, so that no batch fills a JVM's heap and no
record comes near Spark's limit of 2 GB.
"""

import hashlib
import itertools
import mmap
import os
import pickle
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyspark.sql.types import BinaryType, IntegerType, LongType, StructField, StructType

ALIGNMENT = 64  # Each part starts at a multiple of this, which is the alignment that Arrow recommends for arrays.
BATCH_BYTES = 4 << 20  # The most that a task puts into one Arrow batch.
RESULT_ROW_BYTES = 1 << 20  # Rows that go straight to the driver never form batches again, so they may be large.
_LARGEST_ROW = 256 << 10  # From twice this size, a JVM with a small heap treats an array as a special case.
_SMALLEST_ROW = 256
_UNLIMITED_BATCH_ROW = 4096  # For a session that puts no limit on the rows in a batch.
_JVM_BATCH_BYTES = 40 << 20  # The most that a batch should hold when the JVM forms it.
_HEADER_TYPE = np.dtype("<i8")

SCHEMA = StructType(
    [
        StructField("address", IntegerType()),
        StructField("packet", LongType()),  # Identifies the packet among all those of the job.
        StructField("size", LongType()),  # The bytes in the whole packet.
        StructField("start", LongType()),  # Where this row's data begins in the packet.
        StructField("data", BinaryType()),
    ]
)
Fragment = tuple[int, int, int, int, Any]  # A row of SCHEMA, or several consecutive rows of one packet, joined.


def row_bytes(spark_version: str, batch_rows: int) -> int:
    """Return the bytes to put in a row, where Spark forms batches of `batch_rows` rows.

    Larger rows are quicker, but before 4.1 Spark limits an Arrow batch only by its number of rows.
    """
    major, minor = map(int, spark_version.split(".")[:2])
    if (major, minor) >= (4, 1):
        return _LARGEST_ROW
    if batch_rows <= 0:
        return _UNLIMITED_BATCH_ROW
    return min(max(_SMALLEST_ROW, _JVM_BATCH_BYTES // batch_rows), _LARGEST_ROW)


class Packet:
    """One object as bytes. It refers to the object's arrays and does not copy them.

    The layout is a header, the pickle, and then each array, all padded to ALIGNMENT. The header holds the number of
    parts that follow it, and the size of each.
    """

    def __init__(self, item: object) -> None:
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(item, protocol=5, buffer_callback=buffers.append)
        self._arrays = [buffer.raw() for buffer in buffers]
        parts = [memoryview(pickled), *self._arrays]
        header = np.array([len(parts), *map(len, parts)], _HEADER_TYPE).tobytes()
        self._segments: list[Any] = []
        for part in (header, *parts):
            self._segments += [part, bytes(_padding(len(part)))]
        self.size = sum(map(len, self._segments))

    @staticmethod
    def of_bytes(joined: np.ndarray) -> "Packet":
        """Return the packet that `joined` came from, without unpickling it."""
        packet = Packet(None)
        packet._segments = [joined.data]
        packet.size = len(joined)
        return packet

    def checksum(self, start: int) -> int:
        """Continue a CRC over the arrays. The pickle is left out, because equal objects may have different pickles."""
        checksum = start
        for array in self._arrays:
            checksum = zlib.crc32(array, checksum)
        return checksum

    def digest(self) -> str:
        """Return a name that only packets with the same bytes share."""
        hashed = hashlib.sha256()
        for segment in self._segments:
            hashed.update(segment)
        return hashed.hexdigest()[:32]

    def write(self, file: IO[bytes]) -> None:
        file.writelines(self._segments)

    def joined(self) -> np.ndarray:
        """Return a copy of all the bytes, as one array."""
        return np.concatenate([np.frombuffer(segment, np.uint8) for segment in self._segments])

    def slices(self, limit: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield (position, bytes), with at most `limit` bytes each. Only a packet that fits one slice is copied."""
        segments = [self.joined()] if self.size <= limit else self._segments
        position = 0
        for segment in segments:
            data = np.frombuffer(segment, np.uint8)
            for offset in range(0, len(data), limit):
                yield position + offset, data[offset : offset + limit]
            position += len(data)


def _padding(size: int) -> int:
    return -size % ALIGNMENT


def opened(data: np.ndarray) -> Iterator[Any]:
    """Yield the item of each packet in `data`. Their arrays are views of `data`."""
    word = _HEADER_TYPE.itemsize
    position = 0
    while position < len(data):
        part_count = int(data[position : position + word].view(_HEADER_TYPE)[0])
        header_size = word * (1 + part_count)
        part_sizes = data[position + word : position + header_size].view(_HEADER_TYPE).tolist()
        position += header_size + _padding(header_size)
        parts = []
        for size in part_sizes:
            parts.append(data[position : position + size].data)
            position += size + _padding(size)
        yield pickle.loads(parts[0], buffers=parts[1:])


def mapped(path: str, access: int = mmap.ACCESS_COPY) -> np.ndarray:
    """Map a file into memory. By default the map is copy-on-write: the array may change, but the file never does."""
    with open(path, "rb") as file:
        if file.seek(0, os.SEEK_END) == 0:  # An empty file cannot be mapped.
            return np.frombuffer(b"", np.uint8)
        return np.frombuffer(mmap.mmap(file.fileno(), 0, access=access), np.uint8)


def open_file(path: str) -> Any:
    """Return the item in a file that holds one packet."""
    return next(opened(mapped(path)))


class InFile:
    """Stands for the item in a file, and is unpickled as that item. The receiver must be able to reach the file."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return open_file, (self._path,)


def as_rows(packets: Iterable[tuple[int, Packet]], sender: int, row_bytes: int) -> Iterator[pa.RecordBatch]:
    """Cut each (address, packet) into rows of SCHEMA. The number `sender` keeps them apart from other tasks' rows."""
    for number, (address, packet) in enumerate(packets):
        packet_id = sender << 32 | number
        for position, data in packet.slices(BATCH_BYTES):
            offsets = np.append(np.arange(0, len(data), row_bytes), len(data))
            rows = len(offsets) - 1
            buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
            columns = [
                np.full(rows, address, np.int32),
                np.full(rows, packet_id, np.int64),
                np.full(rows, packet.size, np.int64),
                position + offsets[:-1],
                pa.Array.from_buffers(pa.binary(), rows, buffers),
            ]
            yield pa.record_batch(columns, SCHEMA.names)


def fragments_of(batches: Iterable[pa.RecordBatch]) -> Iterator[Fragment]:
    """Yield the rows of SCHEMA, joined wherever one continues the row before it, so that few copies are needed."""
    for batch in filter(len, batches):
        address, packet_id, size, start = (batch.column(name).to_numpy() for name in SCHEMA.names[:-1])
        column = batch.column("data").cast(pa.large_binary())
        _, offset_buffer, data_buffer = column.buffers()
        offsets = np.frombuffer(offset_buffer, np.int64)[column.offset : column.offset + len(column) + 1]
        data = np.frombuffer(data_buffer, np.uint8)

        other_packet = np.diff(packet_id) != 0
        leaves_gap = np.diff(start) != np.diff(offsets)[:-1]
        breaks = np.flatnonzero(other_packet | leaves_gap) + 1
        for first, end in itertools.pairwise([0, *breaks.tolist(), len(batch)]):
            content = data[offsets[first] : offsets[end]]
            yield int(address[first]), int(packet_id[first]), int(size[first]), int(start[first]), content


def assembled(fragments: Iterable[Fragment]) -> Iterator[tuple[int, Any]]:
    """Yield (address, item) for each packet as soon as all its bytes have come. They may come in any order."""
    unfinished: dict[int, np.ndarray] = {}
    missing_bytes: dict[int, int] = {}
    for address, packet_id, size, start, data in fragments:
        if packet_id not in unfinished:
            unfinished[packet_id] = np.empty(size, np.uint8)
            missing_bytes[packet_id] = size
        unfinished[packet_id][start : start + len(data)] = np.frombuffer(data, np.uint8)
        missing_bytes[packet_id] -= len(data)
        if missing_bytes[packet_id] <= 0:
            del missing_bytes[packet_id]
            yield address, next(opened(unfinished.pop(packet_id)))
    if unfinished:
        raise RuntimeError("Spark delivered only part of a packet.")
