"""The answer to `select` or `score`: a view of its JSON record, with its members and pictures on demand."""

import copy
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ..formats.files import PathLike, is_table
from ..pipeline.continuity import check_replacement
from ..records import Amount, BackupRecord, NodeId, ResultRecord, is_roster
from ..report import summary
from ..storage import results
from ..storage.folders import OutputFolder
from ..storage.tables import ResultTables, with_ids_as_loaded
from .origins import Answered, Stored
from .turns import Turns, in_turn

if TYPE_CHECKING:
    import pandas
    from graphframes import GraphFrame
    from matplotlib.figure import Figure
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class Seed:
    """One seed of a result.

    A seed has the last seven of these attributes only if the question had an option that concerns them.

    Attributes:
        node: Its id.
        gain: How many members of its group no earlier seed engages.
        group_size: How many members its group has.
        kept: Whether it was given with `keep`.
        value: The value that it adds.
        cost: Its price.
        backup: What happens if it declines, as a dict with the keys that result.json has.
        label: Its name.
        segment: Its segment, if the question also had `label`, `assign`, `fill` or a quota.
        load: How many people it looks after, itself included.
        filled: Whether it only fills a seat.
    """

    node: NodeId
    gain: int
    group_size: int
    kept: bool = False


@dataclass(frozen=True)
class PlannedSeed(Seed):
    """A seed with a value, a cost or a backup. It is a subclass so that a plain `Seed` keeps just its four fields."""

    value: Amount | None = None
    cost: Amount | None = None
    backup: BackupRecord | None = field(default=None, hash=False)


@dataclass(frozen=True)
class RosterSeed(PlannedSeed):
    """A seed of a roster. This too is a subclass, so that the other two keep their fields."""

    label: str | None = None
    segment: str | None = None
    load: int | None = None
    filled: bool = False


class Result:
    """A list of seeds, with what it engages. It prints as a table.

    `Network.select`, `Network.score` and `open` make it.

    Attributes:
        seeds: A `Seed` for each pick, in order.
        engaged: How many people they engage together.
        upper_bound: It is proven that no list within the same limits engages more. With `cover` or `forecast`, that
            holds for lists of the same length.
        value, value_bound: The same two in value, or None if no value was asked for.
        cost: What the seeds cost together, or None if no cost was asked for.
        notes: Whatever a reader of the result should know.

    The methods' examples use this result:

    >>> import networkx, luem_spark as luem
    >>> result = luem.load(networkx.karate_club_graph(), engine="local").select(k=3, r=1, b=2)
    """

    def __init__(self, origin: Answered | Stored, turns: Turns) -> None:
        self._origin = origin
        self._record = origin.record
        self._turns = turns

        # The public attributes come from a copy, so that changing them cannot change what is saved.
        record = copy.deepcopy(origin.record)
        self.seeds = _seeds_of(record)
        self.engaged = record["engaged"]
        self.upper_bound = record["upper_bound"]
        self.notes = record["notes"]
        self.value = record.get("value")
        self.value_bound = record.get("value_bound")
        self.cost = record.get("cost")

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints and result.json holds.

        Example:
            >>> result.to_dict()["seeds"][0]
            {'node': 0, 'gain': 10, 'group_size': 10}
        """
        return copy.deepcopy(dict(self._record))

    @in_turn
    def members(self) -> "pandas.DataFrame":
        """Return a row for each member of each group, with the columns node, seed, hops and first.

        The column "first" says whether this seed was the first to engage the member. With `backups`, the column "alone"
        says that no other seed does. With `assign`, the column "assigned" says that this seed looks after the member.

        Example:
            >>> result.members().query("first").groupby("seed").size().to_dict()
            {0: 10, 32: 6}
        """
        return self._origin.members.table().to_pandas()

    @in_turn
    def to_spark(self) -> "DataFrame":
        """Return `members()` as a Spark DataFrame. This needs the Spark engine.

        If the graph was a Spark DataFrame or a table, the ids have the type that they had there.

        Example:
            >>> result = luem.load(networkx.karate_club_graph(), spark=spark).select(k=3, r=1, b=2)
            >>> result.to_spark().where("first").count()
            16
        """
        frame = self._origin.members.frame(self._origin.engine)
        return with_ids_as_loaded(frame, self._record)

    @in_turn
    def to_graphframe(self) -> "GraphFrame":
        """Return the cleaned graph as a GraphFrame.

        Each vertex has the first seed to engage it and its hops from that seed, or nulls if it is not engaged.
        This needs the Spark engine, the `graphframes` extra and its jar.

        Example:
            >>> result = luem.load(networkx.karate_club_graph(), spark=spark).select(k=3, r=1, b=2)
            >>> result.to_graphframe().vertices.where("seed = 32").count()
            6
        """
        return self._origin.graphframe()

    @in_turn
    def plot(self) -> "Figure":
        """Return the report's pictures as one Matplotlib figure. This needs the `plot` extra.

        Example:
            >>> result.plot().savefig("seeds.png")
        """
        from ..report.figures import result_panels
        from ..report.panels import render

        return render(result_panels(self._record, self._origin.drawing), titled=True)

    @in_turn
    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the folder that `--out` writes: result.json, seeds.csv, the members as Parquet, and any assignment.

        Args:
            path: A new or empty folder; or "table:NAME", for the tables NAME_seeds and NAME_members in Spark's catalog.
            overwrite: Replace a result that was saved there before. If that is this result's `previous` list, and
                this one is under half as long as both b and that list, it is refused.

        Example:
            >>> import pandas
            >>> result.save("seeds")
            >>> pandas.read_csv("seeds/seeds.csv").node.tolist()
            [0, 32]
        """
        if is_table(path):
            self._save_as_tables(str(path), overwrite)
        else:
            self._save_as_folder(path, overwrite)

    def __repr__(self) -> str:
        return summary.result_text(self._record)

    def _repr_html_(self) -> str:
        return summary.result_html(self._record)

    def _save_as_tables(self, name: str, overwrite: bool) -> None:
        tables = ResultTables(self._origin.engine, name)
        check_replacement(self._record, str(tables), tables.seeds)
        tables.write(self._record, self._origin.members, overwrite)

    def _save_as_folder(self, path: PathLike, overwrite: bool) -> None:
        engine = self._origin.engine
        folder = OutputFolder(engine, path, results.RESULT, overwrite)
        check_replacement(self._record, folder.path, lambda: results.stored_seeds(engine.files, folder.path))
        origin = self._origin
        results.write_result(folder, self._record, origin.members, origin.roster, origin.drawing)


def _seeds_of(record: ResultRecord) -> list[Seed]:
    """Return the record's seeds as objects. Keys that the class lacks, as a later release may add, are left out."""
    seed_class = Seed
    if is_roster(record["parameters"]):
        seed_class = RosterSeed
    elif any(name in record["parameters"] for name in ("value", "cost", "backups")):
        seed_class = PlannedSeed
    names = {attribute.name for attribute in fields(seed_class)}
    seeds = []
    for entry in record["seeds"]:
        attributes: dict[str, Any] = {key: value for key, value in entry.items() if key in names}
        seeds.append(seed_class(**attributes))
    return seeds
