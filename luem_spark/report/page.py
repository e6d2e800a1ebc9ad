"""The report: one HTML file with everything inside it.

It fetches nothing, so it can be sent by mail and opened anywhere. Its pictures are inline SVG. Its one script only
sorts and searches the seeds, so all of it can be read without that, and in print.
"""

import io
import warnings
from collections.abc import Callable
from typing import cast

from ..errors import InputChanged, InputError, import_extra
from ..formats.files import with_slashes
from ..progress import log
from ..records import About, BacktestRecord, ComparisonRecord, Drawing, ResultRecord, Run
from ..storage.stored import StoredMembers
from .assets import CSS, SCRIPT, SECURITY_POLICY
from .backtest_figures import backtest_panels
from .backtests import LEGEND, overview, parts_of
from .comparisons import comparison_panels
from .figures import group_panels, result_panels, time_panel
from .first_screen import data_line, first_screen
from .formatting import counted, size_text
from .panels import STYLE, Panel, render
from .people_lists import PeopleLists, people_lists
from .result_tables import BACKUPS, campaign_tables, comparison_table, seed_table
from .roster_table import roster_section
from .sentences import setting
from .summary import html_dates, html_notes
from .tables import Table, escaped, html_table

# A cell of the report can wrap, so it has room for more ids than one on a terminal.
MAX_IDS_IN_A_CELL = 200

SEEDS_CAPTION = "A seed's gain counts the members of its group whom no earlier seed engages."
CAMPAIGN_CAPTIONS = {
    BACKUPS: "The loss is what remains once the backup has taken the seed's place. Below 0, that list is better.",
}


def report_page(
    record: ResultRecord | ComparisonRecord | BacktestRecord,
    drawing: Drawing,
    open_members: Callable[[ResultRecord], StoredMembers],
) -> str:
    """Return the HTML of the report on a result, a comparison or a backtest. Needs Matplotlib."""
    if "findings" in record:
        return _backtest_page(cast(BacktestRecord, record))
    if "rows" in record:
        return _comparison_page(cast(ComparisonRecord, record), drawing)
    return _result_page(record, drawing, open_members(record))


def _result_page(record: ResultRecord, drawing: Drawing, members: StoredMembers) -> str:
    reasons = members.reasons()
    sections = [first_screen(record, reasons), html_dates(record)]
    roster = roster_section(record, reasons, _readable_lists(record, members))
    notes = html_notes(record)
    # The notes are mostly for whoever made the run, so they follow the seeds.
    if roster and record["notes"]:
        sections.append(f'<p class="quiet">See also <a href="#notes">{counted(len(record["notes"]), "note")}</a>.</p>')
    sections += [roster, f'<section id="notes"><h2>Notes on the run</h2>{notes}</section>' if notes else ""]

    # A campaign's table follows the picture of its figures. One without a picture comes last.
    table_sections = {
        title: _table_section(title, table, CAMPAIGN_CAPTIONS.get(title, ""))
        for title, table in campaign_tables(record, MAX_IDS_IN_A_CELL).items()
    }
    for panel in result_panels(record, drawing):
        sections.append(_panel_section(panel))
        if panel.table in table_sections:
            sections.append(table_sections.pop(panel.table))
    sections += table_sections.values()
    sections.append(f'<p class="quiet">{escaped(setting(record))}</p>')
    script = SCRIPT if record["seeds"] else ""
    return _page(f"Seeds for {_graph_name(record)}", data_line(record), sections, record, script)


def _readable_lists(record: ResultRecord, members: StoredMembers) -> PeopleLists | None:
    """The members are most of a folder, and may not have been copied with it. The rest still makes a report."""
    try:
        return people_lists(record, members)
    except InputChanged:
        raise
    except InputError as error:
        log.warning("%s The report lists no people.", error)
        return None


def _comparison_page(record: ComparisonRecord, drawing: Drawing) -> str:
    best = record["featured"]
    parameters = best["parameters"]
    question = ", ".join(f"{key} = {parameters.get(key)}" for key in ("k", "r", "b") if parameters.get(key))
    sections = [
        html_dates(best),
        html_notes(record),
        *map(_panel_section, comparison_panels(record)),
        _table_section("All runs", comparison_table(record)),
        _seed_section(f"The best list at {question}: {parameters['algorithm']}", best),
        *map(_panel_section, group_panels(best, drawing)),
        _panel_section(time_panel(record)),
    ]
    graph = record["graph"]
    subtitle = f"{size_text(graph)}; {counted(len(record['rows']), 'run')}"
    return _page(f"Seed selection on {_graph_name(record)}, compared", subtitle, sections, record)


def _backtest_page(record: BacktestRecord) -> str:
    meaning = (
        "At each cutoff, every method chose b seeds from the records before it. Its list was then counted in the "
        "period after it, where a seed engages the people within r hops who each keep at least k friends in that "
        "neighbourhood."
    )
    sections = [f"<p>{meaning}</p>", f'<p class="quiet">{escaped(LEGEND)}</p>', html_notes(record)]
    for part in parts_of(record):
        sections.append(_table_section(part.title, part.table, escaped(" ".join(part.findings))))
    sections += map(_panel_section, [*backtest_panels(record), time_panel(record)])
    return _page(f"Backtest on {_graph_name(record)}", overview(record), sections, record)


def _graph_name(record: About) -> str:
    """Return the last part of the input's path."""
    return with_slashes(record["input"]["path"]).rstrip("/").rpartition("/")[2]


def _seed_section(title: str, record: ResultRecord) -> str:
    if not record["seeds"]:
        return ""
    return _table_section(title, seed_table(record), SEEDS_CAPTION)


def _table_section(title: str, table: Table, caption: str = "") -> str:
    """`caption` is HTML, and is not escaped."""
    heading = f"<h2>{escaped(title)}</h2>"
    if caption:
        heading += f'<p class="quiet">{caption}</p>'
    return f'<section>{heading}<div class="rows">{html_table(*table)}</div></section>'


def _panel_section(panel: Panel) -> str:
    heading = f'<h2>{escaped(panel.title)}</h2><p class="quiet">{escaped(panel.caption)}</p>'
    return f"<section>{heading}<div class='picture'>{_svg(panel)}</div></section>"


def _svg(panel: Panel) -> str:
    """Return the panel as an svg element, without the XML prologue and the metadata of an SVG file."""
    matplotlib = import_extra("matplotlib", "plot")
    no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    file = io.StringIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # Matplotlib's font may lack a letter of some id, but the browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph")
        render([panel], titled=False).savefig(file, format="svg", metadata=no_metadata)
    document = file.getvalue()
    return document[document.index("<svg") :]


def _page(title: str, subtitle: str, sections: list[str], record: Run, script: str = "") -> str:
    """Return the whole document. Its policy forbids requests and other scripts, in case any text got through."""
    source = record["input"]
    parameters = record["parameters"]
    footer = (
        f"luem-spark {record['versions']['luem_spark']}, {parameters['engine']} engine, {parameters['placement']} "
        f"placement. Input: {source['path']}, fingerprint {source['fingerprint']}."
    )
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{SECURITY_POLICY}">'
        f"<title>{escaped(title)}</title><style>{CSS}</style></head><body><main>"
        f'<h1>{escaped(title)}</h1><p class="quiet">{escaped(subtitle)}</p>{"".join(sections)}'
        f"<footer>{escaped(footer)}</footer></main>{script and f'<script>{script}</script>'}</body></html>\n"
    )
