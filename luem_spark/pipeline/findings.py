"""What a backtest shows: each method beside the obvious list, by a paired t-test over the periods, and in sentences."""

import itertools
import math
import statistics
from collections.abc import Iterator

from ..records import OBVIOUS, BacktestRow, BacktestSummary, Finding, Verdict

CONFIDENCE = 0.95  # A difference is more than noise if a two-sided interval of this level leaves out 0.
LEAST_DEVIATION = 0.5  # Counts are whole numbers, so a few differences may all be equal by chance.
NEARLY_EVERYBODY = 0.95  # The obvious list leaves no room once it engages this share of the core.
NEARLY_AS_GOOD = 0.9  # Choosing hardly matters once a random list engages this share of what hindsight does.
DIGITS = 3


def summary_of(rows: list[BacktestRow]) -> list[BacktestSummary]:
    """A line for each setting and method. The rows must be sorted by those two, and then by their cutoffs."""
    summary = []
    for by_method in _by_setting(rows):
        summary += [_summed_up(its_rows, by_method[OBVIOUS]) for its_rows in by_method.values()]
    return summary


def findings_of(rows: list[BacktestRow], summary: list[BacktestSummary]) -> list[Finding]:
    """For each setting, whether it can tell lists apart, and then how the forecast did."""
    lines = {(line["k"], line["r"], line["b"], line["method"]): line for line in summary}
    findings = []
    for by_method in _by_setting(rows):
        first = by_method[OBVIOUS][0]
        k, r, b = first["k"], first["r"], first["b"]
        its_lines = {method: lines[k, r, b, method] for method in by_method}
        for kind, text in [*_on_the_setting(by_method, b), *_on_the_methods(its_lines, len(by_method[OBVIOUS]))]:
            findings.append(Finding(k=k, r=r, b=b, kind=kind, text=text))
    return findings


def _by_setting(rows: list[BacktestRow]) -> Iterator[dict[str, list[BacktestRow]]]:
    for _, of_setting in itertools.groupby(rows, lambda row: (row["k"], row["r"], row["b"])):
        yield {method: list(its_rows) for method, its_rows in itertools.groupby(of_setting, lambda row: row["method"])}


def _summed_up(rows: list[BacktestRow], obvious: list[BacktestRow]) -> BacktestSummary:
    differences = [row["engaged"] - other["engaged"] for row, other in zip(rows, obvious, strict=True)]
    error = statistics.stdev(differences) / math.sqrt(len(rows)) if len(rows) > 1 else None
    new_shares = [
        len(set(later["seeds"]) - set(earlier["seeds"])) / len(later["seeds"])
        for earlier, later in itertools.pairwise(rows)
        if later["seeds"]
    ]
    engaged = sum(row["engaged"] for row in rows)
    return BacktestSummary(
        k=rows[0]["k"],
        r=rows[0]["r"],
        b=rows[0]["b"],
        method=rows[0]["method"],
        engaged=engaged,
        mean=round(engaged / len(rows), DIGITS),
        difference=round(statistics.fmean(differences), DIGITS),
        standard_error=None if error is None else round(error, DIGITS),
        verdict=_verdict(differences, error),
        turnover=round(statistics.fmean(new_shares), DIGITS) if new_shares else None,
    )


def _verdict(differences: list[int], error: float | None) -> Verdict:
    from scipy.special import stdtrit  # SciPy is slow to import.

    if not any(differences):
        return "equal"
    mean = statistics.fmean(differences)
    if error is None:
        return "within_noise"
    periods = len(differences)
    margin = max(error, LEAST_DEVIATION / math.sqrt(periods)) * stdtrit(periods - 1, (1 + CONFIDENCE) / 2)
    if abs(mean) <= margin:
        return "within_noise"
    return "ahead" if mean > 0 else "behind"


def _on_the_setting(by_method: dict[str, list[BacktestRow]], b: int) -> Iterator[tuple[str, str]]:
    engaged = {method: sum(row["engaged"] for row in rows) for method, rows in by_method.items()}
    core = sum(row["core_nodes"] for row in by_method[OBVIOUS])
    too_little = "This setting tells lists apart too little"
    stricter = "Lower r or b to see a difference."
    if statistics.median(row["engaged"] for row in by_method["hindsight"]) < b:
        cause = "in a typical period even hindsight engages fewer people than there are seats, so nearly nobody"
        yield "nearly_nobody", f"{too_little}: {cause}. Lower k, raise r, or take longer periods."
    elif engaged["random"] >= NEARLY_AS_GOOD * engaged["hindsight"]:
        share = engaged["random"] / engaged["hindsight"]
        cause = f"any list engages nearly everybody who can be, and a random one {share:.0%} of what hindsight does"
        yield "nearly_everybody", f"{too_little}: {cause}. {stricter}"
    elif engaged[OBVIOUS] >= NEARLY_EVERYBODY * core:
        cause = (
            f"the people with most friends already engage nearly everybody in the core ({engaged[OBVIOUS] / core:.0%})"
        )
        yield "nearly_everybody", f"{too_little}: {cause}. {stricter}"


def _on_the_methods(lines: dict[str, BacktestSummary], periods: int) -> Iterator[tuple[str, str]]:
    forecast = lines["forecast"]
    yield f"forecast_{forecast['verdict']}", _forecast_sentence(forecast, periods)
    rivals = [line for method, line in lines.items() if method not in (OBVIOUS, "hindsight")]
    if all(line["difference"] <= 0 for line in rivals) and forecast["difference"] < 0:
        yield "obvious_wins", "The obvious list wins here: no method engages more than the people with most friends."


def _forecast_sentence(forecast: BacktestSummary, periods: int) -> str:
    if forecast["verdict"] == "equal":
        return "In every period, the forecast engages just as many as the people with most friends."
    difference = forecast["difference"]
    more = "more" if difference >= 0 else "fewer"
    sentence = f"The forecast engages {abs(difference):,.1f} {more} people a period than those with most friends"
    if forecast["standard_error"] is None:
        return f"{sentence}. One period cannot tell that from noise; raise --periods."
    sentence += f" (standard error {forecast['standard_error']:,.1f})"
    if forecast["verdict"] == "within_noise":
        return f"{sentence}. Over {periods:,} periods, that is within noise."
    return f"{sentence}. That is more than noise."
