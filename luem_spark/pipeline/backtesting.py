"""`backtest`: rolling-origin evaluation. At each cutoff every method chooses from the records before it, and each list
is then counted in the period after it.

The log is read once. Its periods are cut out one at a time, oldest first. Each first judges the lists that were chosen
at its start, and then serves to choose the lists for the next.
"""

import datetime
import itertools
import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..bars import shown
from ..checks import length_of_time, length_text, whole_number
from ..forecast.candidates import Limits
from ..forecast.choice import Forecaster
from ..formats.window import iso
from ..graph.events import Period
from ..groups.picked import PickedGroups
from ..groups.seg import Rule
from ..options.question import MAX_PERIODS
from ..progress import Stopwatch, log
from ..records import METHODS, BacktestRecord, BacktestRow, Parameters
from ..selection.constraints import Constraints
from ..selection.problem import Problem
from ..selection.ranking import best_nodes
from ..selection.request import Request
from ..selection.solution import Solution
from ..selection.solvers.baselines import pagerank
from .answer import versions_of
from .comparing import Several, distinct
from .findings import findings_of, summary_of
from .log_reader import LoadedLog
from .stages import Stages

Setting = tuple[int, int, int]  # These are k, r and b.
Lists = dict[Setting, dict[str, list[int]]]  # For each setting, these are the seeds of each method.


@dataclass(frozen=True)
class Replay:
    """What a backtest is asked. The `requests` differ only in k, r and b, and those of one k and r are together."""

    requests: list[Request]
    period: datetime.timedelta
    periods: int

    @staticmethod
    def checked(
        *,
        k: Several,
        r: Several,
        b: Several,
        period: object,
        periods: object,
        strict: bool = False,
        random_seed: int = 0,
    ) -> "Replay":
        length = length_of_time("--period", period)
        settings = itertools.product(distinct("k", k), distinct("r", r), distinct("b", b))
        requests = [
            Request(k=k, r=r, b=whole_number("b", b), strict=strict, random_seed=random_seed, forecast=length)
            for k, r, b in settings
        ]
        return Replay(requests, length, whole_number("periods", periods, high=MAX_PERIODS))


def backtest(loaded_log: LoadedLog, replay: Replay, watch: Stopwatch) -> BacktestRecord:
    """Replay the last periods of a log that was read with one period or more before them."""
    began = time.perf_counter() - sum(watch.seconds.values())
    rows: list[BacktestRow] = []
    lists: Lists = {}
    starts_of_empty_periods = []
    with shown("Replaying", replay.periods + 1, "periods") as bar:
        for periods_ago in range(replay.periods, -1, -1):
            with watch.stage("core"):
                stages, period = loaded_log.period(periods_ago)
            start = iso(loaded_log.events.clock.end_of(periods_ago + 1))
            try:
                if not stages.graph.arcs:
                    starts_of_empty_periods.append(start)
                with watch.stage("select"):
                    greedy_lists, new_rows = _greedy_lists_and_rows(stages, replay, lists, start)
                rows += new_rows
                if periods_ago > 0:
                    log.info("Choosing at %s", iso(loaded_log.events.clock.end_of(periods_ago)))
                    lists = _choose(loaded_log, periods_ago, stages, period, replay, greedy_lists, watch)
                about = stages.loaded.about()
            finally:
                stages.close()
            bar.done += 1

    settings = list(map(_setting, replay.requests))
    rows.sort(key=lambda row: (settings.index((row["k"], row["r"], row["b"])), METHODS.index(row["method"])))
    summary = summary_of(rows)
    # The record describes the graph of the last period, but its dates are those of all that was read.
    about["input"]["since"] = iso(loaded_log.since)
    seconds = watch.seconds | {"total": time.perf_counter() - began}
    return {
        "format": about["format"],
        "summary": summary,
        "findings": findings_of(rows, summary),
        "rows": rows,
        "notes": [*about["notes"], *_notes_on_gaps(starts_of_empty_periods)],
        "graph": about["graph"],
        "parameters": _parameters(loaded_log, replay),
        "lists": {},
        "input": about["input"],
        "versions": versions_of(loaded_log.engine),
        "seconds": {stage: round(spent, 3) for stage, spent in seconds.items()},
    }


def _notes_on_gaps(starts_of_empty_periods: list[str]) -> list[str]:
    """A gap in the log lowers every count, which would otherwise look like a setting that is too strict."""
    if not starts_of_empty_periods:
        return []
    first = starts_of_empty_periods[0]
    return [
        f"There are no friendships in {len(starts_of_empty_periods):,} of the periods that were read. The first of "
        f"those starts at {first}. If the log has a gap there, give an --until before the gap."
    ]


def _setting(request: Request) -> Setting:
    assert request.b is not None
    return request.k, request.r, request.b


def _parameters(loaded_log: LoadedLog, replay: Replay) -> Parameters:
    return Parameters(
        period=length_text(replay.period),
        periods=replay.periods,
        strict=replay.requests[0].strict,
        random_seed=replay.requests[0].random_seed,
        engine=loaded_log.engine.name,
        placement=loaded_log.running.placement,
        backend=loaded_log.running.backend,
    )


def _greedy_lists_and_rows(
    stages: Stages, replay: Replay, lists: Lists, cutoff: str
) -> tuple[dict[Setting, list[int]], list[BacktestRow]]:
    """This period's exact greedy lists, and a row for each of those and of the `lists` that were chosen at its start.

    The oldest period has no such lists, and gives no rows.
    """
    greedy_lists = {}
    rows: list[BacktestRow] = []
    for rule, requests in itertools.groupby(replay.requests, lambda each: Rule(each.k, each.r, each.strict)):
        settings = list(map(_setting, requests))
        groups = _GroupsOfPeriod(stages, rule)
        longest = groups.greedy(max(b for _, _, b in settings))
        for k, r, b in settings:
            greedy_lists[k, r, b] = longest[:b]
            if not lists:
                continue
            by_method = lists[k, r, b] | {"hindsight": longest[:b]}
            groups.request(itertools.chain(*by_method.values()))
            for method, seeds in by_method.items():
                row = BacktestRow(
                    k=k,
                    r=r,
                    b=b,
                    method=method,
                    cutoff=cutoff,
                    engaged=groups.engaged(seeds),
                    core_nodes=groups.core_nodes,
                    seeds=list(map(stages.graph.ids.name, seeds)),
                )
                rows.append(row)
    return greedy_lists, rows


class _GroupsOfPeriod:
    """The groups in one period's graph. Seeds are numbered as in the log, and one outside the core engages nobody."""

    def __init__(self, stages: Stages, rule: Rule) -> None:
        self._core = stages.core(rule.k)
        self.core_nodes = len(self._core.nodes)
        self._source = self._core.groups(rule) if self.core_nodes else None
        self._groups = PickedGroups(self._source) if self._source else None

    def greedy(self, b: int) -> list[int]:
        """The exact greedy list, without a proof."""
        if not self._source:
            return []
        everybody = np.ones(self.core_nodes, bool)
        solution = Solution(Problem(self._source, everybody, everybody, Constraints.at_most(b)), groups=self._groups)
        solution.add_greedily(None)
        return list(self._core.nodes[solution.nodes].tolist())

    def request(self, seeds: Iterable[int]) -> None:
        """Note that these seeds will be counted, so that one job computes all their groups."""
        if self._groups:
            self._groups.request(self._in_core(seeds))

    def engaged(self, seeds: list[int]) -> int:
        is_engaged = np.zeros(self.core_nodes, bool)
        if self._groups:
            for seed in self._in_core(seeds):
                is_engaged[self._groups.group(seed).unpack().members] = True
        return int(np.count_nonzero(is_engaged))

    def _in_core(self, seeds: Iterable[int]) -> list[int]:
        numbers = self._core.numbers(np.fromiter(seeds, np.int64))
        return list(numbers[numbers >= 0].tolist())


def _choose(
    loaded_log: LoadedLog,
    periods_ago: int,
    stages: Stages,
    period: Period,
    replay: Replay,
    greedy_lists: dict[Setting, list[int]],
    watch: Stopwatch,
) -> Lists:
    """Every method's list at the end of this period."""
    with watch.stage("rank"):
        present = np.flatnonzero(period.graph.degree)
        rankings = _rankings(
            stages, period, present, replay.requests[0].random_seed, loaded_log.events.clock.end_of(periods_ago)
        )
    everybody = np.ones(period.graph.nodes, bool)
    forecaster = Forecaster(
        loaded_log.events, periods_ago, everybody, loaded_log.engine.parallelism, stages.group_memory, watch
    )

    lists = {}
    for request in replay.requests:
        k, r, b = _setting(request)
        choice = forecaster.choose(Limits(everybody, Constraints.at_most(b)), request)
        ranked = {method: best_nodes(scores, present, b).tolist() for method, scores in rankings.items()}
        lists[k, r, b] = {"forecast": choice.seeds, "last-period": greedy_lists[k, r, b], **ranked}
    return lists


def _rankings(
    stages: Stages, period: Period, present: np.ndarray, random_seed: int, cutoff: int
) -> dict[str, np.ndarray]:
    """The scores by which the simple methods rank those who are `present` in this period's graph."""
    drawn = np.zeros(period.graph.nodes)
    drawn[present] = np.random.default_rng([random_seed, abs(cutoff)]).random(len(present))
    return {
        "most-friends": period.graph.degree,
        "most-active": period.records,
        "pagerank": stages.on_whole_graph(pagerank) if len(present) else drawn,
        "random": drawn,
    }
