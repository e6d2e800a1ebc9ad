"""Results in words and tables, from their JSON form."""

import itertools
from typing import cast

from ..errors import printable
from ..records import About, AnvRecord, ComparisonRecord, Estimate, GroupRecord, InfoRecord, ResultRecord, Run
from .tables import escaped, html_table, text_table

Table = tuple[list[str], list[list[object]]]


def share(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10:.1f}%" if whole else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def verdict(data: ResultRecord) -> str:
    kept = sum(seed.get("kept", False) for seed in data["seeds"])
    engaged, bound = data["engaged"], data["upper_bound"]
    seeds = counted(data["parameters"]["b"], "further seed" if kept else "seed")
    if engaged == bound:
        return f"This list engages {engaged:,}; no {seeds} can engage more (optimal)."
    asked = data["parameters"]
    tried = asked.get("refine") or asked["algorithm"] in ("optimal", "given") or data["stopped"] == "time_limit"
    advice = "" if tried or 100 * engaged >= 99 * bound else " --refine can narrow this gap, and often closes it."
    return (
        f"This list engages {engaged:,}; no {seeds} can engage more than {bound:,} ({share(engaged, bound)}).{advice}"
    )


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
    return ["#", "seed", "gain", "group", "engaged", "of audience" if "audience" in data["core"] else "of core"], rows


def comparison_table(data: ComparisonRecord) -> Table:
    keys = ["k", "r", "b", "algorithm", "engaged", "upper_bound"]
    rows: list[list[object]] = [
        [*(row.get(key) for key in keys), share(row["engaged"], row["upper_bound"]), float(row["seconds"])]
        for row in sorted(data["rows"], key=lambda row: (row["k"], row["r"], row["b"]))
    ]
    return [*keys[:-1], "upper bound", "of bound", "seconds"], rows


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
            lines.append(f"The {name} list is the column {shown(counts['column'])}.")
    return lines


def with_notes(data: About, *parts: str) -> str:
    lines = [*columns_used(data), *(f"Note: {note}" for note in data["notes"])]
    return "\n\n".join(filter(None, [*parts, "\n".join(map(printable, lines))]))


def html_notes(data: About) -> str:
    lines = [*(("quiet", line) for line in columns_used(data)), *(("note", note) for note in data["notes"])]
    return "".join(f'<p class="{kind} tex2jax_ignore">{escaped(line)}</p>' for kind, line in lines)


def result_text(data: ResultRecord) -> str:
    return with_notes(data, setting(data), *([text_table(*seed_table(data)), verdict(data)] if data["seeds"] else []))


def result_html(data: ResultRecord) -> str:
    answer = f"{html_table(*seed_table(data))}<p><b>{verdict(data)}</b></p>" if data["seeds"] else ""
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
