"""Results in words and tables, from their JSON form."""

import itertools
from collections.abc import Iterator
from typing import cast

from ..errors import printable
from ..records import About, Amount, AnvRecord, ComparisonRecord, Estimate, GroupRecord, InfoRecord, ResultRecord, Run
from .plans import amount, amounts, backup_table, segment_table, steadiness, turnover_table
from .tables import Table, counted, escaped, html_table, share, text_table

MOST_PRINTED_SEGMENTS = 50


def _rivals(data: ResultRecord) -> str:
    """The lists that the bounds are about."""
    asked, kept = data["parameters"], any(seed.get("kept", False) for seed in data["seeds"])
    noun = "further seed" if kept else "seed"
    words = [f"{noun}s" if asked["b"] is None else counted(asked["b"], noun)]
    if "budget" in asked:
        words.append(f"within the budget of {amount(asked['budget']):,f}")
    if "max_changes" in asked and "changes" in data:
        words.append(f"with at most {counted(asked['max_changes'], 'change')}")
    return " ".join(words)


def verdict(data: ResultRecord) -> str:
    reached, bound = data.get("value", data["engaged"]), data.get("value_bound", data["upper_bound"])
    opening = f"This list engages {data['engaged']:,}"
    opening += f", worth {amount(reached):,f}" * ("value" in data)
    opening += f", for {amount(data.get('cost', 0)):,f}" * ("cost" in data)
    claim = f"{opening}; no {_rivals(data)} can {'reach more value' if 'value' in data else 'engage more'}"
    if reached == bound:
        return f"{claim} (optimal)."
    asked = data["parameters"]
    tried = asked.get("refine") or asked["algorithm"] in ("optimal", "given") or data["stopped"] == "time_limit"
    advice = "" if tried or 100 * reached >= 99 * bound else " --refine can narrow this gap, and often closes it."
    return f"{claim} than {amount(bound):,f} ({share(reached, bound)}).{advice}"


def setting(data: ResultRecord) -> str:
    graph, core, parameters = data["graph"], data["core"], data["parameters"]
    audience = f", {core['audience']:,} in the audience" if "audience" in core else ""
    return (
        f"{graph['nodes']:,} nodes, {graph['edges']:,} edges; {parameters['k']}-core: {core['nodes']:,} nodes"
        f"{audience}; r={parameters['r']}{', strict' if parameters['strict'] else ''}; {parameters['algorithm']}"
        f"{', refined' if parameters.get('refine') else ''}; {data['seconds']['total']:,.1f} s"
    )


def seed_table(data: ResultRecord) -> Table:
    whole = data["core"].get("audience", data["core"]["nodes"])
    totals = itertools.accumulate(seed["gain"] for seed in data["seeds"])
    rows: list[list[object]] = [
        [
            rank,
            f"{seed['node']}{' (kept)' * seed.get('kept', False)}",
            seed["gain"],
            seed["group_size"],
            total,
            share(total, whole),
        ]
        for rank, (seed, total) in enumerate(zip(data["seeds"], totals, strict=True), 1)
    ]
    header = ["#", "seed", "gain", "group", "engaged", "of audience" if "audience" in data["core"] else "of core"]
    figures = {"value": [s.get("value") for s in data["seeds"]], "cost": [s.get("cost") for s in data["seeds"]]}
    return _with_figures((header, rows), {key: column for key, column in figures.items() if key in data})


def _with_figures(table: Table, figures: dict[str, list[Amount | None]]) -> Table:
    header, rows = table
    further = zip(rows, *map(amounts, figures.values()), strict=True)
    return [*header, *figures], [[*row, *cells] for row, *cells in further]


def comparison_table(data: ComparisonRecord) -> Table:
    keys, ordered = (
        ["k", "r", "b", "algorithm", "engaged"],
        sorted(data["rows"], key=lambda row: (row["k"], row["r"], row["b"] or 0)),
    )
    figures = {"value": [row.get("value") for row in ordered], "cost": [row.get("cost") for row in ordered]}
    figures = {key: column for key, column in figures.items() if key in data["featured"]}
    bounds = [row.get("value_bound", row["upper_bound"]) for row in ordered]
    figures["value bound" if "value" in figures else "upper bound"] = list(bounds)
    header, rows = _with_figures((keys, [[row.get(key) for key in keys] for row in ordered]), figures)
    for cells, row, bound in zip(rows, ordered, bounds, strict=True):
        cells += [share(row.get("value", row["engaged"]), bound), float(row["seconds"])]
    return [*header, "of bound", "seconds"], rows


def further_tables(data: ResultRecord, most_ids: int = 20) -> dict[str, Table]:
    """By their titles."""
    tables = {"Segments": segment_table(data)} if data.get("segments") else {}
    if "backups" in data["parameters"] and data["seeds"]:
        tables["Backups"] = backup_table(data)
    if changes := data.get("changes"):
        tables["Changes"] = turnover_table(changes, changes["not_in_graph"], most_ids)
    return tables


def columns_used(data: About) -> list[str]:
    """Wherever there was a choice."""

    def shown(column: object) -> str:
        return repr(column) if isinstance(column, str) else str(column)

    source, lines = data["input"], []
    if "columns" in source:
        ends = f"{shown(source['source'])} and {shown(source['target'])}"
        filters = "".join(f"; {role}: {shown(source.get(role))}" for role in ("weight", "time") if source.get(role))
        lines.append(f"Edges join the columns {ends}, of {source['columns']}{filters}.")
    for name, counts in cast(Run, data).get("lists", {}).items():
        if "column" in counts:
            what = "ids of the table of people are" if name == "people" else f"{name} list is"
            lines.append(f"The {what} the column {shown(counts['column'])}.")
    return lines


def with_notes(data: About, *parts: str) -> str:
    lines = [*columns_used(data), *(f"Note: {note}" for note in data["notes"])]
    return "\n\n".join(filter(None, [*parts, "\n".join(map(printable, lines))]))


def html_notes(data: About) -> str:
    lines = [*(("quiet", line) for line in columns_used(data)), *(("note", note) for note in data["notes"])]
    return "".join(f'<p class="{kind} tex2jax_ignore">{escaped(line)}</p>' for kind, line in lines)


def _parts(data: ResultRecord) -> Iterator[str | Table]:
    if data["seeds"]:
        yield from (seed_table(data), verdict(data))
    for title, (header, rows) in further_tables(data).items():
        cut = title == "Segments" and len(rows) > MOST_PRINTED_SEGMENTS
        yield header, rows[:MOST_PRINTED_SEGMENTS] if cut else rows
        if cut:
            yield f"The JSON and the report have all {len(rows):,} segments."
    if "changes" in data and (cost := steadiness(data)):
        yield cost


def result_text(data: ResultRecord) -> str:
    return with_notes(
        data, setting(data), *(part if isinstance(part, str) else text_table(*part) for part in _parts(data))
    )


def result_html(data: ResultRecord) -> str:
    answer = "".join(f"<p><b>{part}</b></p>" if isinstance(part, str) else html_table(*part) for part in _parts(data))
    return f"<p>{escaped(setting(data))}</p>{answer}{html_notes(data)}"


def comparison_text(data: ComparisonRecord) -> str:
    return with_notes(data, text_table(*comparison_table(data)))


def comparison_html(data: ComparisonRecord) -> str:
    return html_table(*comparison_table(data)) + html_notes(data)


def graph_text(data: About) -> str:
    graph, source = data["graph"], data["input"]
    shown = {
        key: value for key, value in source.items() if key not in ("path", "fingerprint", "files", "bytes", "columns")
    }
    found = ", ".join(f"{key.replace('_', ' ')} {value!r}" for key, value in shown.items() if value is not None)
    dropped = ", ".join(
        f"{graph.get(key):,} {key.replace('_', '-')}" for key in ("duplicates", "self_loops", "filtered", "skipped")
    )
    return (
        f"{printable(source['path'])}: {graph['nodes']:,} nodes, {graph['edges']:,} edges\n"
        f"Records: {graph['records']:,} read, {graph['edges']:,} kept, {dropped}\n"
        f"Detected: {printable(found)}"
    )


def info_text(data: InfoRecord) -> str:
    """Values of k with the same core share a row, which shows the largest."""
    cores = data["cores"]
    steps = [
        core for core, after in itertools.zip_longest(cores, cores[1:]) if not after or after["nodes"] != core["nodes"]
    ]
    table = text_table(["k", "core nodes", "core edges"], [list(core.values()) for core in steps])
    degree = f"Degree: {data['degree']['mean']} on average, {data['degree']['max']:,} at most"
    return with_notes(data, f"{graph_text(data)}\n{degree}", table, _estimate_text(data["estimate"]))


def _estimate_text(needs: Estimate) -> str:
    driver, worker, copy, scratch = (
        f"{max(size / 1e9, 0.1):,.1f} GB"
        for size in (needs["driver"], needs["worker"], needs["copy"], needs["scratch"])
    )
    return (
        "Estimate for a selection on a cluster, beside Spark's heaps:\n"
        f"  memory: {driver} for the driver, and {worker} for each executor core\n"
        f"  a copy of the core: up to {copy} of memory and disk on each host, unless partitioned\n"
        f"  scratch disk: {scratch} over all hosts"
    )


def group_text(data: GroupRecord) -> str:
    seed, where = printable(data["seed"]), f"at k={data['parameters']['k']}, r={data['parameters']['r']}"
    if not data["members"]:
        return with_notes(data, f"{seed} has no group {where}. Lower k or raise r.")
    table = text_table(["node", "hops"], [[str(member["node"]), member["hops"]] for member in data["members"]])
    return with_notes(data, f"The group of {seed} {where} has {data['group_size']:,} members.", table)


def anv_text(data: AnvRecord, written: bool) -> str:
    asked, nodes = data["parameters"], data["core"]["nodes"]
    title = f"ANV of the {asked['k']}-core's {nodes:,} nodes, at precision {asked['precision']}. The largest:"
    header = ["node", *(f"anv_{hops}" for hops in range(1, asked["r"] + 1))]
    table = text_table(header, [[str(node), *values] for node, *values in (row.values() for row in data["largest"])])
    return with_notes(data, title, table, "" if written else "--out DIR writes them all.")
