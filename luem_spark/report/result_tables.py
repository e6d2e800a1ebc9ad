"""The tables of a result or a comparison. Text, a notebook and the report all show the same ones."""

import itertools
from collections.abc import Mapping, Sequence

from ..records import ComparisonRecord, NodeId, ResultRecord, SeedRecord, Turnover, names_segments
from .formatting import amounts, named, share
from .measures import all_segments, objective, objective_bound, population, population_name
from .tables import Table, table_of_columns

# These are the titles of the tables that a campaign adds.
SEGMENTS = "Segments"
BACKUPS = "Backups"
CHANGES = "Changes"

NO_SEGMENT = "(none)"
# A cell names at most this many ids, unless the caller has room for more.
MAX_IDS_IN_A_CELL = 20

Columns = dict[str, Sequence[object]]


def seed_table(record: ResultRecord) -> Table:
    """Return a row for each seed, with what it adds and the running total."""
    seeds = record["seeds"]
    totals = list(itertools.accumulate(seed["gain"] for seed in seeds))
    columns: Columns = {
        "#": range(1, len(seeds) + 1),
        "seed": [_seed_text(seed) for seed in seeds],
    }
    if "label" in record["parameters"]:
        columns["name"] = [seed["label"] or "-" for seed in seeds]
    if names_segments(record["parameters"]):
        columns["segment"] = [segment_name(seed["segment"]) for seed in seeds]
    columns |= {
        "gain": [seed["gain"] for seed in seeds],
        "group": [seed["group_size"] for seed in seeds],
        "engaged": totals,
        f"of {population_name(record)}": [share(total, population(record)) for total in totals],
    }
    if "assignment" in record:
        columns["load"] = [seed["load"] for seed in seeds]
    if "value" in record:
        columns["value"] = amounts([seed.get("value") for seed in seeds])
    if "cost" in record:
        columns["cost"] = amounts([seed.get("cost") for seed in seeds])
    return table_of_columns(columns)


def _seed_text(seed: SeedRecord) -> str:
    remark = next((key for key in ("kept", "filled") if seed.get(key)), None)
    return f"{seed['node']} ({remark})" if remark else str(seed["node"])


def segment_name(segment: str | None) -> str:
    return NO_SEGMENT if segment is None else segment


def comparison_table(record: ComparisonRecord) -> Table:
    """Return a row for each run, with the algorithms that had the same k, r and b next to each other."""
    runs = sorted(record["rows"], key=lambda run: (run["k"], run["r"], run["b"] or 0))
    has_value = "value" in record["featured"]
    columns: Columns = {key: [run.get(key) for run in runs] for key in ("k", "r", "b", "algorithm", "engaged")}
    if has_value:
        columns["value"] = amounts([run.get("value") for run in runs])
    if "cost" in record["featured"]:
        columns["cost"] = amounts([run.get("cost") for run in runs])
    bound_title = "value bound" if has_value else "upper bound"
    columns[bound_title] = amounts([objective_bound(run) for run in runs])
    columns["of bound"] = [share(objective(run), objective_bound(run)) for run in runs]
    columns["seconds"] = [float(run["seconds"]) for run in runs]
    return table_of_columns(columns)


def campaign_tables(record: ResultRecord, max_ids: int = MAX_IDS_IN_A_CELL) -> dict[str, Table]:
    """Return the tables that --segment, --backups and --previous have asked for, by their titles."""
    tables = {}
    if all_segments(record):
        tables[SEGMENTS] = _segment_table(record)
    if "backups" in record["parameters"] and record["seeds"]:
        tables[BACKUPS] = _backup_table(record)
    changes = record.get("changes")
    if changes:
        labels = {str(seed["node"]): seed.get("label") for seed in record["seeds"]} | changes.get("labels", {})
        tables[CHANGES] = turnover_table(changes, changes["not_in_graph"], max_ids, labels)
    return tables


def _segment_table(record: ResultRecord) -> Table:
    segments = all_segments(record)
    engaged = [segment["engaged"] for segment in segments]
    columns: Columns = {"segment": [segment_name(segment["segment"]) for segment in segments]}
    if "seeds" in segments[0]:
        columns["seeds"] = [segment["seeds"] for segment in segments]
    columns["engaged"] = engaged
    wholes = {"people": [segment["people"] for segment in segments]} if "people" in segments[0] else {}
    wholes[population_name(record)] = [segment.get("audience", segment["core"]) for segment in segments]
    for title, sizes in wholes.items():
        columns[title] = sizes
        columns[f"of {title}"] = list(map(share, engaged, sizes))
    if "value" in record:
        columns["value"] = amounts([segment["value"] for segment in segments])
        columns["of its value"] = [share(segment["value"], segment["core_value"]) for segment in segments]
    return table_of_columns(columns)


def _backup_table(record: ResultRecord) -> Table:
    backups = [seed["backup"] for seed in record["seeds"]]
    columns: Columns = {
        "if this declines": [named(seed["node"], seed.get("label")) for seed in record["seeds"]],
        "engaged alone": [backup["alone"] for backup in backups],
        "backup": ["-" if one["node"] is None else named(one["node"], one.get("label")) for one in backups],
        "loss": [backup["loss"] for backup in backups],
    }
    if "value" in record:
        columns["value alone"] = amounts([backup.get("alone_value") for backup in backups])
        columns["value lost"] = amounts([backup.get("value_loss") for backup in backups])
    if "cost" in record:
        columns["backup's cost"] = amounts([backup.get("cost") for backup in backups])
    return table_of_columns(columns)


def turnover_table(
    turnover: Turnover,
    departed: Sequence[NodeId] = (),
    max_ids: int = MAX_IDS_IN_A_CELL,
    labels: Mapping[str, str | None] | None = None,
) -> Table:
    """Return the seeds that were kept, added and dropped. `departed` are those of the dropped who left the graph.

    The keys of `labels` are ids as text.
    """
    lists: dict[str, Sequence[NodeId]] = {
        "kept": turnover["kept"],
        "added": turnover["added"],
        "dropped": turnover["dropped"],
    }
    if departed:
        lists["of these, not in the graph"] = departed
    rows: list[list[object]] = [
        [title, len(nodes), _id_list(nodes, max_ids, labels or {})] for title, nodes in lists.items()
    ]
    return Table(["seeds", "count", "ids"], rows)


def _id_list(nodes: Sequence[NodeId], max_ids: int, labels: Mapping[str, str | None]) -> str:
    text = ", ".join(named(node, labels.get(str(node))) for node in nodes[:max_ids])
    if len(nodes) > max_ids:
        text += f" and {len(nodes) - max_ids:,} more"
    return text
