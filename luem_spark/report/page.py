"""One HTML file with everything inside it: no scripts, and nothing to fetch."""

import io
import warnings
from typing import cast

from ..errors import import_extra
from ..records import About, ComparisonRecord, Drawing, ResultRecord, Run
from . import summary
from .comparisons import comparison_panels
from .figures import group_panels, result_panels, time_panel
from .panels import STYLE, Panel, render
from .plans import amount
from .tables import Table, counted, escaped, html_table, share

MOST_IDS = 200  # in one cell
CAPTIONS = {
    "Seeds": "A seed's gain counts the members of its group whom no earlier seed engages.",
    "Backups": "The loss is what remains once the backup has taken the seed's place. Below 0, that list is better.",
}
CSS = """
body { font: 15px/1.55 system-ui, -apple-system, "Segoe UI", sans-serif; color: #1f2933; background: #fff; margin: 0 }
main { max-width: 1040px; margin: 0 auto; padding: 40px 28px 60px }
h1 { font-size: 28px; line-height: 1.25; margin: 0 0 4px; overflow-wrap: anywhere }
h2 { font-size: 18px; margin: 42px 0 2px }
p { margin: 4px 0 14px }
.quiet, footer { color: #6b7785; font-size: 14px }
.cards { display: flex; flex-wrap: wrap; gap: 14px; margin: 22px 0 }
.cards:has(:nth-child(5)) .card { flex-basis: 260px }
.card { flex: 1 1 170px; border: 1px solid #dde2e8; border-radius: 8px; padding: 14px 18px; color: #6b7785 }
.card b { display: block; font-size: 26px; color: #1f2933 }
.note { background: #fff8e6; border-left: 3px solid #d9b310; padding: 8px 14px }
.rows { overflow: auto; margin-top: 10px }
.rows:has(tr:nth-child(40)) { max-height: 640px; border-bottom: 2px solid #dde2e8 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th { color: #6b7785; font-weight: 600; font-size: 13px; position: sticky; top: 0; background: #fff }
th, td { padding: 5px 12px; border-bottom: 1px solid #edf0f3; overflow-wrap: anywhere }
th, td[style$="right"] { white-space: nowrap }
td:first-child:not([style$="right"]) { min-width: 6em }
svg { width: 100%; height: auto; display: block }
footer { margin-top: 44px; border-top: 1px solid #dde2e8; padding-top: 14px; overflow-wrap: anywhere }
@media print { section { break-inside: avoid } .rows { max-height: none !important } }
"""


def report_page(data: ResultRecord | ComparisonRecord, drawing: Drawing) -> str:
    if "rows" in data:
        return _comparison_page(cast(ComparisonRecord, data), drawing)
    return _result_page(data, drawing)


def _result_page(data: ResultRecord, drawing: Drawing) -> str:
    parameters, core = data["parameters"], data["core"]
    whole = core.get("audience", core["nodes"])
    reached, bound = data.get("value", data["engaged"]), data.get("value_bound", data["upper_bound"])
    spent = f"spent of {amount(parameters['budget']):,f}" if "budget" in parameters else "spent"
    cards = {
        f"engaged by {counted(len(data['seeds']), 'seed')}": f"{data['engaged']:,}",
        **({"in value": f"{amount(reached):,f}"} if "value" in data else {}),
        **({spent: f"{amount(data['cost']):,f}"} if "cost" in data else {}),
        f"proven upper bound{' on value' * ('value' in data)}": f"{amount(bound):,f}",
        "of the optimum, at least": share(reached, bound),
        f"of the {'audience in the ' * ('audience' in core)}{parameters['k']}-core": share(data["engaged"], whole),
    }
    meaning = (
        f"A seed engages the people within {counted(parameters['r'], 'hop')} who each keep at least "
        f"{counted(parameters['k'], 'friend')} in that neighbourhood."
    )
    parts = [
        _cards(cards),
        f"<p>{meaning} {summary.verdict(data) if data['seeds'] else ''}</p>",
        summary.html_notes(data),
    ]
    tables = summary.further_tables(data, MOST_IDS)
    parts += [_seeds("Seeds", data)]
    for panel in result_panels(data, drawing):
        parts += [_section(panel), *([_table(panel.table, tables.pop(panel.table))] if panel.table in tables else [])]
    parts += [_table(title, table) for title, table in tables.items()]
    return _page(f"Seeds for {_graph_name(data)}", summary.setting(data), parts, data)


def _comparison_page(data: ComparisonRecord, drawing: Drawing) -> str:
    best, graph = data["featured"], data["graph"]
    at = ", ".join(f"{key} = {best['parameters'].get(key)}" for key in "krb" if best["parameters"].get(key))
    parts = [summary.html_notes(data), *map(_section, comparison_panels(data))]
    parts.append(_table("All runs", summary.comparison_table(data)))
    parts += [_seeds(f"The best list at {at}: {best['parameters']['algorithm']}", best)]
    parts += map(_section, [*group_panels(best, drawing), time_panel(data)])
    about = f"{graph['nodes']:,} nodes, {graph['edges']:,} edges; {counted(len(data['rows']), 'run')}"
    return _page(f"Seed selection on {_graph_name(data)}, compared", about, parts, data)


def _graph_name(data: About) -> str:
    return str(data["input"]["path"].rstrip("/").rsplit("/", 1)[-1])


def _cards(cards: dict[str, str]) -> str:
    boxes = "".join(
        f'<div class="card"><b>{escaped(value)}</b>{escaped(label)}</div>' for label, value in cards.items()
    )
    return f'<div class="cards">{boxes}</div>'


def _seeds(title: str, data: ResultRecord) -> str:
    return _table(title, summary.seed_table(data), CAPTIONS["Seeds"]) if data["seeds"] else ""


def _table(title: str, table: Table, caption: str = "") -> str:
    caption = caption or CAPTIONS.get(title, "")
    above = f"<h2>{escaped(title)}</h2>" + f'<p class="quiet">{caption}</p>' * bool(caption)
    return f'<section>{above}<div class="rows">{html_table(*table)}</div></section>'


def _section(panel: Panel) -> str:
    image = io.StringIO()
    with import_extra("matplotlib", "plot").rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        render([panel], titled=False).savefig(
            image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = image.getvalue()[image.getvalue().index("<svg") :]
    return f'<section><h2>{escaped(panel.title)}</h2><p class="quiet">{escaped(panel.caption)}</p>{svg}</section>'


def _page(title: str, subtitle: str, parts: list[str], data: Run) -> str:
    source, parameters = data["input"], data["parameters"]
    footer = (
        f"luem-spark {data['versions']['luem_spark']}, {parameters['engine']} engine, {parameters['placement']} "
        f"placement. Input: {source['path']}, fingerprint {source['fingerprint']}."
    )
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
        f"<title>{escaped(title)}</title><style>{CSS}</style></head><body><main>"
        f'<h1>{escaped(title)}</h1><p class="quiet">{escaped(subtitle)}</p>{"".join(parts)}'
        f"<footer>{escaped(footer)}</footer></main></body></html>\n"
    )
