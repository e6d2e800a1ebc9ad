"""Input that lies on each host's own disk. The copies are compared before any is read; see `formats.signatures`."""

from collections.abc import Iterator
from functools import partial

from ...errors import InputError
from ...formats.files import Entry, local_path, open_local
from ...formats.signatures import Signatures, check_copy, signatures_of
from .jobs import Batches, Jobs
from .packets import Packet
from .store import Store


def signatures_on_an_executor(jobs: Jobs, entries: list[Entry]) -> Signatures:
    """For files that this process cannot open, because they are on a Connect server."""
    ((_, signatures),) = jobs.run(jobs.numbers(1), partial(_sign, entries), "sample the input")
    return dict(signatures)


def compare_copies(jobs: Jobs, entries: list[Entry], signatures: Signatures) -> None:
    """Runs as many tasks as there are slots, and each checks its host's copies of these files."""
    expected = {path: signatures[path] for path in (local_path(entry.path) for entry in entries)}
    answers = jobs.run(jobs.numbers(jobs.slots), partial(_compare, expected), "compare copies of the input")
    problems = [problem for _, problem in answers]
    if problems:
        raise problems[0]


def _sign(entries: list[Entry], place: Store, batches: Batches) -> Iterator[tuple[int, Packet]]:
    yield 0, Packet(signatures_of(entries, listed_here=False))


def _compare(expected: Signatures, place: Store, batches: Batches) -> Iterator[tuple[int, Packet]]:
    """A problem is returned and not raised, or Spark would try the task again, perhaps on a host without it."""
    try:
        for path, signature in expected.items():
            with open_local(path) as file:
                check_copy(file, path, signature)
    except InputError as problem:
        yield 0, Packet(problem)
