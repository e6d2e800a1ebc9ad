"""Algorithms side by side, over several values of k, r and b."""

import copy
import itertools
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..engines.protocol import Engine
from ..errors import InputError
from ..pipeline.question import Question
from ..progress import log
from ..report import summary
from ..selection.request import Request
from ..storage.folders import FORMAT, OutputFolder, to_json
from ..storage.results import COMPARISON, csv_text
from ..storage.workdir import Rounds
from .result import Result

if TYPE_CHECKING:
    import pandas

DEFAULT_ALGORITHMS = ("era", "fca", "degree", "alpha", "coreness")
COLUMNS = ("algorithm", "k", "r", "b", "seeds", "engaged", "upper_bound", "core_nodes", "seconds")


class Comparison:
    """One row for each algorithm, k, r and b."""

    def __init__(self, data: dict[str, Any], drawing: dict[str, Any], engine: Engine) -> None:
        self._data, self._drawing, self._engine = data, drawing, engine

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._data)

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self._data["rows"], columns=list(COLUMNS))

    def plot(self) -> Any:
        from ..report.figures import comparison_panels, render

        return render(comparison_panels(self._data), titled=True)

    def save(self, path: Any, *, overwrite: bool = False) -> None:
        with OutputFolder(self._engine, path, COMPARISON, overwrite).write() as writer:
            writer.text(
                "comparison.csv", csv_text(COLUMNS, ([row[key] for key in COLUMNS] for row in self._data["rows"]))
            )
            writer.text("drawing.json", to_json(self._drawing, indent=None))
            writer.text("result.json", to_json(self._data))

    def __repr__(self) -> str:
        return summary.comparison_text(self._data)

    def _repr_html_(self) -> str:
        return summary.comparison_html(self._data)


def grid(algorithms: Any, k: Any, r: Any, b: Any, **options: Any) -> list[list[Request]]:
    """Checked requests, in series that differ only in a rising b. A core is finished with before the next."""

    def several(name: str, given: Any) -> list[Any]:
        values = list(dict.fromkeys(given)) if hasattr(given, "__iter__") and not isinstance(given, str) else [given]
        if not values:
            raise InputError(f"Give at least one {name} to compare.")
        return values

    series = []
    for one_k, one_r, name in itertools.product(several("k", k), several("r", r), several("algorithm", algorithms)):
        own: dict[str, Any] = options | ({} if name == "era" else {"tolerance": 0.0})
        requests = [Request(one_k, one_r, one_b, algorithm=name, **own) for one_b in several("b", b)]
        series.append(sorted(requests, key=lambda request: request.b or 0))
    return series


def compare(series: list[list[Request]], ask: Callable[[Request], Question], engine: Engine) -> Comparison:
    """A row's `seconds` is what its algorithm cost from the core on. Reused work counts at what it first took."""
    began = time.perf_counter()
    rows: list[dict[str, Any]] = []
    runs, notes, refusal = [], [], None
    featured: Result | None = None  # the best list at the last k and r, whose core is still at hand to be drawn
    for requests in series:
        rounds, scores, reused = Rounds(), None, 0.0
        for request in requests:
            log.info("Comparing %s at k=%d, r=%d, b=%d", request.algorithm, request.k, request.r, request.b)
            if request.algorithm == "ba":  # its cost lies before the first round
                rounds, reused = Rounds(), 0.0
            question = ask(request)
            question.scores, start = scores, time.perf_counter()
            try:
                result = question.select(rounds)
            except InputError as error:  # one algorithm's size limit must not cost the other rows
                refusal = error
                notes.append(f"No {request.algorithm} at k={request.k}, r={request.r}: {error}")
                break
            seconds, run = reused + time.perf_counter() - start, result.to_dict()
            if featured is None or not featured.seeds or (result.seeds and _outranks(run, featured.to_dict())):
                featured = result
            scores, reused = question.scores, reused + max(0.0, rounds.last_pick_at - start)
            values = [request.algorithm, request.k, request.r, request.b, len(run["seeds"]), run["engaged"]]
            row = dict(
                zip(COLUMNS, [*values, run["upper_bound"], run["core"]["nodes"], round(seconds, 3)], strict=True)
            )
            rows.append(row | {"picks": run["seeds"], "shortcut": run["shortcut"]})
            runs.append(run)
            notes += run["notes"] if run["stopped"] in (None, "empty_core") else []
    if refusal and not runs:
        raise refusal
    for row in rows:  # a bound holds for every list of that size, whichever algorithm proved it
        row["upper_bound"] = min(other["upper_bound"] for other in rows if all(other[key] == row[key] for key in "krb"))
    spent = {stage: sum(run["seconds"].get(stage, 0) for run in runs) for run in runs for stage in run["seconds"]}
    spent["total"] = time.perf_counter() - began + spent["load"] + spent.get("start", 0)
    shared = {key: runs[0][key] for key in ("graph", "lists", "input", "versions")}
    parameters = {key: value for key, value in runs[0]["parameters"].items() if key not in (*COLUMNS, "cover")}
    seconds_by_stage = {stage: round(seconds, 3) for stage, seconds in spent.items()}
    notes = list(dict.fromkeys(notes))
    assert featured is not None
    data = {"format": FORMAT, "rows": rows, "notes": notes, "featured": featured.to_dict(), "parameters": parameters}
    return Comparison(data | shared | {"seconds": seconds_by_stage}, featured._drawing, engine)


def _outranks(run: dict[str, Any], other: dict[str, Any]) -> bool:
    return any(run["parameters"][key] != other["parameters"][key] for key in "kr") or run["engaged"] > other["engaged"]
