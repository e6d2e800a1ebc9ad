"""What each command does. Whatever can be checked is checked before Spark starts and before the graph is read."""

import os
import re
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from typing import Any

import pyarrow as pa

from ..api.comparison import DEFAULT_ALGORITHMS, grid
from ..api.loading import check_choices, open_network, start_engine
from ..api.network import Network
from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.dialect import ReadOptions
from ..formats.files import LocalFiles, find_inputs
from ..graph.hyperanf import default_precision
from ..pipeline.ingest import is_path
from ..progress import Stopwatch, log
from ..report import summary
from ..report.tables import printable, text_table
from ..selection.request import Request
from ..storage import prepared, results
from ..storage.folders import FORMAT, REPORT, OutputFolder, manifest_of, read_json, to_json, writing

Answer = tuple[dict[str, Any], Callable[[dict[str, Any]], str]]
_LISTS = ("audience", "eligible", "exclude", "keep", "seeds")
_KINDS = {"select": results.RESULT, "score": results.RESULT, "compare": results.COMPARISON, "prepare": prepared.KIND}


def run(options: Namespace) -> str:
    options.engine = options.engine or "spark"
    options.placement, options.backend = options.placement or "auto", options.backend or "native"
    check_choices(options.engine, options.placement, options.backend)
    data, as_text = {"report": _report, "generate": _generate}.get(options.command, _on_graph)(options)
    return to_json(data).rstrip() if options.json else as_text(data)


def _given(options: Namespace, kind: Any) -> dict[str, Any]:
    values = {field.name: getattr(options, field.name, None) for field in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def _remote(path: str) -> bool:
    return bool(re.match(r"[\w+.-]+:/", path)) and not path.startswith("file:")


def _engine(options: Namespace, name: str, watch: Stopwatch) -> Engine:
    return start_engine(name, watch, None, options.master, options.spark, bool(options.verbose))


def _on_graph(options: Namespace) -> Answer:
    options.header = {"yes": True, "no": False}.get(options.header)
    reading, asked = ReadOptions(**_given(options, ReadOptions)), _given(options, Request)
    if options.command == "compare":
        names = [name for names in options.algorithms or DEFAULT_ALGORITHMS for name in names.split(",")]
        asked["algorithms"] = names
        grid(**asked)
    elif asked:
        Request(**(asked if options.command == "select" else asked | {"b": 1}))
    elsewhere = options.master or options.spark or {"PYSPARK_GATEWAY_PORT", "HADOOP_CONF_DIR"} & set(os.environ)
    if (
        is_path(options.graph)
        and not _remote(options.graph)
        and not elsewhere
        and not re.search("[*?[{]", options.graph)
    ):
        with suppress(OSError):
            if not LocalFiles().stat(options.graph):
                find_inputs(LocalFiles(), options.graph)  # no need to wait for Spark to hear of a typing error

    watch = Stopwatch()
    engine = _engine(options, options.engine, watch)
    folder = None
    if options.out is not None:
        folder = OutputFolder(
            engine, options.out, _KINDS.get(options.command, options.command), bool(options.overwrite)
        )
        if options.work_dir and f"{engine.files.absolute(options.work_dir)}/".startswith(f"{folder.path}/"):
            raise InputError("The work folder lies inside the output folder, which is replaced whole. Keep them apart.")
    asked |= {
        name: _user_list(engine, values) for name in _LISTS if (values := getattr(options, name, None)) is not None
    }
    with open_network(
        engine, options.graph, reading, options.placement, options.backend, options.work_dir, watch
    ) as network:
        answer = _COMMANDS[options.command](network, options, asked, folder)
    if folder:
        log.info("Wrote %s", folder.path)
    return answer


class _Words(list[str]):
    """Ids typed on the command line."""


def _user_list(engine: Engine, values: list[str]) -> Any:
    """One value that names a file is that file. Anything else is ids."""
    if len(values) == 1 and values[0]:
        with suppress(OSError, InputError):  # an id may look like a URL
            if engine.files.stat(values[0]):
                return values[0]
        if re.search(r"\.(txt|csv|tsv|parquet|gz)$", values[0], re.I):
            find_inputs(engine.files, values[0])
            return values[0]
    return _Words(values)


def _split_words(network: Network, asked: dict[str, Any]) -> dict[str, Any]:
    """1,2,3 is three ids, unless it is one id of this graph."""
    ids = network._loaded.graph.ids

    def split(words: _Words) -> list[str]:
        whole = zip(words, ids.find(words) >= 0, strict=True)
        return [part.strip() for word, known in whole for part in ([word] if known else word.split(",")) if part]

    return {name: split(value) if isinstance(value, _Words) else value for name, value in asked.items()}


def _ask(network: Network, options: Namespace, asked: dict[str, Any], folder: OutputFolder | None) -> Answer:
    answer = getattr(network, options.command)(**_split_words(network, asked))
    if folder:
        answer.save(folder.path, overwrite=bool(options.overwrite))
    return answer.to_dict(), summary.comparison_text if options.command == "compare" else summary.result_text


def _write(folder: OutputFolder | None, data: dict[str, Any], **frames: Any) -> None:
    if folder:
        with folder.write() as writer:
            for name, frame in frames.items():
                table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
                results.write_tables(writer, name, [table])
            writer.text("result.json", to_json(data))


def _about(network: Network, **parts: Any) -> dict[str, Any]:
    loaded = network._loaded
    return {"format": FORMAT, **parts, "graph": loaded.counts, "input": loaded.input, "notes": list(loaded.notes)}


def _info(network: Network, options: Namespace, asked: dict[str, Any], folder: OutputFolder | None) -> Answer:
    data = network.info()
    _write(folder, data)
    return data, summary.info_text


def _prepare(network: Network, options: Namespace, asked: dict[str, Any], folder: OutputFolder | None) -> Answer:
    network.prepare(options.out, overwrite=bool(options.overwrite))
    done = f"Prepared in {printable(options.out)}. Give that folder as GRAPH."
    return _about(network), lambda data: summary.with_notes(data, summary.graph_text(data), done)


def _group(network: Network, options: Namespace, asked: dict[str, Any], folder: OutputFolder | None) -> Answer:
    frame = network.group(options.seed, **asked)
    seed = network._loaded.graph.ids.name(network._find(options.seed)[0])
    members = frame.to_dict("records")
    data = _about(network, seed=seed, group_size=len(frame), members=members, parameters={"strict": False} | asked)
    _write(folder, data, members=frame)
    where = f"at k={options.k}, r={options.r}"
    if not members:
        return data, lambda data: summary.with_notes(
            data, f"{printable(seed)} has no group {where}. Lower k or raise r."
        )
    title = f"The group of {printable(seed)} {where} has {len(members):,} members."
    return data, lambda data: summary.with_notes(
        data, title, text_table(["node", "hops"], [[str(member["node"]), member["hops"]] for member in members])
    )


def _anv(network: Network, options: Namespace, asked: dict[str, Any], folder: OutputFolder | None) -> Answer:
    frame = network.anv(**asked)
    largest = frame.nlargest(10, frame.columns[-1]).to_dict("records")
    parameters = {"precision": default_precision(len(frame)), "backend": options.backend} | asked
    data = _about(network, core={"nodes": len(frame)}, largest=largest, parameters=parameters)
    _write(folder, data, anv=frame)
    title = f"ANV of the {options.k}-core's {len(frame):,} nodes, at precision {parameters['precision']}. The largest:"
    table = text_table(list(frame.columns), [[str(node), *values] for node, *values in map(dict.values, largest)])
    return data, lambda data: summary.with_notes(data, title, table, "" if folder else "--out DIR writes them all.")


_COMMANDS = {
    "select": _ask,
    "score": _ask,
    "compare": _ask,
    "info": _info,
    "prepare": _prepare,
    "group": _group,
    "anv": _anv,
}


def _file_engine(options: Namespace, *paths: str) -> Engine:
    """Spark is started only to reach another file system."""
    return _engine(options, options.engine if any(map(_remote, paths)) else "local", Stopwatch())


def _write_file(engine: Engine, path: str, replace: bool, fill: Callable[[Any], Any]) -> Any:
    with writing(path):
        if (entry := engine.files.stat(path)) and (entry.folder or not replace):
            remedy = "Name a file." if entry.folder else "Pass --overwrite to replace it, or choose another name."
            raise InputError(f"{path} exists. {remedy}")
        with engine.scratch() as scratch:
            made = fill(scratch / "file")
            engine.files.put(scratch / "file", f"{path}.luem-part")
        engine.files.rename(f"{path}.luem-part", path)
    return made


def _report(options: Namespace) -> Answer:
    from ..report.page import comparison_page, result_page

    folder = options.folder.rstrip("/")
    path = options.out or f"{folder}/{REPORT}"
    engine = _file_engine(options, folder, path)
    kind = (manifest_of(engine.files, folder) or {}).get("kind")
    if kind not in (results.RESULT, results.COMPARISON):
        raise InputError(f"{folder} is not a result. Give the folder that select, score or compare wrote with --out.")
    data = read_json(engine.files, f"{folder}/result.json")
    drawing = read_json(engine.files, f"{folder}/drawing.json")
    page = (result_page if kind == results.RESULT else comparison_page)(data, drawing)
    _write_file(engine, path, options.overwrite or not options.out, lambda local: local.write_bytes(page.encode()))
    return {"format": FORMAT, "report": path}, lambda data: printable(path)


def _generate(options: Namespace) -> Answer:
    from ..api.generate import Recipe

    given = {name: getattr(options, name) for name in ("edges", "exponent", "community", "mixing", "random_seed")}
    recipe = Recipe(options.nodes, **{name: value for name, value in given.items() if value is not None})
    engine, gzipped = _file_engine(options, options.out), options.out.endswith(".gz")
    counts = _write_file(engine, options.out, bool(options.overwrite), lambda local: recipe.write(local, gzipped))
    done = f"{printable(options.out)}: a synthetic graph of {counts['nodes']:,} nodes and {counts['edges']:,} edges"
    return {"format": FORMAT, "graph": counts, "parameters": vars(recipe)}, lambda data: done
