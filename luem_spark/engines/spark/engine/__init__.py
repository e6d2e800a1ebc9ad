"""The Spark engine, put together from one class for each of its jobs. `engines/protocol.py` describes the methods."""

from .graphs import SparkGraphRunner
from .inputs import SparkReader
from .outputs import SparkWriter


class SparkEngine(SparkReader, SparkGraphRunner, SparkWriter):
    """An `Engine` on a classic session. It uses the session that it is given, and changes none of its settings."""
