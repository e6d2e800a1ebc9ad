"""A backtest in words and tables. The terminal, a notebook and the report all show the same ones."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ..records import OBVIOUS, BacktestRecord, BacktestSummary, Setting
from .formatting import counted, date_text, share
from .summary import html_notes, with_notes
from .tables import Table, escaped, html_table, table_of_columns, text_table

LEGEND = (
    "Engaged is the mean for one period, and the difference is from most-friends. Turnover is the share of a list's "
    "seeds who were not on the list before. Hindsight chooses with the period in view, so nobody can use it."
)


class Part(NamedTuple):
    """All that is shown of one k, r and b."""

    title: str
    table: Table
    findings: list[str]


def setting_of(entry: Setting) -> str:
    return f"k={entry['k']}, r={entry['r']}, b={entry['b']}"


def overview(record: BacktestRecord) -> str:
    """Return one line on what was replayed."""
    parameters = record["parameters"]
    periods = f"{counted(parameters['periods'], 'period')} of {parameters['period']}"
    dates = f"from {date_text(record['rows'][0]['cutoff'])} until {date_text(record['input']['until'])}"
    strict = "; strict" if parameters["strict"] else ""
    return f"{periods}, {dates}{strict}; {record['seconds']['total']:,.1f} s"


def parts_of(record: BacktestRecord) -> Iterator[Part]:
    for title in dict.fromkeys(map(setting_of, record["summary"])):
        lines = [line for line in record["summary"] if setting_of(line) == title]
        findings = [finding["text"] for finding in record["findings"] if setting_of(finding) == title]
        yield Part(title, _table(lines), findings)


def backtest_text(record: BacktestRecord) -> str:
    paragraphs = [overview(record)]
    for part in parts_of(record):
        paragraphs += [f"{part.title}\n{text_table(*part.table)}", "\n".join(part.findings)]
    return with_notes(record, *paragraphs, LEGEND)


def backtest_html(record: BacktestRecord) -> str:
    elements = [f"<p>{escaped(overview(record))}</p>"]
    for part in parts_of(record):
        elements += [f"<p><b>{escaped(part.title)}</b></p>", html_table(*part.table)]
        elements += [f"<p>{escaped(finding)}</p>" for finding in part.findings]
    return "".join([*elements, f"<p>{escaped(LEGEND)}</p>", html_notes(record)])


def _table(lines: list[BacktestSummary]) -> Table:
    hindsight = next(line["engaged"] for line in lines if line["method"] == "hindsight")
    compared = [None if line["method"] == OBVIOUS else line for line in lines]
    return table_of_columns(
        {
            "method": [line["method"] for line in lines],
            "engaged": [_one_decimal(line["mean"]) for line in lines],
            "of hindsight": [share(line["engaged"], hindsight) for line in lines],
            "difference": [_one_decimal(line["difference"]) if line else None for line in compared],
            "standard error": [_one_decimal(line["standard_error"]) if line else None for line in compared],
            "verdict": [line["verdict"].replace("_", " ") if line else "" for line in compared],
            "turnover %": [None if line["turnover"] is None else round(100 * line["turnover"]) for line in lines],
        }
    )


def _one_decimal(number: float | None) -> Decimal | None:
    return None if number is None else Decimal(f"{number:.1f}")
