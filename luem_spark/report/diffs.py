"""What `luem diff` prints about two results: their totals, and the seeds and the people who came and went."""

from ..errors import printable
from ..records import DiffRecord
from .formatting import amounts
from .result_tables import Columns, turnover_table
from .tables import Table, table_of_columns, text_table


def diff_text(record: DiffRecord) -> str:
    people = record["people"]
    people_table = Table(["people", "count"], [[kind, people.get(kind)] for kind in ("kept", "gained", "lost")])
    tables = [_totals_table(record), turnover_table(record["seeds"]), people_table]
    paragraphs = [text_table(*table) for table in tables]
    if record["notes"]:
        paragraphs.append("\n".join(printable(f"Note: {note}") for note in record["notes"]))
    return "\n\n".join(paragraphs)


def _totals_table(record: DiffRecord) -> Table:
    sides = [record["old"], record["new"]]
    columns: Columns = {
        "": ["old", "new"],
        "seeds": [side["seeds"] for side in sides],
        "engaged": [side["engaged"] for side in sides],
    }
    values = [side.get("value") for side in sides]
    costs = [side.get("cost") for side in sides]
    for title, column in (("value", values), ("cost", costs)):
        if any(amount is not None for amount in column):
            columns[title] = amounts(column)
    columns["folder"] = [side["path"] for side in sides]
    return table_of_columns(columns)
