"""Many questions in a row: algorithms side by side, over several values of k, r and b.

The requests form series, each of one algorithm at one k and r with a rising b. A greedy list for a smaller b is a
prefix of that for a larger one, so each request of a series starts from the picks and the ranking of the one before.
"""

import itertools
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from ..errors import InputError
from ..progress import log, work_clock
from ..records import FIGURES, FORMAT, ComparisonRecord, ComparisonRow, Parameters, ResultRecord
from ..selection.request import Request
from ..storage.workdir import Rounds
from .answer import Answer
from .question import Question

Value = TypeVar("Value", int, str)
Several = int | Iterable[int]
Series = list[Request]
Ask = Callable[[Request], Question]

_VARIED = ("algorithm", "k", "r", "b", "cover")  # A comparison's "parameters" leave these out.
_SECONDS_DIGITS = 3


def grid(
    algorithms: str | Iterable[str], k: Several, r: Several, b: Several | None = None, **options: Any
) -> list[Series]:
    """Return a checked request for each combination, in series. Those of one k are together, as they share a core."""
    if options.get("backups"):
        raise InputError("Backups are for one list. Ask for them with select.")
    if options.get("assign"):
        raise InputError("An assignment is for one list. Ask for it with select.")
    if options.get("forecast") is not None:
        raise InputError("A forecast is for one list. Ask for it with select, or compare forecasts with backtest.")
    if b is None and options.get("budget") is None:
        raise InputError("A comparison needs b, the number of seeds, or a budget.")
    sizes = [None] if b is None else distinct("b", b)
    combinations = itertools.product(distinct("k", k), distinct("r", r), distinct("algorithm", algorithms))

    all_series = []
    for degree, radius, algorithm in combinations:
        settings = dict(options)
        if algorithm != "era":
            settings["tolerance"] = 0.0  # Only ERA takes a tolerance, and the others would refuse it.
        requests = [Request(k=degree, r=radius, b=size, algorithm=algorithm, **settings) for size in sizes]
        all_series.append(sorted(requests, key=lambda request: request.b or 0))
    return all_series


def compare(all_series: list[Series], ask: Ask) -> tuple[ComparisonRecord, Answer]:
    """Return the comparison, and the best answer at the last k and r, whose core is still at hand to be drawn."""
    began = time.perf_counter()
    table = _Table()
    refusal = None
    for series in all_series:
        refusal = _run_series(series, ask, table) or refusal
    if table.featured is None:
        assert refusal is not None
        raise refusal
    return table.record(time.perf_counter() - began), table.featured


class _Table:
    """A comparison in the making: a row and a full record for each answer so far, and the one answer to be drawn."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.featured: Answer | None = None
        self._rows: list[ComparisonRow] = []
        self._runs: list[ResultRecord] = []

    def add(self, answer: Answer, seconds: float) -> None:
        run = answer.record
        self._runs.append(run)
        self._rows.append(_row(run, seconds))
        if self.featured is None or _replaces(answer, self.featured):
            self.featured = answer
        # A list that merely ran out of useful seeds shows that in its row, so its notes are left out.
        if run["shortcut"] or run["stopped"] in (None, "empty_core", "time_limit"):
            self.notes += run["notes"]

    def record(self, seconds: float) -> ComparisonRecord:
        """Return the finished comparison. `seconds` is what all of its questions took together."""
        assert self.featured is not None
        _share_bounds(self._rows)
        first = self._runs[0]
        shared = {name: value for name, value in first["parameters"].items() if name not in _VARIED}
        return {
            "format": FORMAT,
            "rows": self._rows,
            "notes": list(dict.fromkeys(self.notes)),
            "featured": self.featured.record,
            "parameters": cast(Parameters, shared),
            "graph": first["graph"],
            "lists": first["lists"],
            "input": first["input"],
            "versions": first["versions"],
            "seconds": _seconds_by_stage(self._runs, seconds),
        }


def _run_series(series: Series, ask: Ask, table: _Table) -> InputError | None:
    """Add a row for each request. If the algorithm refuses one, as for its size limit, note that and return the error.

    A row's seconds are what its algorithm cost from the core on, without compiling and the bound. Work that it takes
    over from a smaller b counts at what it first took.
    """
    rounds = Rounds()
    ranking = None
    reused_seconds = 0.0
    for request in series:
        size = f", b={request.b}" if request.b else ""
        log.info("Comparing %s at k=%d, r=%d%s", request.algorithm, request.k, request.r, size)
        if request.algorithm == "ba":
            # BA's cost lies before its first round, so earlier picks would save it nothing.
            rounds = Rounds()
            reused_seconds = 0.0

        question = ask(request)
        question.scores = ranking
        began = work_clock()
        try:
            answer = question.select(rounds)
        except InputError as error:
            table.notes.append(f"No {request.algorithm} at k={request.k}, r={request.r}: {error}")
            return error
        table.add(answer, seconds=reused_seconds + work_clock() - began - question.bound_seconds)

        ranking = question.scores
        reused_seconds += max(0.0, rounds.last_pick_at - began)
    return None


def distinct(name: str, values: Value | Iterable[Value]) -> list[Value]:
    """Return one value or several as a list, in their order and without repeats."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return cast(list[Value], [values])
    listed = list(dict.fromkeys(values))
    if not listed:
        raise InputError(f"Give at least one {name} to compare.")
    return listed


def _replaces(answer: Answer, featured: Answer) -> bool:
    """Return whether a later answer should be drawn in place of the featured one. An empty list has nothing to draw."""
    if not featured.picks:
        return True
    if not answer.picks:
        return False
    new = answer.record["parameters"]
    old = featured.record["parameters"]
    if (new["k"], new["r"]) != (old["k"], old["r"]):
        return True
    return _objective(answer.record) > _objective(featured.record)


def _objective(run: ResultRecord) -> float:
    return run.get("value", run["engaged"])


def _row(run: ResultRecord, seconds: float) -> ComparisonRow:
    parameters = run["parameters"]
    row: ComparisonRow = {
        "algorithm": parameters["algorithm"],
        "k": parameters["k"],
        "r": parameters["r"],
        "b": parameters["b"],
        "seeds": len(run["seeds"]),
        "engaged": run["engaged"],
        "upper_bound": run["upper_bound"],
        "core_nodes": run["core"]["nodes"],
        "seconds": round(seconds, _SECONDS_DIGITS),
        "picks": run["seeds"],
        "shortcut": run["shortcut"],
    }
    values_and_costs = {key: run.get(key) for key in FIGURES if key in run}
    return row | cast(ComparisonRow, values_and_costs)


def _share_bounds(rows: list[ComparisonRow]) -> None:
    """Give each row the tightest bound of its k, r and b. A bound holds for every list, whoever proved it."""
    rows_by_question: dict[tuple[int, int, int | None], list[ComparisonRow]] = {}
    for row in rows:
        rows_by_question.setdefault((row["k"], row["r"], row["b"]), []).append(row)
    for alike in rows_by_question.values():
        for row in alike:
            row["upper_bound"] = min(other["upper_bound"] for other in alike)
            if "value_bound" in row:
                row["value_bound"] = min(other["value_bound"] for other in alike)


def _seconds_by_stage(runs: list[ResultRecord], question_seconds: float) -> dict[str, float]:
    """Return each stage's seconds, summed over the runs. The total is measured, and includes starting and loading."""
    spent: dict[str, float] = {}
    for run in runs:
        for stage, seconds in run["seconds"].items():
            spent[stage] = spent.get(stage, 0) + seconds
    spent["total"] = question_seconds + spent["load"] + spent.get("start", 0)
    return {stage: round(seconds, _SECONDS_DIGITS) for stage, seconds in spent.items()}
