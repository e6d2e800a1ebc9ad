"""The files of a result that make it a roster: the reasons for its seeds, people's names, and who looks after whom."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa

from ..records import Reasons
from .folders import Writer
from .manifest import to_json
from .spreadsheets import write_large_csv

REASONS_FILE = "reasons.json"
LABELS_FOLDER = "labels"
ASSIGNMENT_FILE = "assignment.csv"


class RosterFiles(Protocol):
    """What can write these files, whether the result is fresh (`Roster`) or read from a folder (`StoredMembers`)."""

    def write_roster(self, writer: Writer) -> None:
        """Write those of the files that the result has."""


@dataclass(frozen=True)
class Roster:
    """The `RosterFiles` of a fresh result."""

    reasons: Reasons
    labels: pa.Table | None  # It has `node` and `label`, for the members who have a label.
    assignment: Callable[[], Iterable[pa.Table]] | None  # This gives the rows of assignment.csv, a part at a time.

    def write_roster(self, writer: Writer) -> None:
        writer.text(REASONS_FILE, to_json(self.reasons, indent=None))
        if self.labels is not None:
            writer.parquet(LABELS_FOLDER, [self.labels])
        if self.assignment:
            with writer.file(ASSIGNMENT_FILE) as local:
                write_large_csv(local, self.assignment)
