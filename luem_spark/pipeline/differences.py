"""Two stored results side by side: the seeds and the people that they share, and those that they do not."""

from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..formats.files import Files
from ..records import FIGURES, FORMAT, DiffRecord, DiffSide, ResultRecord
from ..storage.results import read_list_result
from ..storage.stored import StoredMembers


class _Side(NamedTuple):
    record: ResultRecord
    about: DiffSide
    people: pa.Array
    notes: list[str]


def differences(files: Files, old_folder: str, new_folder: str) -> tuple[DiffRecord, pa.Table]:
    """With a row for each person who was gained or lost."""
    old, new = _side(files, old_folder), _side(files, new_folder)
    before, after = old.people, new.people
    if before.type != after.type:  # one id that is no integer makes a whole graph's ids text
        before, after = before.cast(pa.large_string()), after.cast(pa.large_string())
    gained, lost = (own.filter(pc.invert(pc.is_in(own, other))) for own, other in ((after, before), (before, after)))
    former, present = ({str(seed["node"]): seed["node"] for seed in side.record["seeds"]} for side in (old, new))
    asked = old.record["parameters"], new.record["parameters"]
    unlike = [key for key in ("k", "r", "strict", "value", "cost") if asked[0].get(key) != asked[1].get(key)]
    record: DiffRecord = {
        "format": FORMAT,
        "old": old.about,
        "new": new.about,
        "seeds": {
            "kept": [node for text, node in present.items() if text in former],
            "added": [node for text, node in present.items() if text not in former],
            "dropped": [node for text, node in former.items() if text not in present],
        },
        "people": {"kept": len(after) - len(gained), "gained": len(gained), "lost": len(lost)},
        "notes": [f"The two results differ in {' and '.join(unlike)}."] * bool(unlike) + old.notes + new.notes,
    }
    change = pa.array(["gained", "lost"]).take(np.repeat([0, 1], [len(gained), len(lost)]))
    return record, pa.table({"node": pa.concat_arrays([gained.sort(), lost.sort()]), "change": change})


def _side(files: Files, folder: str) -> _Side:
    record, path = read_list_result(files, folder), files.absolute(folder)
    members, notes = StoredMembers(files, folder, record), []
    people = pa.concat_arrays([table["node"].filter(table["first"]).combine_chunks() for table in members.tables()])
    if (uncounted := members.uncounted()) is not None:
        people = people.filter(pc.invert(pc.is_in(people, uncounted["node"].combine_chunks())))
    elif len(people) != record["engaged"]:
        notes.append(f"{path} does not say who its audience was, so all {len(people):,} members are compared.")
    about = {"path": path, "seeds": len(record["seeds"]), "engaged": record["engaged"]}
    return _Side(
        record, cast(DiffSide, about | {key: record.get(key) for key in FIGURES if key in record}), people, notes
    )
