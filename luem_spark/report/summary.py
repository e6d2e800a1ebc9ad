"""What each command prints, and what a result shows in a notebook, made from the record that --json would print."""

from collections.abc import Iterator

from ..errors import printable
from ..records import About, AnvRecord, ComparisonRecord, CoreSize, Estimate, GroupRecord, InfoRecord, ResultRecord
from .formatting import size_text
from .result_tables import SEGMENTS, campaign_tables, comparison_table, seed_table
from .sentences import columns_used, cost_of_steadiness, dates, loads, records_used, setting, verdict
from .tables import Table, escaped, html_table, text_table

MAX_PRINTED_SEGMENTS = 50

# The line on what was detected leaves out these keys of a record's "input".
_NOT_SHOWN_AS_DETECTED = ("path", "fingerprint", "files", "bytes", "columns")


def result_text(record: ResultRecord) -> str:
    paragraphs = [setting(record)]
    for part in _result_parts(record):
        paragraphs.append(text_table(*part) if isinstance(part, Table) else part)
    return with_notes(record, *paragraphs)


def result_html(record: ResultRecord) -> str:
    elements = [f"<p>{escaped(setting(record))}</p>"]
    for part in _result_parts(record):
        elements.append(html_table(*part) if isinstance(part, Table) else f"<p><b>{part}</b></p>")
    elements.append(html_notes(record))
    return "".join(elements)


def _result_parts(record: ResultRecord) -> Iterator[str | Table]:
    """Yield the tables and the sentences of a result in their order. The sentences hold none of the user's text."""
    if record["seeds"]:
        yield seed_table(record)
        yield f"{verdict(record)} {loads(record)}".rstrip()
    if records_used(record):
        yield dates(record)
    for title, table in campaign_tables(record).items():
        if title == SEGMENTS and len(table.rows) > MAX_PRINTED_SEGMENTS:
            yield Table(table.header, table.rows[:MAX_PRINTED_SEGMENTS])
            yield f"The JSON and the report have all {len(table.rows):,} segments."
        else:
            yield table
    if "changes" in record and "free" in record["changes"]:
        yield cost_of_steadiness(record)


def comparison_text(record: ComparisonRecord) -> str:
    return with_notes(record, text_table(*comparison_table(record)), dates(record["featured"]))


def comparison_html(record: ComparisonRecord) -> str:
    return html_table(*comparison_table(record)) + html_dates(record["featured"]) + html_notes(record)


def html_dates(record: ResultRecord) -> str:
    """Return a paragraph on the dates that the figures are about, if they have any."""
    return f'<p class="note">{escaped(dates(record))}</p>' if records_used(record) else ""


def with_notes(record: About, *paragraphs: str) -> str:
    """Return the paragraphs that are not empty, followed by the columns that were used and the record's notes."""
    lines = columns_used(record) + [f"Note: {note}" for note in record["notes"]]
    notes = "\n".join(map(printable, lines))
    return "\n\n".join(paragraph for paragraph in [*paragraphs, notes] if paragraph)


def html_notes(record: About) -> str:
    """Return the columns that were used and the record's notes, as HTML."""

    def paragraph(css_class: str, text: str) -> str:
        return f'<p class="{css_class} tex2jax_ignore">{escaped(text)}</p>'

    paragraphs = [paragraph("quiet", sentence) for sentence in columns_used(record)]
    paragraphs += [paragraph("note", note) for note in record["notes"]]
    return "".join(paragraphs)


def graph_text(record: About) -> str:
    """Return three lines: the size of the graph, what became of the records, and how they were read."""
    graph = record["graph"]
    source = record["input"]
    dropped = ", ".join(
        f"{graph.get(key):,} {key.replace('_', '-')}" for key in ("duplicates", "self_loops", "filtered", "skipped")
    )
    detected = ", ".join(
        f"{key.replace('_', ' ')} {value!r}"
        for key, value in source.items()
        if key not in _NOT_SHOWN_AS_DETECTED and value is not None
    )
    return (
        f"{printable(source['path'])}: {size_text(graph)}\n"
        f"Records: {graph['records']:,} read, {graph['edges']:,} kept, {dropped}\n"
        f"Detected: {printable(detected)}"
    )


def info_text(record: InfoRecord) -> str:
    degree = f"Degree: {record['degree']['mean']} on average, {record['degree']['max']:,} at most"
    rows = [[core["k"], core["nodes"], core["edges"]] for core in _distinct_cores(record["cores"])]
    cores = text_table(["k", "core nodes", "core edges"], rows)
    return with_notes(record, f"{graph_text(record)}\n{degree}", cores, _estimate_text(record["estimate"]))


def _distinct_cores(cores: list[CoreSize]) -> list[CoreSize]:
    """Return each different core once, under the largest k that gives it. Cores are nested, so their size tells."""
    last_of_each_size = {core["nodes"]: core for core in cores}
    return list(last_of_each_size.values())


def _estimate_text(needs: Estimate) -> str:
    return (
        "Estimate for a selection on a cluster, beside Spark's heaps:\n"
        f"  memory: {_gigabytes(needs['driver'])} for the driver, "
        f"and {_gigabytes(needs['worker'])} for each executor core\n"
        f"  a copy of the core: up to {_gigabytes(needs['copy'])} of memory and disk on each host, unless partitioned\n"
        f"  scratch disk: {_gigabytes(needs['scratch'])} over all hosts"
    )


def _gigabytes(size: int) -> str:
    """Return a number of bytes in GB. A small one is rounded up, so that nothing seems to need 0.0."""
    return f"{max(size / 1e9, 0.1):,.1f} GB"


def group_text(record: GroupRecord) -> str:
    seed = printable(record["seed"])
    question = f"at k={record['parameters']['k']}, r={record['parameters']['r']}"
    if not record["members"]:
        return with_notes(record, f"{seed} has no group {question}. Lower k or raise r.")
    table = text_table(["node", "hops"], [[str(member["node"]), member["hops"]] for member in record["members"]])
    return with_notes(record, f"The group of {seed} {question} has {record['group_size']:,} members.", table)


def anv_text(record: AnvRecord, written: bool) -> str:
    """Return the nodes with the largest ANV. `written` says whether the whole table has gone into a folder."""
    parameters = record["parameters"]
    title = (
        f"ANV of the {parameters['k']}-core's {record['core']['nodes']:,} nodes, "
        f"at precision {parameters['precision']}. The largest:"
    )
    anv_keys = [f"anv_{hops}" for hops in range(1, parameters["r"] + 1)]
    rows = [[str(row["node"]), *(row[key] for key in anv_keys)] for row in record["largest"]]
    hint = "" if written else "--out DIR writes them all."
    return with_notes(record, title, text_table(["node", *anv_keys], rows), hint)
