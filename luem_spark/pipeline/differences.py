"""The answer to `luem diff`: the seeds and the people that two stored results share, and those that they do not.

The results may come from different graphs. One id that is no integer makes all ids of a graph text, so the same person
can be 7 in one result and "7" in the other. Ids of different types are therefore compared as text.
"""

from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..formats.files import Files
from ..records import FIGURES, FORMAT, DiffRecord, DiffSide, ResultRecord, Turnover
from ..storage.results import read_list_result
from ..storage.stored import StoredMembers

# Two results that differ in one of these do not measure the same thing, which is worth a note.
_DEFINING_PARAMETERS = ("k", "r", "strict", "value", "cost")


class _Side(NamedTuple):
    """One of the two results. `people` has the id of each engaged person once."""

    record: ResultRecord
    totals: DiffSide
    people: pa.Array
    notes: list[str]


def differences(files: Files, old_folder: str, new_folder: str) -> tuple[DiffRecord, pa.Table]:
    """Return the record of the differences, and a table with a row for each person who was gained or lost."""
    old = _read_side(files, old_folder)
    new = _read_side(files, new_folder)
    before, after = _with_one_type(old.people, new.people)
    gained = _without(after, before)
    lost = _without(before, after)
    record: DiffRecord = {
        "format": FORMAT,
        "old": old.totals,
        "new": new.totals,
        "seeds": _turnover(old.record, new.record),
        "people": {"kept": len(after) - len(gained), "gained": len(gained), "lost": len(lost)},
        "notes": _notes_on_parameters(old.record, new.record) + old.notes + new.notes,
    }
    nodes = pa.concat_arrays([gained.sort(), lost.sort()])
    changes = pa.array(["gained", "lost"]).take(np.repeat([0, 1], [len(gained), len(lost)]))
    return record, pa.table({"node": nodes, "change": changes})


def _read_side(files: Files, folder: str) -> _Side:
    record = read_list_result(files, folder)
    path = files.absolute(folder)
    members = StoredMembers(files, folder, record)
    # A person has a row for each group that holds them, and "first" is true in exactly one of those.
    people = pa.concat_arrays([table["node"].filter(table["first"]).combine_chunks() for table in members.tables()])

    notes = []
    uncounted = members.uncounted()
    if uncounted is not None:
        people = _without(people, uncounted["node"].combine_chunks())
    elif len(people) != record["engaged"]:
        notes.append(f"{path} does not say who its audience was, so all {len(people):,} members are compared.")

    totals = {"path": path, "seeds": len(record["seeds"]), "engaged": record["engaged"]}
    totals |= {key: record.get(key) for key in FIGURES if key in record}
    return _Side(record, cast(DiffSide, totals), people, notes)


def _with_one_type(first: pa.Array, second: pa.Array) -> tuple[pa.Array, pa.Array]:
    if first.type == second.type:
        return first, second
    return first.cast(pa.large_string()), second.cast(pa.large_string())


def _without(people: pa.Array, others: pa.Array) -> pa.Array:
    return people.filter(pc.invert(pc.is_in(people, others)))


def _turnover(old: ResultRecord, new: ResultRecord) -> Turnover:
    old_by_text = {str(seed["node"]): seed["node"] for seed in old["seeds"]}
    new_by_text = {str(seed["node"]): seed["node"] for seed in new["seeds"]}
    return {
        "kept": [node for text, node in new_by_text.items() if text in old_by_text],
        "added": [node for text, node in new_by_text.items() if text not in old_by_text],
        "dropped": [node for text, node in old_by_text.items() if text not in new_by_text],
    }


def _notes_on_parameters(old: ResultRecord, new: ResultRecord) -> list[str]:
    differing = [key for key in _DEFINING_PARAMETERS if old["parameters"].get(key) != new["parameters"].get(key)]
    if not differing:
        return []
    return [f"The two results differ in {' and '.join(differing)}."]
