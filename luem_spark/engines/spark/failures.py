"""Spark's and Hadoop's failures as one clear message each, and whether the user must correct anything."""

import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pyspark.errors import PySparkException

from ...errors import InputChanged, InputError, Unavailable
from ...formats.compression import damaged

try:
    from py4j.protocol import Py4JJavaError

    FAILURES: tuple[type[Exception], ...] = (Py4JJavaError, PySparkException)
except ImportError:  # a client-only PySpark
    FAILURES = (PySparkException,)

SERVER_LOST = re.compile(r"RetriesExceeded|RETRIES_EXCEEDED|StatusCode\.UNAVAILABLE|INVALID_HANDLE\.SESSION_\w+")
# What a failure says, and what we then say.
_KNOWN = {
    r"errors\.InputError: (.+)": "{0}",
    r"ModuleNotFoundError: No module named '(\w+)": (
        "The executors' Python has no {0}. Install luem-spark there, which brings all that it needs, or ship it with "
        "--py-files or --archives (see docs/cluster.md)."
    ),
    r"Python in worker has different version:? \(?(\d+)[., ]+(\d+)": (
        "The executors run Python {0}.{1}, and this process another. Use theirs, or set PYSPARK_PYTHON there."
    ),
    r"java\.lang\.OutOfMemoryError": (
        "Spark ran out of memory. Raise spark.executor.memory, or spark.driver.memory with a local master, to 1 GB "
        "and 0.25 GB for each core."
    ),
    r"\b(?:_Array|Arrow)?MemoryError\b": (
        "A Python worker ran out of memory. Unset or raise spark.executor.pyspark.memory if it is set; 'luem info' "
        "estimates what the workers need."
    ),
    r"exceeding (?:physical )?memory limits|beyond (?:the 'PHYSICAL'|physical) memory limit|OOMKilled": (
        "The cluster killed an executor for its memory. Raise spark.executor.memoryOverhead; 'luem info' estimates "
        "what the Python workers need."
    ),
    r"is bigger than spark\.driver\.maxResultSize": "One answer is larger than spark.driver.maxResultSize. Raise it.",
    r"No space left on device": (
        "A disk of the cluster is full. Point spark.local.dir at a larger one; 'luem info' estimates what is needed."
    ),
}

_STORE_DOWN = re.compile(
    r"(?:AWS(?:ServiceThrottled|Status500|ApiCallTimeout|NoResponse|ClientIO)|SafeMode|BlockMissing|Standby)"
    r"Exception\)?: .*"
)
# Hadoop's failures that no second try would mend. Any other may pass.
_MISTAKES: dict[str, Callable[[str], Exception]] = {
    r"NoAuthWithAws|CredentialInitialization|Access(Control|Denied)Exception|Permission denied": PermissionError,
    r"ParentNotDirectory|Not a directory": NotADirectoryError,
    r"FileNotFoundException|NoSuchFileException": FileNotFoundError,
    r"UnknownStore|FileAlreadyExists|QuotaExceeded|URISyntax|InvalidPath|AWSRedirect|AWSBadRequest|ChecksumException"
    r"|Mkdirs failed|No space left|Read-only file system|Illegal file pattern|Incomplete HDFS URI|Wrong FS"
    r"|not a valid DFS filename|empty string|bucket is null|Empty Mount table": OSError,
}
_warnings_lock = threading.RLock()  # the filters belong to all threads
_CONNECTORS = {"s3a": "org.apache.hadoop:hadoop-aws", "abfs": "org.apache.hadoop:hadoop-azure"}


def _said(error: Exception) -> list[str]:
    return [line.strip() for line in str(error).splitlines() if not line.startswith(("\t", "An error occurred"))]


def cause_of(error: Exception) -> str:
    """In one line."""
    details = re.search(r'^\tdetails = "(.*)"$', str(error), re.M)  # of a failure in gRPC itself
    first = details[1] if details else next(filter(None, _said(error)), "")
    return re.sub(r"^:? ?([\w$]+\.)+(?=\w+(Exception|Error))| SQLSTATE: \w+", "", first)[:300].rstrip(".")


def store_failure(error: Exception, path: str) -> Exception:
    """For a file operation that failed in the JVM."""
    story, cause = " ".join(_said(error)), cause_of(error)
    if re.search("ClassNotFoundException|NoClassDefFoundError|No FileSystem for scheme", story):
        scheme = path.partition(":")[0]
        jar = _CONNECTORS.get(scheme.removesuffix("s"))
        remedy = f"--packages {jar}:VERSION, in the version of Spark's Hadoop" if jar else "its connector's jar"
        remedy = "Write s3a:// instead" if scheme in ("s3", "s3n") else f"Start Spark with {remedy}"
        return InputError(f"Spark lacks the jar for the file system of {path} ({cause}). {remedy}.")
    kinds = (kind for sign, kind in _MISTAKES.items() if re.search(sign, story))
    if not _STORE_DOWN.search(story) and (kind := next(kinds, None)):
        return kind(cause)
    return _store_down(path, cause)


def _store_down(path: str, cause: str) -> Unavailable:
    return Unavailable(f"The store failed at {path} ({cause[:300]}). Run again once it is well.")


@contextmanager
def without_pandas_warning() -> Iterator[None]:
    """PySpark warns of a new pandas, which no job here uses."""
    with _warnings_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*pandas.*")
        yield


@contextmanager
def explained(where: str) -> Iterator[None]:
    try:
        yield
    except FAILURES as error:
        story = str(error)
        if passing := re.search(r"errors\.(InputChanged|Unavailable): (.+)", story):
            raise (InputChanged if passing[1] == "InputChanged" else Unavailable)(passing[2]) from None
        if down := _STORE_DOWN.search(story):
            raise _store_down(where, down[0]) from None
        if re.search(r"RemoteFileChangedException|FAILED_READ_FILE\.FILE_NOT_EXIST|SparkFileNotFound", story):
            raise InputChanged(f"The input has changed since it was listed: {where}. Run again.") from None
        for sign, message in _KNOWN.items():
            if found := re.search(sign, story):
                raise InputError(message.format(*found.groups())) from None
        broken = r"Unexpected end of input stream|(?:CRC|crc)[^\n]* (?:error|failure)|ZipException: .*|not a gzip file"
        cause = re.search(rf"{broken}|not a Parquet file|Malformed ORC|(?:CANNOT|Could not) [^\n]*footer", story)
        if cause and "FetchFailed" not in story:
            path = re.search(r"while reading file (\S+?)\.?\s", story)
            raise damaged(path[1] if path else where, cause[0]) from None
        raise
