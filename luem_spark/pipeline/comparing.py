"""Many questions in a row: algorithms side by side, over several values of k, r and b."""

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

DEFAULT_ALGORITHMS = ("era", "fca", "degree", "alpha", "coreness")
Value = TypeVar("Value", int, str)
Several = int | Iterable[int]


def grid(
    algorithms: str | Iterable[str], k: Several, r: Several, b: Several | None = None, **options: Any
) -> list[list[Request]]:
    """Checked requests, in series that differ only in a rising b. A core is finished with before the next."""
    if options.get("backups"):
        raise InputError("Backups are for one list. Ask for them with select.")
    if b is None and options.get("budget") is None:
        raise InputError("A comparison needs b, the number of seeds, or a budget.")
    series, sizes = [], [None] if b is None else _several("b", b)
    for one_k, one_r, name in itertools.product(_several("k", k), _several("r", r), _several("algorithm", algorithms)):
        own: dict[str, Any] = options | ({} if name == "era" else {"tolerance": 0.0})
        requests = [Request(one_k, one_r, one_b, algorithm=name, **own) for one_b in sizes]
        series.append(sorted(requests, key=lambda request: request.b or 0))
    return series


def _several(name: str, given: Value | Iterable[Value]) -> list[Value]:
    values = list(dict.fromkeys(given)) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"Give at least one {name} to compare.")
    return cast(list[Value], values)


def compare(series: list[list[Request]], ask: Callable[[Request], Question]) -> tuple[ComparisonRecord, Answer]:
    """The comparison, and the best answer at the last k and r, whose core is still at hand to be drawn.

    A row's `seconds` is what its algorithm cost from the core on, without compiling and the bound. Reused work counts
    at what it first took.
    """
    began = time.perf_counter()
    rows, runs, notes, refusal = [], [], [], None
    featured: Answer | None = None
    for requests in series:
        rounds, scores, reused = Rounds(), None, 0.0
        for request in requests:
            size = f", b={request.b}" if request.b else ""
            log.info("Comparing %s at k=%d, r=%d%s", request.algorithm, request.k, request.r, size)
            if request.algorithm == "ba":  # its cost lies before the first round
                rounds, reused = Rounds(), 0.0
            question = ask(request)
            question.scores, start = scores, work_clock()
            try:
                answer = question.select(rounds)
            except InputError as error:  # one algorithm's size limit must not cost the other rows
                refusal = error
                notes.append(f"No {request.algorithm} at k={request.k}, r={request.r}: {error}")
                break
            run = answer.record
            rows.append(_row(run, reused + work_clock() - start - question.bound_seconds))
            if featured is None or not featured.picks or (answer.picks and _outranks(run, featured.record)):
                featured = answer
            scores, reused = question.scores, reused + max(0.0, rounds.last_pick_at - start)
            runs.append(run)
            if run["shortcut"] or run["stopped"] in (None, "empty_core", "time_limit"):
                notes += run["notes"]
    if refusal and not runs:
        raise refusal
    assert featured is not None
    return _record(rows, runs, notes, featured.record, time.perf_counter() - began), featured


def _outranks(run: ResultRecord, other: ResultRecord) -> bool:
    own, others = run["parameters"], other["parameters"]
    better = run.get("value", run["engaged"]) > other.get("value", other["engaged"])
    return (own["k"], own["r"]) != (others["k"], others["r"]) or better


def _row(run: ResultRecord, seconds: float) -> ComparisonRow:
    asked = run["parameters"]
    row: ComparisonRow = {
        "algorithm": asked["algorithm"],
        "k": asked["k"],
        "r": asked["r"],
        "b": asked["b"],
        "seeds": len(run["seeds"]),
        "engaged": run["engaged"],
        "upper_bound": run["upper_bound"],
        "core_nodes": run["core"]["nodes"],
        "seconds": round(seconds, 3),
        "picks": run["seeds"],
        "shortcut": run["shortcut"],
    }
    return row | cast(ComparisonRow, {key: run.get(key) for key in FIGURES if key in run})


def _record(
    rows: list[ComparisonRow], runs: list[ResultRecord], notes: list[str], featured: ResultRecord, seconds: float
) -> ComparisonRecord:
    for row in rows:  # a bound holds for every list of that size, whichever algorithm proved it
        alike = [other for other in rows if (other["k"], other["r"], other["b"]) == (row["k"], row["r"], row["b"])]
        row["upper_bound"] = min(other["upper_bound"] for other in alike)
        if "value_bound" in row:
            row["value_bound"] = min(other["value_bound"] for other in alike)
    spent = {stage: sum(run["seconds"].get(stage, 0) for run in runs) for run in runs for stage in run["seconds"]}
    spent["total"] = seconds + spent["load"] + spent.get("start", 0)
    first = runs[0]
    shared = {
        key: value for key, value in first["parameters"].items() if key not in ("algorithm", "k", "r", "b", "cover")
    }
    return {
        "format": FORMAT,
        "rows": rows,
        "notes": list(dict.fromkeys(notes)),
        "featured": featured,
        "parameters": cast(Parameters, shared),
        "graph": first["graph"],
        "lists": first["lists"],
        "input": first["input"],
        "versions": first["versions"],
        "seconds": {stage: round(seconds, 3) for stage, seconds in spent.items()},
    }
