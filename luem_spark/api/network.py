"""A loaded graph, and the questions that it answers.

Each method passes its keywords, by name, to a `Request`, which checks them. It then resolves any lists of users
against the graph, and leaves the work to pipeline/. The keywords are declared in options/question.py.
"""

import datetime
import weakref
from collections.abc import Iterable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ..errors import InputError, excerpt
from ..formats.files import PathLike
from ..formats.parse.people.lists import UserList
from ..graph.hyperanf import default_precision
from ..groups.seg import PackedGroup, Rule
from ..interrupts import locks_spared
from ..options.question import DEFAULT_ALGORITHMS, Column, Length, Money, user_lists_of
from ..options.quotas import Quota
from ..pipeline.answer import Answer
from ..pipeline.comparing import Several, compare, grid
from ..pipeline.describing import info_record
from ..pipeline.forecasting import forecast_answer
from ..pipeline.lists import UserLists
from ..pipeline.log_reader import NEEDS_TIME, LogReader
from ..pipeline.people_columns import PeopleTable
from ..pipeline.question import Question
from ..pipeline.stages import Stages
from ..progress import Stopwatch
from ..records import NodeId
from ..selection.request import Request
from ..storage.prepared import folder_to_prepare, write_prepared
from .comparison import Comparison
from .origins import Answered
from .result import Result, Seed
from .turns import Turns, in_turn

if TYPE_CHECKING:
    import datasketch
    import pandas


class Network:
    """A loaded graph, which answers questions. `load` makes it.

    It keeps the cleaned graph and its two latest cores until it is closed, or until nothing refers to it. Threads may
    share it, and their questions take turns.

    A list of users may be a list of ids, a pandas or Spark DataFrame, a result, or a path. Mistakes raise `InputError`.

    The methods' examples use this network of Zachary's karate club:

    >>> import networkx, luem_spark as luem
    >>> network = luem.load(networkx.karate_club_graph(), engine="local")
    """

    def __init__(
        self, stages: Stages, watch: Stopwatch, log_reader: LogReader | None = None, *, quiet: bool = False
    ) -> None:
        self._stages = stages
        self._log_reader = log_reader
        self._watch = watch  # It times the next question. The first one inherits the time of loading.
        self._turns = Turns(quiet)
        self._close = weakref.finalize(self, _close_in_turn, stages, log_reader, self._turns)
        # At exit, a JVM that the package started may be gone already, and it removes its own files.
        self._close.atexit = False
        if stages.engine.remote:
            # A Connect server outlives this process, so it must be told to release what it holds.
            from ..engines.spark.process import before_exit

            before_exit(self._close)

    @in_turn
    def select(
        self,
        k: int,
        r: int,
        b: int | None = None,
        *,
        algorithm: str = "era",
        strict: bool = False,
        forecast: Length | None = None,
        cover: float | None = None,
        shortlist: int = 256,
        precision: int | None = None,
        tolerance: float = 0.0,
        time_limit: float | None = None,
        refine: bool = False,
        random_seed: int = 0,
        audience: "UserList | None" = None,
        eligible: "UserList | None" = None,
        exclude: "UserList | None" = None,
        keep: "UserList | None" = None,
        people: "PeopleTable | None" = None,
        people_sheet: str | None = None,
        id: Column | None = None,
        value: Column | None = None,
        cost: Column | None = None,
        segment: Column | None = None,
        label: Column | None = None,
        budget: Money | None = None,
        min_per_segment: Quota | None = None,
        max_per_segment: Quota | None = None,
        fill: bool = False,
        assign: bool = False,
        previous: "UserList | Result | None" = None,
        max_changes: int | None = None,
        backups: bool = False,
    ) -> Result:
        """Pick the seeds who engage the most people, with a proven bound on what any such list could.

        Args:
            k: How many friends each member must have in a seed's group.
            r: How many hops from the seed a member may be.
            b: How many seeds to pick. Give this, `cover` or `budget`.
            algorithm: "era" or "ba" for the exact greedy list; "fca"; "optimal"; or a baseline: "degree", "alpha",
                "coreness", "clustering", "betweenness", "closeness", "harmonic" or "influence".
            strict: Members must be within r hops inside the group itself.
            forecast: Choose for the period of this length that begins at `until`: a timedelta, or "12h", "90d" or "2w".
                The network must have been loaded with `time`, and its log is read again. The counts and the bound
                are those of the last such period.
            cover: Pick until this share of the k-core, or of the audience in it, is engaged.
            shortlist: How many groups FCA computes in a round. 1 is the paper's FCA.
            precision: FCA's sketches have 2^precision registers, 4 to 16. The default goes by the core's size.
            tolerance: The share of exact greedy's total that ERA may give up for speed.
            time_limit: Seconds for selecting and refining. Later seeds are chosen in a hurry, and a list that still
                does not fit is cut short.
            refine: Improve the list by swaps, and prove a tighter bound.
            random_seed: Fixes the random draws of a forecast, and of the influence baseline.
            audience: Only these users count as engaged.
            eligible: Only these users may be seeds.
            exclude: These users may not be seeds.
            keep: These users are seeds already. They head the result, and b more are chosen.
            people: A table with a row for each person: a DataFrame, a dict of columns, or a path.
            people_sheet: The sheet, if that table is a workbook. The default is the first that has the columns in use.
            id: The column of ids, by name or by number from 1. The default is the one that matches the graph.
            value: The column of what each person is worth. The sum is maximised, and `cover` is a share of it.
            cost: The column of prices. Somebody without one cannot be a seed, and kept seeds are paid for.
            segment: The column by which the engaged are counted, such as a department.
            label: The column of names, which are shown beside the ids.
            budget: What the seeds may cost together, with or without b.
            min_per_segment, max_per_segment: Quotas for the seeds, kept ones included: a number for every segment, or
                a dict by the segments' names, in which "*" stands for all others.
            fill: Give the list all b seeds, even if some add nobody. Former seeds come first.
            assign: Give each engaged person to one seed, so that the largest load is as small as it can be.
            previous: An earlier list, which the result is compared with.
            max_changes: How many seeds may be new to `previous`.
            backups: Find for each seed whom it alone engages, and the best seed to take its place.

        Example:
            >>> result = network.select(k=3, r=1, b=2)
            >>> [seed.node for seed in result.seeds], result.engaged
            ([0, 32], 16)
            >>> people = {"member": range(34), "fee": [40] + [12.5] * 33}
            >>> result = network.select(k=3, r=1, people=people, cost="fee", budget=30)
            >>> result.engaged, result.cost
            (12, 25)
            >>> people = {"member": range(34), "club": ["east", "west"] * 17}
            >>> result = network.select(k=3, r=1, b=2, people=people, segment="club", max_per_segment=1, assign=True)
            >>> [(seed.node, seed.load) for seed in result.seeds]
            [(0, 10), (33, 6)]
        """
        request = Request(
            k=k,
            r=r,
            b=b,
            cover=cover,
            algorithm=algorithm,
            strict=strict,
            forecast=forecast,
            shortlist=shortlist,
            precision=precision,
            tolerance=tolerance,
            time_limit=time_limit,
            refine=refine,
            random_seed=random_seed,
            people_sheet=people_sheet,
            id=id,
            value=value,
            cost=cost,
            segment=segment,
            label=label,
            budget=budget,
            min_per_segment=min_per_segment,
            max_per_segment=max_per_segment,
            fill=fill,
            assign=assign,
            max_changes=max_changes,
            backups=backups,
        )
        users = {"audience": audience, "eligible": eligible, "exclude": exclude, "keep": keep, "previous": previous}
        if request.period:
            return self._forecast(request.period, request, people, users)
        lists = self._read_lists(self._stages, request, people=people, **users)
        return self._result(self._question(request, lists).select())

    @in_turn
    def score(
        self,
        seeds: "UserList | Result",
        k: int,
        r: int,
        *,
        skip_unknown: bool = False,
        strict: bool = False,
        audience: "UserList | None" = None,
        people: "PeopleTable | None" = None,
        people_sheet: str | None = None,
        id: Column | None = None,
        value: Column | None = None,
        cost: Column | None = None,
        segment: Column | None = None,
        label: Column | None = None,
        assign: bool = False,
        backups: bool = False,
    ) -> Result:
        """Count what given seeds engage.

        Args:
            seeds: A list of users. Gains are counted in this order.
            skip_unknown: A seed who is not in the graph gains 0, with a note. The default is to refuse the list.
            k, r, strict, audience, assign, backups: As for `select`.
            people, people_sheet, id, value, cost, segment, label: As for `select`.

        Example:
            >>> [seed.gain for seed in network.score([32, 0], k=3, r=1).seeds]
            [6, 10]
        """
        request = Request.without_choosing(
            k=k,
            r=r,
            skip_unknown=skip_unknown,
            strict=strict,
            people_sheet=people_sheet,
            id=id,
            value=value,
            cost=cost,
            segment=segment,
            label=label,
            assign=assign,
            backups=backups,
        )
        lists = self._read_lists(self._stages, request, people=people, seeds=seeds, audience=audience)
        return self._result(self._question(request, lists).score())

    @in_turn
    def compare(
        self,
        k: Several,
        r: Several,
        b: Several | None = None,
        *,
        algorithms: Iterable[str] = DEFAULT_ALGORITHMS,
        **options: Any,
    ) -> Comparison:
        """Run every algorithm at every k, r and b, sharing what they have in common.

        Args:
            k, r, b: As for `select`, each one value or several.
            algorithms: Names that `select` takes.
            options: Further arguments of `select`, except `cover`, `assign`, `backups` and `forecast`.

        Example:
            >>> network.compare(k=[2, 3], r=1, b=2, algorithms=["era"]).to_pandas().engaged.tolist()
            [29, 16]
        """
        people = options.pop("people", None)
        users = {name: options.pop(name, None) for name in user_lists_of("compare")}
        all_series = grid(algorithms=algorithms, k=k, r=r, b=b, **options)
        # The requests agree on the columns of the table of people, so the lists are read once for all.
        lists = self._read_lists(self._stages, all_series[0][0], people=people, **users)
        record, featured = compare(all_series, lambda request: self._question(request, lists))
        drawing = Answered(featured, self._stages, network=self).drawing
        return Comparison(record, drawing, self._stages.engine)

    @in_turn
    def group(self, seed: NodeId, k: int, r: int, *, strict: bool = False) -> "pandas.DataFrame":
        """Return one node's group, which the paper calls its SEG.

        The DataFrame has the columns node and hops, with the nearest members first. It is empty if there is no group.

        Args:
            seed: An id of the graph.
            k, r, strict: As for `select`.

        Example:
            >>> network.group(2, k=4, r=1).node.tolist()
            [2, 0, 1, 3, 7, 13]
        """
        request = Request.without_choosing(k=k, r=r, strict=strict)
        node = self._stages.graph.ids.node(seed)
        core = self._stages.core(request.k)
        number = core.number(node)
        if number is None:
            group = PackedGroup()
        else:
            groups = core.groups(Rule(request.k, request.r, request.strict))
            group = groups.groups(np.array([number]))[number]
        members, hops = group.unpack_sorted()
        return pa.table({"node": core.graph.ids.column(members), "hops": hops}).to_pandas()

    @in_turn
    def info(self) -> dict[str, Any]:
        """Return what `luem info --json` prints: the counts, what was detected, and the core's size for each k.

        Under "estimate" are the bytes of memory and scratch disk that a selection needs.

        Example:
            >>> network.info()["cores"][-1]
            {'k': 4, 'nodes': 10, 'edges': 25}
        """
        return dict(info_record(self._stages))

    @in_turn
    def anv(self, k: int, r: int, *, precision: int | None = None) -> "pandas.DataFrame":
        """Estimate with HyperANF how many nodes of the k-core lie within 1 to r hops of each node.

        The DataFrame has the columns node, and anv_1 to anv_r.

        Args:
            k, r, precision: As for `select`.

        Example:
            >>> network.anv(k=4, r=2).set_index("node").loc[0].round().to_dict()
            {'anv_1': 7.0, 'anv_2': 10.0}
        """
        request = Request.without_choosing(k=k, r=r, precision=precision)
        core = self._stages.core(request.k)
        precision = request.precision or default_precision(len(core.nodes))
        estimates = self._stages.anv(request.k, request.r, precision)
        columns = {f"anv_{hops}": row for hops, row in enumerate(estimates, start=1)}
        return pa.table({"node": core.graph.ids.column(), **columns}).to_pandas()

    @in_turn
    def sketch(self, node: NodeId, k: int, r: int, *, precision: int | None = None) -> "datasketch.HyperLogLog":
        """Return the sketch of a node's r-hop ball in the k-core, as if it had been fed each id's UTF-8 text.

        Args:
            node: An id in the k-core.
            k, r, precision: As for `select`.

        Example:
            >>> ball = network.sketch(0, k=4, r=1)
            >>> ball.update(b"somebody else")
            >>> round(ball.count())
            8
        """
        from datasketch import HyperLogLog

        request = Request.without_choosing(k=k, r=r, precision=precision)
        number_in_graph = self._stages.graph.ids.node(node)
        core = self._stages.core(request.k)
        number = core.number(number_in_graph)
        if number is None:
            raise InputError(f"{excerpt(node)} is not in the {k}-core, so it has no sketch. Lower k.")
        precision = request.precision or default_precision(len(core.nodes))
        registers = core.registers(request.r, precision)
        return HyperLogLog(reg=registers[number].astype(np.int8))

    @in_turn
    def prepare(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Store the cleaned graph in a folder, which `load` then reads without parsing.

        Args:
            path: A new or empty folder.
            overwrite: Replace a graph that was prepared there before.

        Example:
            >>> network.prepare("karate")
            >>> luem.load("karate", engine="local")
            <Network of 34 nodes and 78 edges, on local>
        """
        self._stages.check_open()
        folder = folder_to_prepare(self._stages.engine, path, overwrite)
        write_prepared(self._stages.loaded, folder)

    def close(self) -> None:
        """Free cached blocks and scratch files, as the end of a `with` block does. Spark is left running.

        Results still give their members afterwards, unless their groups were too large to keep (over 500 MB, or over a
        quarter of the driver's memory). A result that is first saved afterwards has no drawings of its groups.

        Example:
            >>> result = network.select(k=3, r=1, b=1)
            >>> network.close()
            >>> len(result.members())
            10
        """
        with locks_spared():
            self._close()

    def __enter__(self) -> "Network":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        counts = self._stages.loaded.counts
        return f"<Network of {counts['nodes']:,} nodes and {counts['edges']:,} edges, on {self._stages.engine.name}>"

    def _forecast(
        self, period: datetime.timedelta, request: Request, people: "PeopleTable | None", users: dict[str, Any]
    ) -> Result:
        self._stages.check_open()
        if self._log_reader is None:
            raise InputError(NEEDS_TIME)
        with self._watch.stage("load"):
            loaded_log, last_period = self._log_reader.before_forecast(period)
        lists = self._read_lists(last_period, request, people=people, **users)
        answer = forecast_answer(loaded_log, last_period, request, lists, self._take_watch())
        return Result(Answered(answer, last_period, network=self), self._turns)

    def _read_lists(self, stages: Stages, request: Request, *, people: "PeopleTable | None", **users: Any) -> UserLists:
        """Read the table of people and the lists of users, any of which may be None, and find them in the graph."""
        plain_lists = {name: _seeds_as_ids(user_list) for name, user_list in users.items()}
        with nullcontext() if people is None else self._watch.stage("people"):
            return UserLists(stages, request, people, **plain_lists)

    def _question(self, request: Request, lists: UserLists) -> Question:
        return Question(self._stages, request, lists, self._take_watch())

    def _take_watch(self) -> Stopwatch:
        watch = self._watch
        self._watch = Stopwatch()
        return watch

    def _result(self, answer: Answer) -> Result:
        return Result(Answered(answer, self._stages, network=self), self._turns)


def _seeds_as_ids(users: Any) -> Any:
    """Return a `Result`, or a list of its `Seed`s, as a list of ids. Anything else is returned as it is."""
    seeds = users.seeds if isinstance(users, Result) else users
    if type(seeds) is list and all(isinstance(seed, Seed) for seed in seeds):
        return [seed.node for seed in seeds]
    return users


def _close_in_turn(stages: Stages, log_reader: LogReader | None, turns: Turns) -> None:
    """Close once no question is running. A finalizer calls this, so it must not refer to the network itself."""
    with turns.lock:
        stages.close()
        if log_reader:
            log_reader.close()
