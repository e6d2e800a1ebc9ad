"""Results in words and tables, from their JSON form."""

import itertools
from typing import Any

from .tables import escaped, html_table, printable, text_table

Data = dict[str, Any]
Table = tuple[list[str], list[list[Any]]]


def share(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10:.1f}%" if whole else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def verdict(data: Data) -> str:
    kept = sum(seed.get("kept", False) for seed in data["seeds"])
    engaged, bound = data["engaged"], data["upper_bound"]
    seeds = counted(data["parameters"]["b"], "further seed" if kept else "seed")
    if engaged == bound:
        return f"This list engages {engaged:,}; no {seeds} can engage more (optimal)."
    return f"This list engages {engaged:,}; no {seeds} can engage more than {bound:,} ({share(engaged, bound)})."


def setting(data: Data) -> str:
    graph, core, parameters = data["graph"], data["core"], data["parameters"]
    audience = f", {core['audience']:,} in the audience" if "audience" in core else ""
    return (
        f"{graph['nodes']:,} nodes, {graph['edges']:,} edges; {parameters['k']}-core: {core['nodes']:,} nodes"
        f"{audience}; r={parameters['r']}{', strict' if parameters['strict'] else ''}; {parameters['algorithm']}"
        f"{', refined' if parameters.get('refine') else ''}; {data['seconds']['total']:,.1f} s"
    )


def seed_table(data: Data) -> Table:
    whole = data["core"].get("audience", data["core"]["nodes"])
    totals = itertools.accumulate(seed["gain"] for seed in data["seeds"])
    rows = [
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


def comparison_table(data: Data) -> Table:
    keys = ["k", "r", "b", "algorithm", "engaged", "upper_bound"]
    rows = [
        [*(row[key] for key in keys), share(row["engaged"], row["upper_bound"]), float(row["seconds"])]
        for row in sorted(data["rows"], key=lambda row: (row["k"], row["r"], row["b"]))
    ]
    return [*keys[:-1], "upper bound", "of bound", "seconds"], rows


def with_notes(data: Data, *parts: str) -> str:
    notes = "\n".join(f"Note: {printable(note)}" for note in data["notes"])
    return "\n\n".join(filter(None, [*parts, notes]))


def html_notes(data: Data) -> str:
    return "".join(f'<p class="note tex2jax_ignore">{escaped(note)}</p>' for note in data["notes"])


def result_text(data: Data) -> str:
    return with_notes(data, setting(data), *([text_table(*seed_table(data)), verdict(data)] if data["seeds"] else []))


def result_html(data: Data) -> str:
    answer = f"{html_table(*seed_table(data))}<p><b>{verdict(data)}</b></p>" if data["seeds"] else ""
    return f"<p>{escaped(setting(data))}</p>{answer}{html_notes(data)}"


def comparison_text(data: Data) -> str:
    return with_notes(data, text_table(*comparison_table(data)))


def comparison_html(data: Data) -> str:
    return html_table(*comparison_table(data)) + html_notes(data)


def graph_text(data: Data) -> str:
    graph, source = data["graph"], data["input"]
    shown = [key for key in source if key not in ("path", "fingerprint", "files", "bytes") and source[key] is not None]
    found = ", ".join(f"{key.replace('_', ' ')} {source[key]!r}" for key in shown)
    dropped = ", ".join(
        f"{graph[key]:,} {key.replace('_', '-')}" for key in ("duplicates", "self_loops", "filtered", "skipped")
    )
    return (
        f"{printable(source['path'])}: {graph['nodes']:,} nodes, {graph['edges']:,} edges\n"
        f"Records: {graph['records']:,} read, {graph['edges']:,} kept, {dropped}\n"
        f"Detected: {printable(found)}"
    )


def info_text(data: Data) -> str:
    """Values of k with the same core share a row, which shows the largest."""
    cores = data["cores"]
    steps = [
        core for core, after in itertools.zip_longest(cores, cores[1:]) if not after or after["nodes"] != core["nodes"]
    ]
    table = text_table(["k", "core nodes", "core edges"], [list(core.values()) for core in steps])
    degree = f"Degree: {data['degree']['mean']} on average, {data['degree']['max']:,} at most"
    return with_notes(data, f"{graph_text(data)}\n{degree}", table)
