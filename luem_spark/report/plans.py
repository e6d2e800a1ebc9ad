"""A campaign in words and tables: segments, backups, changes, and the difference between two results."""

from collections.abc import Sequence
from decimal import Decimal

from ..errors import printable
from ..records import Amount, DiffRecord, NodeId, ResultRecord, Turnover
from .tables import Table, counted, share, text_table

NO_SEGMENT = "(none)"


def amounts(figures: Sequence[Amount | None]) -> list[Decimal | None]:
    """With as many decimals each, and two for money such as 12.5."""
    exact = [None if figure is None else Decimal(str(figure)) for figure in figures]
    decimals = max((-int(figure.as_tuple().exponent) for figure in exact if figure is not None), default=0)
    decimals = max(decimals, 2) if decimals > 0 else 0
    return [None if figure is None else Decimal(f"{figure:.{decimals}f}") for figure in exact]


def amount(figure: Amount) -> Decimal:
    return amounts([figure])[0] or Decimal(0)


def of_columns(columns: dict[str, Sequence[object]]) -> Table:
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def segment_table(data: ResultRecord) -> Table:
    rows, whole = data["segments"], "audience" if "audience" in data["core"] else "core"
    wholes = [row.get("audience", row["core"]) for row in rows]
    columns: dict[str, Sequence[object]] = {
        "segment": [NO_SEGMENT if row["segment"] is None else row["segment"] for row in rows],
        "engaged": [row["engaged"] for row in rows],
        whole: wholes,
        f"of {whole}": [share(row["engaged"], own) for row, own in zip(rows, wholes, strict=True)],
    }
    if "value" in data:
        columns["value"] = amounts([row["value"] for row in rows])
        columns["of its value"] = [share(row["value"], row["core_value"]) for row in rows]
    return of_columns(columns)


def backup_table(data: ResultRecord) -> Table:
    backups = [seed["backup"] for seed in data["seeds"]]
    columns: dict[str, Sequence[object]] = {
        "if this declines": [str(seed["node"]) for seed in data["seeds"]],
        "engaged alone": [backup["alone"] for backup in backups],
        "backup": ["-" if backup["node"] is None else str(backup["node"]) for backup in backups],
        "loss": [backup["loss"] for backup in backups],
    }
    if "value" in data:
        columns["value alone"] = amounts([backup.get("alone_value") for backup in backups])
        columns["value lost"] = amounts([backup.get("value_loss") for backup in backups])
    if "cost" in data:
        columns["backup's cost"] = amounts([backup.get("cost") for backup in backups])
    return of_columns(columns)


def _named(nodes: Sequence[NodeId], most: int) -> str:
    return ", ".join(map(str, nodes[:most])) + f" and {len(nodes) - most:,} more" * (len(nodes) > most)


def turnover_table(seeds: Turnover, gone: Sequence[NodeId] = (), most: int = 20) -> Table:
    kinds = {"kept": seeds["kept"], "added": seeds["added"], "dropped": seeds["dropped"]}
    lists = {**kinds, "of these, not in the graph": gone} if gone else {**kinds}
    return ["seeds", "count", "ids"], [[kind, len(nodes), _named(nodes, most)] for kind, nodes in lists.items()]


def steadiness(data: ResultRecord) -> str:
    """What the limit on changes has cost."""
    if not (free := data["changes"].get("free")):
        return ""
    own, other = (Decimal(str(figures.get("value", figures["engaged"]))) for figures in (data, free))
    reached = f"{'a value of ' * ('value' in data)}{amount(free.get('value', free['engaged'])):,f}"
    opening = f"A free choice would make {counted(free['changes'], 'change')} and engage {reached}"
    if other > own:
        return f"{opening}, so steadiness costs {other - own:,f} ({(other - own) / other:.1%})."
    if len(data["changes"]["dropped"]) > len(data["changes"]["added"]):
        return f"{opening}."  # The list has shrunk, and the limit may cost later runs much.
    return f"{opening}, so steadiness costs nothing."


def diff_text(data: DiffRecord) -> str:
    sides, people = (data["old"], data["new"]), data["people"]
    columns: dict[str, Sequence[object]] = {"": ["old", "new"], "seeds": [side["seeds"] for side in sides]}
    columns["engaged"] = [side["engaged"] for side in sides]
    for key, figures in (("value", [s.get("value") for s in sides]), ("cost", [s.get("cost") for s in sides])):
        if figures != [None, None]:
            columns[key] = amounts(figures)
    columns["folder"] = [side["path"] for side in sides]
    moved = text_table(["people", "count"], [[kind, people.get(kind)] for kind in ("kept", "gained", "lost")])
    parts = [text_table(*of_columns(columns)), text_table(*turnover_table(data["seeds"])), moved]
    return "\n\n".join(filter(None, [*parts, "\n".join(printable(f"Note: {note}") for note in data["notes"])]))
